# 48 turbines, 7 diameters apart along the wind and 5 across it.
domain: {type: auto, cells_per_diameter: 4}
wind_farm: {type: grid, grid_cols: 8, grid_rows: 6, x_spacing: 770, y_spacing: 550}
turbines: {type: curve_disk, curves: ../../demos/inputs/turbine_3mw.csv, HH: 96.25, RD: 110}
boundary_conditions: {HH_vel: 8.0, turbulence_intensity: 0.06}
problem: {turbulence_model: k_epsilon_fp}
optimization: {gradient: true, control_types: [layout, yaw, derating]}
