# Shaping a real blade for the farm. Two IEA 15 MW turbines stand five diameters apart, and the
# chord of the first is optimised for the power of both. With a slimmer inner blade it makes less
# power itself, but leaves more wind for the second turbine.
#
#     bin/windfarm-cfd run demos/farm_blade_design.yaml
#     bin/windfarm-cfd turbine output/farm_blade_design/data/turbine_0.yaml --validate
#
# See plots/blade_design.png in output/farm_blade_design. Only the air is modelled: nothing checks
# that the new blade is strong enough.

domain:
  type: box
  x_range: [-600, 1680]
  y_range: [-600, 600]
  z_range: [0.04, 720]
  nx: 19
  ny: 10
  nz: 6

wind_farm:
  type: imported
  path: inputs/two_large_turbines.csv   # Its column rpm slows the rotor that stands in the wake.

turbines:
  type: blade_disk
  windio: IEA-15-240-RWT    # A file, or a turbine that the windIO package ships.

refine:
  refine_custom:            # Two passes, to eight cells per diameter.
    1: {type: stream, center: [-240, 0, 150], radius: 220, length: 1920}
    2: {type: stream, center: [-90, 0, 150], radius: 150, length: 1770}

function_space:
  type: linear

boundary_conditions:
  vel_profile: power
  power: 0.12
  HH_vel: 8.0

problem:
  type: stabilized
  viscosity: 1.0
  use_corrective_force: true

optimization:
  optimize: true
  control_types: [chord]
  opt_turb_id: 0
  blade_points: 5           # The chord is multiplied by a spline of this many points.
  objective_type: power
  tolerance: 1.0e-4
