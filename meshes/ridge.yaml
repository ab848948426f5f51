# One turbine on a ridge. make_ridge.py exports this case's mesh to ridge/.
domain:
  type: box
  x_range: [-700, 900]
  y_range: [-500, 500]
  z_range: [0, 500]
  nx: 12
  ny: 8
  nz: 5
  interpolated: true
  terrain_path: ridge/terrain.txt

refine:
  warp_type: split
  warp_percent: 0.6
  warp_height: 200
  turbine_num: 2
  turbine_type: sphere
  turbine_factor: 1.1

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
