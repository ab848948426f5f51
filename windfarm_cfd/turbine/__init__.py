"""The turbine itself, apart from where it stands: its blades and their airfoils."""

from windfarm_cfd.turbine.blade import Blade, Polars
from windfarm_cfd.turbine.blade_files import read_blade

__all__ = ["Blade", "Polars", "read_blade"]
