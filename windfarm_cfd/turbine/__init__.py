"""The turbine itself, apart from where it stands: its blades, airfoils and regulation."""

from windfarm_cfd.turbine.blade import Blade, Polars
from windfarm_cfd.turbine.blade_files import read_blade
from windfarm_cfd.turbine.model import TurbineModel
from windfarm_cfd.turbine.performance import (
    OperatingPoint,
    annual_energy,
    operating_point,
    power_curve,
    rotor_performance,
)
from windfarm_cfd.turbine.reading import find_turbine, read_turbine
from windfarm_cfd.turbine.rotor import farm_blade
from windfarm_cfd.turbine.writing import write_reshaped, write_turbine

__all__ = [
    "Blade",
    "OperatingPoint",
    "Polars",
    "TurbineModel",
    "annual_energy",
    "farm_blade",
    "find_turbine",
    "operating_point",
    "power_curve",
    "read_blade",
    "read_turbine",
    "rotor_performance",
    "write_reshaped",
    "write_turbine",
]
