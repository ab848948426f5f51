# What the manual of version 0.1.0 shows. Never remove or rename an entry: users rely on each.
# Names are separated by blanks, and a key's choices follow "=".
imports:
  windfarm_cfd: load_case run Case Result WindfarmError InputError ConvergenceError
    MissingDependencyError __version__
  windfarm_cfd.design.study: design_turbine
  windfarm_cfd.rotors: ROTOR_MODELS Rotor Rotor.force Rotor.reach Rotor.power Rotor.power_integrands
  windfarm_cfd.rotors.disk: Disk Disk.loading
  windfarm_cfd.turbine: read_turbine write_turbine operating_point rotor_performance power_curve
    annual_energy
  windfarm_cfd.turbine.costs: Finance Prices read_finance read_prices turbine_costs
    balance_of_station cost_of_energy
  windfarm_cfd.turbine.structure: BladeLoads read_layup blade_geometry blade_properties
    blade_response buckling_utilisation
  windfarm_cfd.turbine.support: Rotor Rules Site read_site read_support analyse_support
arguments:
  windfarm_cfd:load_case: path overrides objectives
  windfarm_cfd:run: case resume
  windfarm_cfd:Case: notices
  windfarm_cfd:Result: folder name converged power_kw initial_power_kw air_density unknowns turbines
    winds objectives gradient taylor_test derivative_checks optimization warnings energy
  windfarm_cfd.design.study:design_turbine: folder
  windfarm_cfd.turbine:operating_point: wind_speed
  windfarm_cfd.turbine:rotor_performance: pitch yaw shear
  windfarm_cfd.turbine:annual_energy: mean_wind_speed
  windfarm_cfd.turbine.costs:cost_of_energy: annual_energy
  windfarm_cfd.turbine.structure:BladeLoads: rotor_speed
  windfarm_cfd.turbine.support:Rules: buckling_code
  windfarm_cfd.turbine.support:Rotor: diameter rating rated_speed rated_torque blade_mass
    blades_inertia root_chord root_flap_moment hub_force hub_moment gust_speed
programs: windfarm_cfd windfarm_cfd.case windfarm_cfd.design.reference
subcommands:
  "": --version --help
  run: -p --resume
  mesh: -p
  check: -p
  turbine: --json --validate --shear --air-density --mean-wind --efficiency --thrust-shaving --eggers
    --plots --write
  design: --output --baseline
  init: ""
  doctor: ""
  schema: ""
  defaults: ""
files: bin/windfarm-cfd bin/test bin/benchmark bin/validate bin/debian-packages.txt .ci/run
  .ci/debian-packages.txt Dockerfile environment.yml default_parameters.yaml cluster/job.slurm
  meshes/make_ridge.py meshes/ridge meshes/ridge.yaml meshes/ridge_imported.yaml
  demos/chord_optimization.yaml demos/farm_blade_design.yaml demos/real_turbines.yaml
  demos/steady_farm.yaml demos/terrain.yaml demos/turbine_design/blade.yaml
  demos/turbine_design/compare.py demos/unsteady_wake.yaml demos/user_objective.py
  demos/yaw_optimization.yaml
demos: real_turbines wake_steering annual_energy turbine_design steady_farm terrain wind_rose
  yaw_optimization layout_optimization blockage_constraint unsteady_wake chord_optimization
  farm_blade_design user_objective
sections:
  general: name preappend_datetime output_folder
    output=mesh|initial_guess|height|turbine_force|solution|debug output_type=pvd|xdmf debug_mode
    dolfin_adjoint
  domain: type=rectangle|box|circle|cylinder|imported|auto cells_per_diameter wake_length x_range
    y_range z_range nx ny nz mesh_type=mshr|elliptic|squircular|stretch|gmsh center radius nt res
    path mesh_path bound_path filetype=xml|xml.gz|h5|xdmf|msh interpolated terrain_path analytic
    gaussian gaussian.center gaussian.theta gaussian.amp gaussian.sigma_x gaussian.sigma_y plane
    plane.intercept plane.mx plane.my ground_reference streamwise_periodic spanwise_periodic scaled
  wind_farm: type=grid|random|imported|windio|empty path layout ex_x ex_y grid_rows grid_cols
    x_spacing y_spacing x_shear y_shear jitter numturbs min_sep_dist seed display use_local_tf_dx
    local_dx_scaling
  turbines:
    type=disk|2D_disk|numpy_disk|expr_disk|hybrid_disk|blade_disk|curve_disk|line|dolfin_line|disabled
    windio curves HH RD thickness yaw axial force=sine|constant yaw_bounds axial_bounds yaw_table
    derating derating_bounds blade_segments read_turb_data rpm pitch pitch_bounds use_local_velocity
    max_chord chord_factor gauss_factor tip_loss hub_rad chord_perturb chord_perturb_id
    chord_override motion_file motion_type use_gauss_vel_probe use_ap_linear_interp
  refine: warp_type=smooth|split warp_strength warp_percent warp_height refine_custom farm_num
    farm_type=full|box|cylinder|stream farm_factor turbine_num turbine_type=simple|sphere|wake|tear
    turbine_factor refine_power_calc refine_custom_last
  function_space: type=linear|taylor_hood quadrature_degree turbine_space=Quadrature|CG
    turbine_degree
  boundary_conditions: vel_profile=uniform|power|log|turbsim HH_vel vel_height turbulence_intensity
    roughness_length power k inflow_angle boundary_names boundary_types boundary_types.inflow
    boundary_types.no_slip boundary_types.free_slip boundary_types.no_stress turbsim_path
  problem: type=stabilized|taylor_hood|iterative_steady|unsteady viscosity air_density
    turbulence_model=mixing_length|smagorinsky|k_epsilon_fp lmax stability_eps use_25d_model
    body_force use_corrective_force script_iterator
  solver: type=steady|multiangle|imported_inflow|wind_rose|iterative_steady|unsteady num_wind_angles
    endpoint velocity_path weights ranks_per_wind save_power nonlinear_solver=snes|newton
    newton_relaxation tolerance max_iterations linear_solver=auto|mumps pseudo_steady final_time
    save_interval save_all_timesteps cfl_target restart_interval cl_iterator
  wind_rose: sectors path directions solved_speeds
  optimization: gradient taylor_test optimize
    control_types=layout|yaw|axial|derating|lift|drag|chord|twist|pitch|thrust|spin|body_force
    opt_turb_id objective_type opt_type=maximize|minimize save_objective hard_scaling_factor
    constraint_types layout_bounds site_boundary opt_routine=SLSQP|L-BFGS-B|OM_SLSQP|SNOPT
    max_iterations tolerance obj_ref obj_ref0 check_totals verify_snopt record_time u_avg_time
    twist_range blade_points
  probes: points lines path above_ground
  postprocessing: write_floris_input=layout|yaw write_floris_filename
regions:
  full: ""
  box: x_range y_range z_range expand_factor
  cylinder: center radius height expand_factor
  stream: center radius length theta pivot_offset expand_factor
  simple: radius expand_factor
  sphere: radius expand_factor
  wake: radius length theta expand_factor centered
  tear: radius theta expand_factor
objectives:
  power: ""
  aep: ""
  alm_power: alm_power_type=real|fake
  alm_DELs: DEL_start_time alm_DEL_type
  box_blockage: p0 p1
  velocity_target: p0 p1 target
  point_blockage: location radius
  mean_point_blockage: z_value
  cyld_kernel: orientation=above|upstream radius length sharpness
  KE_entrainment: ke_location
  wake_center: wake_RD wake_length wake_radius
  velocity_function: velocity_path
  plane_blockage: axis center thickness
constraints:
  min_dist: target scale
  Any objective: target scale
design_options:
  rotor_diameter: minimum maximum
  rated_power: minimum maximum
  blade.aero_shape.twist: n_opt index_start index_end max_decrease max_increase lower_bound
    upper_bound inverse inverse_target cap_twist_root
  blade.aero_shape.chord: n_opt index_start index_end max_decrease max_increase
  blade.aero_shape.af_positions: af_start
  blade.structure.spar_cap_ss: n_opt index_start index_end max_decrease max_increase min_gain
    max_gain
  blade.structure.spar_cap_ps: n_opt index_start index_end max_decrease max_increase min_gain
    max_gain equal_to_suction
  blade.structure.te_ss: n_opt index_start index_end max_decrease max_increase min_gain max_gain
  blade.structure.te_ps: n_opt index_start index_end max_decrease max_increase min_gain max_gain
    equal_to_suction
  control.tsr: minimum maximum
  hub.cone: lower_bound upper_bound
  hub.hub_diameter: lower_bound upper_bound
  drivetrain.uptilt: lower_bound upper_bound
  drivetrain.overhang: lower_bound upper_bound
  drivetrain.distance_tt_hub: lower_bound upper_bound
  drivetrain.distance_hub_mb: lower_bound upper_bound
  drivetrain.distance_mb_mb: lower_bound upper_bound
  drivetrain.generator_length: lower_bound upper_bound
  drivetrain.gear_ratio: lower_bound upper_bound
  drivetrain.lss_diameter: lower_bound upper_bound
  drivetrain.lss_wall_thickness: lower_bound upper_bound
  drivetrain.hss_length: lower_bound upper_bound
  drivetrain.hss_diameter: lower_bound upper_bound
  drivetrain.hss_wall_thickness: lower_bound upper_bound
  drivetrain.nose_diameter: lower_bound upper_bound
  drivetrain.nose_wall_thickness: lower_bound upper_bound
  drivetrain.bedplate_wall_thickness: lower_bound upper_bound
  drivetrain.bedplate_web_thickness: lower_bound upper_bound
  drivetrain.bedplate_flange_thickness: lower_bound upper_bound
  drivetrain.bedplate_flange_width: lower_bound upper_bound
  tower.outer_diameter: lower_bound upper_bound
  tower.layer_thickness: lower_bound upper_bound
  tower.section_height: lower_bound upper_bound
  monopile.outer_diameter: lower_bound upper_bound
  monopile.layer_thickness: lower_bound upper_bound
  monopile.section_height: lower_bound upper_bound
  blade.strains_spar_cap_ss: max index_start index_end
  blade.strains_spar_cap_ps: max index_start index_end
  blade.strains_te_ss: max index_start index_end
  blade.strains_te_ps: max index_start index_end
  blade.tip_deflection: margin
  blade.stall: margin
  blade.chord: max
  blade.chord_slope: ""
  blade.twist_slope: ""
  blade.root_circle_diameter: max_ratio
  blade.frequency.flap_3P: ""
  blade.frequency.edge_3P: ""
  blade.frequency.above_3P: ""
  blade.frequency.first_flap: lower_bound upper_bound target acceptable_error
  blade.frequency.first_edge: lower_bound upper_bound target acceptable_error
  blade.frequency.first_torsion: lower_bound upper_bound target acceptable_error
  blade.moment_coefficient: min max
  blade.thrust_coeff: lower_bound upper_bound
  blade.mass: lower_bound upper_bound target acceptable_error
  blade.rated_velocity: lower_bound upper_bound target acceptable_error
  blade.AEP: min
  blade.match_cl_cd: flag_cl flag_cd filename
  blade.match_L_D: flag_L flag_D filename
  blade.extreme_strain: max
  blade.spar_cap_buckling: ""
  blade.root_fatigue: ""
  blade.rated_deflection: max_ratio
  blade.planform_area: max_ratio
  blade.mass_index: max_ratio
  blade.root_stress: max_ratio
  tower.stress: ""
  tower.global_buckling: ""
  tower.shell_buckling: ""
  tower.slope: ""
  tower.thickness_slope: ""
  tower.d_to_t: lower_bound upper_bound
  tower.taper: lower_bound
  tower.frequency: ""
  tower.frequency_1: lower_bound upper_bound
  tower.mass: lower_bound upper_bound target acceptable_error
  tower.height_constraint: lower_bound upper_bound
  monopile.stress: ""
  monopile.global_buckling: ""
  monopile.shell_buckling: ""
  monopile.slope: ""
  monopile.thickness_slope: ""
  monopile.d_to_t: lower_bound upper_bound
  monopile.taper: lower_bound
  monopile.frequency: ""
  monopile.frequency_1: lower_bound upper_bound
  monopile.mass: lower_bound upper_bound target acceptable_error
  monopile.pile_depth: lower_bound
  monopile.tower_diameter_coupling: ""
  drivetrain.lss: ""
  drivetrain.hss: ""
  drivetrain.bedplate: ""
  drivetrain.mb1: ""
  drivetrain.mb2: ""
  drivetrain.length: ""
  drivetrain.height: ""
  drivetrain.access: lower_bound
  drivetrain.ecc: ""
  drivetrain.shaft_deflection: upper_bound
  drivetrain.shaft_angle: upper_bound
  drivetrain.stator_deflection: upper_bound
  drivetrain.stator_angle: upper_bound
  LCOE: ""
  AEP: ""
  Cp: ""
  blade_mass: ""
  blade_tip_deflection: ""
  hub_mass: ""
  nacelle_mass: ""
  tower_mass: ""
  tower_cost: ""
  monopile_mass: ""
  monopile_cost: ""
  structural_mass: ""
  structural_cost: ""
  turbine_cost: ""
  bos_cost: ""
  expected_LCOE: ""
  mass_over_AEP: ""
  fixed_mass_over_AEP: ""
  modified_mass_over_AEP: ""
  general.folder_output: ""
  general.fname_output: ""
  general.angle_unit: ""
  driver.flag: ""
  driver.solver: ""
  driver.tol: ""
  driver.max_iter: ""
  driver.max_function_calls: ""
  driver.max_major_iter: ""
  driver.max_minor_iter: ""
  driver.time_limit: ""
  driver.step_size: ""
  driver.form: ""
  driver.debug_print: ""
  recorder.flag: ""
  recorder.file_name: ""
  recorder.just_dvs: ""
  modelling.keep_shape: ""
  modelling.resize_tower: ""
  modelling.mean_wind_range: ""
  site: air_density air_viscosity shear_exponent weibull_shape mean_wind_speed water_depth
    water_density water_viscosity wave_height wave_period soil_shear_modulus soil_poisson
    soil_springs
  finance: fixed_charge_rate bos_per_kw opex_per_kw opex_per_mwh wake_loss scaled_bos
  prices: blades hub pitch_system spinner main_shaft main_bearings gearbox brake fast_shaft
    generator bedplate yaw_system cooling cover platforms converter transformer tower monopile
    connections_per_kw controls_per_kw crane_usd crane
  rules: load_factor material_factor consequence_factor buckling_factor buckling_code
    buckling_length frequency_gap inertia_coefficient
