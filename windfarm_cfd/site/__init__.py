"""The ground, the turbines on it and the winds over it."""

from windfarm_cfd.site.farm import Turbine
from windfarm_cfd.site.inflow import InflowProfile, Wind
from windfarm_cfd.site.site import Site, build_site
from windfarm_cfd.site.terrain import Terrain
from windfarm_cfd.site.terrain_files import write_terrain

__all__ = ["InflowProfile", "Site", "Terrain", "Turbine", "Wind", "build_site", "write_terrain"]
