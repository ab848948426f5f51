"""The turbine itself, apart from where it stands: its blades, airfoils and regulation."""

from windfarm_cfd.turbine.aero.blade import Blade, Polars
from windfarm_cfd.turbine.aero.blade_files import read_blade
from windfarm_cfd.turbine.aero.performance import (
    OperatingPoint,
    annual_energy,
    operating_point,
    power_curve,
    rotor_performance,
)
from windfarm_cfd.turbine.aero.rotor import farm_blade
from windfarm_cfd.turbine.model import TurbineModel
from windfarm_cfd.turbine.windio.reading import find_turbine, read_turbine
from windfarm_cfd.turbine.windio.writing import write_reshaped, write_turbine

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
