# Version 0.1.0 ran this case to its end, into `finished`.
general: {output_folder: ., output: []}
domain: {type: rectangle, x_range: [-300, 500], y_range: [-250, 250], nx: 12, ny: 8}
wind_farm: {type: imported, path: farm.csv}
turbines: {type: disk, HH: 100, RD: 100, thickness: 50, yaw: 0.1, axial: 0.25}
function_space: {type: linear}
boundary_conditions: {vel_profile: uniform}
problem: {type: stabilized, viscosity: 20}
