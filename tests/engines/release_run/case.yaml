# Version 0.1.0 ran this case into `stopped`, and was interrupted in the second wind.
general: {name: stopped, output_folder: ., output: []}
domain: {type: auto, cells_per_diameter: 2}
wind_farm: {type: imported, path: farm.csv}
turbines: {type: curve_disk, curves: curves.csv, HH: 100, RD: 100}
boundary_conditions: {turbulence_intensity: 0.08, inflow_angle: [0, 1, 2]}
problem: {turbulence_model: k_epsilon_fp}
