# Three equal turbines on and around a hill. The wind speeds up over the summit, and is slow in
# its lee. Friction with the ground also slows it all along the domain.
#
#     bin/windfarm-cfd run demos/terrain.yaml
#
# The picture in output/terrain/plots follows the ground at hub height. For the whole flow, open
# output/terrain/solutions/velocity.pvd in ParaView.

general:
  output: [solution, height]    # `height` adds the ground's elevation as a field.

domain:
  type: box
  x_range: [-1200, 1600]
  y_range: [-1000, 1000]
  z_range: [0.04, 800]
  nx: 24
  ny: 17
  nz: 10
  interpolated: true        # Fit the mesh to the terrain.
  analytic: gaussian        # For a real site, give `terrain_path`: a table, ESRI grid or GeoTIFF.
  gaussian: {center: [0, 100], amp: 70, sigma_x: 250, sigma_y: 250}

wind_farm:
  type: imported
  path: inputs/hill_farm.csv    # Looked for in the working folder, then beside this file.

turbines:
  type: disk
  HH: 90                    # Above the ground at each turbine.
  RD: 126
  thickness: 20
  yaw: 0.0
  axial: 0.25

refine:
  warp_type: split
  warp_percent: 0.6
  warp_height: 280
  refine_custom:
    box: {x_range: [-500, 1200], y_range: [-580, 350], z_range: [0, 200]}
  turbine_num: 1
  turbine_type: simple      # From the ground up, as the mesh is refined before it is fitted.

function_space:
  type: linear

boundary_conditions:
  vel_profile: log
  HH_vel: 8.0
  vel_height: 90            # Where that speed holds, above the ground.

problem:
  type: stabilized
  viscosity: 5.0
  lmax: 50
