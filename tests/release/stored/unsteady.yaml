# Version 0.1.0 ran this case into `unsteady`, and was killed after its restart at 2 s.
general: {output_folder: ., output: []}
domain: {type: rectangle, x_range: [-300, 500], y_range: [-250, 250], nx: 12, ny: 8}
wind_farm: {type: imported, path: farm.csv}
turbines: {type: disk, HH: 100, RD: 100, thickness: 50, yaw: 0.1, axial: 0.25}
function_space: {type: linear}
boundary_conditions: {vel_profile: uniform}
problem: {type: unsteady, viscosity: 20}
solver: {type: unsteady, final_time: 4, save_interval: 2}
