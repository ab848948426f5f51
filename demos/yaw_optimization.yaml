# Wake steering. Three turbines stand almost in line with the wind. Turned out of the wind, a
# rotor makes less power itself, but pushes its wake past the next one.
#
#     bin/windfarm-cfd run demos/yaw_optimization.yaml
#
# See plots/hub_height_wind.png and plots/optimization_history.png in output/yaw_optimization.
# Steering needs a 3D flow: in 2D a yawed rotor hardly moves its wake.

domain:
  type: box
  x_range: [-500, 2200]
  y_range: [-550, 450]
  z_range: [0.04, 500]
  nx: 24
  ny: 10
  nz: 7

wind_farm:
  type: grid
  grid_cols: 3
  grid_rows: 1
  x_spacing: 882            # Seven diameters.
  y_shear: -45              # Each turbine stands this far in y from the one before.

turbines:
  type: disk
  HH: 110
  RD: 126
  thickness: 25
  yaw: 0.0                  # Where the optimiser starts: facing the wind.
  axial: 0.3
  force: constant           # The same load all over the disk.
  yaw_bounds: [-0.5236, 0.5236]   # 30 degrees either way.

refine:
  warp_type: split
  warp_percent: 0.7143      # Five of the seven layers.
  warp_height: 250
  refine_custom:            # Two passes over the wakes, each of which halves the cells.
    1: {type: box, x_range: [-150, 2000], y_range: [-250, 150], z_range: [0, 200]}
    2: {type: box, x_range: [0, 1900], y_range: [-150, 100], z_range: [50, 175]}

function_space:
  type: linear

boundary_conditions:
  vel_profile: log
  HH_vel: 8.0

problem:
  type: stabilized
  viscosity: 1.0            # Calm air, in which wakes last and steering pays most.
  lmax: 15
  use_corrective_force: true

optimization:
  optimize: true
  control_types: [yaw]
  objective_type: power
  tolerance: 1.0e-4         # Stop when a step gains less than this share.
