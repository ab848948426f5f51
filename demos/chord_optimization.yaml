# Shaping a blade. A rotor of three actuator lines starts with the same chord from root to tip.
# A wider blade catches more wind but also slows it, and the optimiser finds the balance.
#
#     bin/windfarm-cfd run demos/chord_optimization.yaml
#
# See plots/blade_design.png in output/chord_optimization. The mesh is coarse and the run short,
# so the rotor slows the wind too little, above all at the tips. Its power is therefore higher, and
# its tip wider, than a real rotor's could be, and the run warns of that.

domain:
  type: box
  x_range: [-200, 200]
  y_range: [-200, 200]
  z_range: [0, 400]
  nx: 8
  ny: 8
  nz: 8

wind_farm:
  type: grid
  grid_cols: 1
  grid_rows: 1
  ex_x: [-50, 50]
  ex_y: [-50, 50]

turbines:
  type: dolfin_line         # Nodes at the middles of the blade's segments.
  HH: 200
  RD: 100
  yaw: 0.0
  rpm: 15.3                 # The tip moves at ten times the wind's speed.
  read_turb_data: inputs/plain_blade/blade.csv
  blade_segments: 4         # One a cell: the flow could not tell closer nodes apart.
  gauss_factor: 1.0         # The force is spread over this many cells.

refine:
  refine_custom:
    1: {type: stream, center: [-50, 0, 200], radius: 90, length: 200}
    2: {type: stream, center: [-25, 0, 200], radius: 65, length: 65}

function_space:
  type: linear

boundary_conditions:
  vel_profile: uniform
  HH_vel: 8.0
  boundary_types:
    inflow: [west]
    no_stress: [east]
    free_slip: [north, south, top, bottom]

problem:
  type: unsteady
  viscosity: 1.5e-5
  turbulence_model: smagorinsky

solver:
  type: unsteady
  final_time: 24.0
  save_interval: 12.0
  cfl_target: 1.5

optimization:
  optimize: true
  control_types: [chord]
  objective_type: power
  record_time: 20.0         # The mean power from here on, once the wake has begun to form.
  tolerance: 2.0e-3
