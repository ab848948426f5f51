# The case of ridge.yaml, on the mesh and terrain stored in ridge/.
domain:
  type: imported
  path: ridge
  interpolated: true

wind_farm:
  type: grid
  grid_rows: 1
  grid_cols: 1
  ex_x: [-100, 100]
  ex_y: [-100, 100]

turbines: {type: disk, HH: 90, RD: 120, thickness: 15, yaw: 0, axial: 0.3}

function_space: {type: linear}
boundary_conditions: {vel_profile: log, HH_vel: 8, vel_height: 90}
problem: {type: stabilized, viscosity: 5, lmax: 50}
