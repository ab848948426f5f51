# A wake in time. Two rotors of actuator lines start in undisturbed wind. The second one loses
# power as the wake of the first reaches it.
#
#     bin/windfarm-cfd run demos/unsteady_wake.yaml
#
# In output/unsteady_wake, open timeSeries/velocity.pvd in ParaView, even while the run goes on,
# and see plots/blade_loads.png. Stop the run at any time, and go on with --resume.

domain:
  type: box
  x_range: [-150, 600]
  y_range: [-180, 180]
  z_range: [0.04, 300]
  nx: 25
  ny: 12
  nz: 10

wind_farm:
  type: grid
  grid_cols: 2
  grid_rows: 1
  x_spacing: 300            # Three diameters: the hubs are at x = 50 and 350.

turbines:
  type: line                # Nodes from the hub to the tip.
  HH: 100
  RD: 100
  yaw: 0.0
  rpm: 15.3
  read_turb_data: inputs/plain_blade/blade.csv
  chord_factor: 0.4
  blade_segments: 9
  gauss_factor: 1.25

refine:
  refine_custom:
    1: {type: stream, center: [-10, 0, 100], radius: 75, length: 480}

function_space:
  type: linear

boundary_conditions:
  vel_profile: log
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
  final_time: 80.0
  save_interval: 10.0
  cfl_target: 1.0

optimization:
  record_time: 70.0         # Powers and blade loads are means from here on.
