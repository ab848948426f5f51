# Three turbines in a row, each following its data sheet, in the validated wake model.
#
#     bin/windfarm-cfd run demos/real_turbines.yaml
#
# The table at the end has each turbine's power and turbulence. Open output/real_turbines/report.html.

domain:
  type: auto                # A mesh along the wind, fine at the rotors.
  cells_per_diameter: 4     # 8 is close to converged. `check` tells the memory and the time.

wind_farm:
  type: imported
  path: inputs/row_of_three.csv     # x is east and y north, in metres.

turbines:
  type: curve_disk
  curves: inputs/turbine_3mw.csv    # Or `windio:` and a turbine's file.
  HH: 90
  RD: 110

boundary_conditions:
  HH_vel: 8.0
  turbulence_intensity: 0.06        # The total: about 0.8 times what a cup anemometer reports.

problem:
  turbulence_model: k_epsilon_fp

probes:                     # Written to data/probes.csv.
  lines:
    - {name: across, start: [275, -200, 90], end: [275, 200, 90], count: 21}
