# Six turbines in a sheared wind, in 3D. Start here:
#
#     bin/windfarm-cfd run demos/steady_farm.yaml
#
# The run ends with a table of powers. Open output/steady_farm/plots/hub_height_wind.png to see
# why the turbines downwind make less. Lengths are in metres and angles in radians.
# `bin/windfarm-cfd defaults` lists every parameter.

domain:
  type: box
  x_range: [-600, 2200]
  y_range: [-800, 800]
  z_range: [0.04, 640]
  nx: 22                    # Cells of the first mesh, before `refine` splits them.
  ny: 13
  nz: 8

wind_farm:
  type: grid
  grid_cols: 3              # Along x.
  grid_rows: 2              # Along y.
  x_spacing: 630            # Five diameters.
  y_spacing: 504            # Four diameters.

turbines:
  type: disk                # An actuator disk: a force on the air in place of blades.
  HH: 90                    # Hub height.
  RD: 126                   # Rotor diameter.
  thickness: 20             # Half-thickness of the force; keep it near the size of a cell.
  yaw: 0.0
  axial: 0.25               # Axial induction. 0.25 is a thrust coefficient of 0.75.

refine:
  warp_type: split          # Put half of the cell layers below 200 m.
  warp_percent: 0.5
  warp_height: 200
  refine_custom:            # Halve the cells that the wakes pass through,
    box: {x_range: [-200, 2200], y_range: [-430, 430], z_range: [0, 200]}
  turbine_num: 1            # and once more at each rotor.
  turbine_type: sphere

function_space:
  type: linear

boundary_conditions:
  vel_profile: log          # The wind grows with the logarithm of height,
  HH_vel: 8.0               # and has this speed at the hubs (m/s).
  inflow_angle: 0.0         # It blows towards +x.

problem:
  type: stabilized          # The formulation for linear elements.
  viscosity: 5.0            # m^2/s. It stands for the turbulence that the wind brings with it.
  lmax: 50                  # The largest mixing length.
  use_corrective_force: true    # Without it, ground friction slows the wind even with no farm.
