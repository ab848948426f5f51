"""The tables that a case names: the farm, turbine curves and the wind resource."""
