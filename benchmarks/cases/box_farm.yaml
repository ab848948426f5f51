# Nine turbines at the default viscosity and mixing length, with a gradient: about 0.1 million
# unknowns. The other measurements change its mesh, its farm or its winds.
domain: {type: box, x_range: [-1100, 1500], y_range: [-900, 900], z_range: [0, 600], nx: 26, ny: 18, nz: 8}
wind_farm: {type: grid, grid_rows: 3, grid_cols: 3, ex_x: [-660, 660], ex_y: [-480, 480]}
turbines: {type: disk, HH: 100, RD: 120, thickness: 24, yaw: 0.15, axial: 0.3}
refine:
  warp_type: split
  warp_percent: 0.625
  warp_height: 220
  refine_custom:
    1: {type: box, x_range: [-900, 1300], y_range: [-700, 700], z_range: [0, 310]}
function_space: {type: linear}
boundary_conditions: {vel_profile: log, HH_vel: 8.0}
problem: {type: stabilized}
solver: {type: steady, save_power: true}
general: {dolfin_adjoint: true}
optimization: {control_types: [layout, yaw], gradient: true}
