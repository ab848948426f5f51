"""The ground, the turbines on it and the winds over it."""

from windfarm_cfd.site.curves import Curves
from windfarm_cfd.site.design import Design
from windfarm_cfd.site.farm import Turbine
from windfarm_cfd.site.inflow import HOURS_PER_YEAR, InflowProfile, SpeedBins, Wind
from windfarm_cfd.site.motion import PlatformMotion
from windfarm_cfd.site.plant_writing import plant_yaml
from windfarm_cfd.site.probes import Probe
from windfarm_cfd.site.site import Site, build_site
from windfarm_cfd.site.terrain import Terrain
from windfarm_cfd.site.terrain_files import write_terrain
from windfarm_cfd.site.timing import Timing
from windfarm_cfd.site.turbulent_inflow import TurbulentInflow

__all__ = [
    "HOURS_PER_YEAR",
    "Curves",
    "Design",
    "InflowProfile",
    "PlatformMotion",
    "Probe",
    "Site",
    "SpeedBins",
    "Terrain",
    "Timing",
    "Turbine",
    "TurbulentInflow",
    "Wind",
    "build_site",
    "plant_yaml",
    "write_terrain",
]
