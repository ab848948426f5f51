# 64 turbines with their wakes and blockage, in seconds. It needs no FEniCS.
#
#     bin/windfarm-cfd run demos/large_farm.yaml
#
# Open output/large_farm/report.html. For its annual energy, add a `wind_rose` as in
# annual_energy.yaml: the directions are shared among your cores.

general:
  output: []                # [solution] saves the fields for ParaView, 150 MB of them.

domain:
  type: auto
  cells_per_diameter: 4     # `check` tells the memory and the time beforehand.

wind_farm:
  type: imported
  path: inputs/offshore_64.csv

turbines:
  type: curve_disk
  curves: inputs/turbine_3mw.csv
  HH: 90
  RD: 110

boundary_conditions:
  HH_vel: 9.0
  inflow_angle: 0.05        # Radians anticlockwise from east, towards which the wind blows.
  turbulence_intensity: 0.06

problem:
  turbulence_model: k_epsilon_fp
