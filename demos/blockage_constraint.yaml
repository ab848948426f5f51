# A layout optimisation with a constraint on the flow. Three turbines seek the most power, but may
# not slow the wind at a neighbour's site, just downwind, below a given speed.
#
#     bin/windfarm-cfd run demos/blockage_constraint.yaml
#
# output/blockage_constraint/data/objective_data.csv has the power and that speed at each step.

domain:
  type: box
  x_range: [-800, 1200]
  y_range: [-700, 700]
  z_range: [0.04, 500]
  nx: 20
  ny: 14
  nz: 6

wind_farm:
  type: grid
  grid_cols: 3
  grid_rows: 1
  ex_x: [-410, 410]
  ex_y: [-80, 80]
  y_shear: 20

turbines:
  type: disk
  HH: 100
  RD: 160
  thickness: 45
  yaw: 0.0
  axial: 0.25

refine:
  warp_type: split
  warp_percent: 0.67
  warp_height: 200
  refine_custom:            # The mesh does not follow the turbines, so refine all of the bounds.
    box: {x_range: [-480, 820], y_range: [-360, 360], z_range: [0, 200]}

function_space:
  type: linear

boundary_conditions:
  vel_profile: log
  HH_vel: 8.0

problem:
  type: stabilized
  viscosity: 5.0
  lmax: 50
  use_corrective_force: true    # Keeps the undisturbed wind at 8 m/s all through the domain.

optimization:
  optimize: true
  control_types: [layout]
  layout_bounds: [[-340, 340], [-260, 260]]
  objective_type:           # The first is optimised; the rest are reported.
    power: {}
    box_blockage: &neighbour {p0: [600, 100, 50], p1: [800, 350, 150]}
  constraint_types:
    min_dist: {target: 2}   # In diameters.
    box_blockage:           # The mean x velocity in the box must be at least `target` m/s.
      target: 7.0
      kwargs: *neighbour
  tolerance: 1.0e-3
