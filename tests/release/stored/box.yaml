# Version 0.1.0 exported the mesh of this case to `exported_mesh`.
general: {output_folder: ., output: []}
domain: {type: box, x_range: [-300, 500], y_range: [-250, 250], z_range: [0, 300], nx: 4, ny: 3, nz: 2}
wind_farm: {type: imported, path: farm.csv}
turbines: {type: disk, HH: 100, RD: 100, thickness: 50, yaw: 0.1, axial: 0.25}
function_space: {type: linear}
boundary_conditions: {vel_profile: uniform}
problem: {type: stabilized, viscosity: 20}
