/**/simulator:
  ros__parameters:
    seed: 0
    world: "couch"
    enable_stamped_cmd_vel: true
    command_timeout: 0.5
    max_acceleration: 1.0
    max_turn_acceleration: 1.0
    scan_misses: 0.0
    scan_ghosts: 0
    scan_mask:
    - 0.0
    - 0.0
    scan_driver: "rep117"
    rear_lidar: false
    camera_field: 0.0
    scan_rate: 10.0
    scan_beams: 360
    scan_field: 360.0
    scan_range:
    - 0.12
    - 12.0
    scan_noise: 0.01
    real_time_factor: 1.0
    window: false
    odometry_rate: 50.0
    odometry_source: "truth"
    clock_rate: 50.0
    position_noise: 0.002
    yaw_noise: 0.002
    twist_noise: 0.01
    command_delay: 0.0
    change_time: 60.0
    added_mass: 0.0
    changed_friction: 1.0
    left_motor_loss: 0.0
/**/replay_buffer:
  ros__parameters:
    rate: 10.0
    max_speed: 1.0
    max_turn_rate: 1.0
    enable_stamped_cmd_vel: true
    command_timeout: 0.5
    odometry_timeout: 0.3
    capacity: 10000
    features: "history"
    velocity_history: 2
    command_history: 4
    applied_topic: ""
    state_dir: ""
/**/learner:
  ros__parameters:
    seed: 0
    rate: 10.0
    max_speed: 1.0
    max_turn_rate: 1.0
    capacity: 10000
    features: "history"
    velocity_history: 2
    command_history: 4
    max_acceleration: 1.0
    max_turn_acceleration: 1.0
    reaction_time: 0.3
    mode: "goal"
    prior: "none"
    model: ""
    state_dir: ""
    estimator: "dadee"
    train_every: 20
    train_always: false
    epochs: 5
    batch_size: 1000
    learning_rate: 0.001
    members: 5
    hidden_layers: 6
    hidden_units: 30
    anchor_weight: 0.01
    dropout: 0.2
    adaptation: true
    retrain_when_infeasible: false
/**/controller:
  ros__parameters:
    seed: 0
    world: "couch"
    footprint:
    - 1.01
    - 0.69
    footprint_radius: 0.0
    margin: 0.15
    barriers: "braking"
    lookahead: 0.27
    rate: 10.0
    max_speed: 1.0
    max_turn_rate: 1.0
    enable_stamped_cmd_vel: true
    command_timeout: 0.5
    odometry_timeout: 0.3
    max_acceleration: 1.0
    max_turn_acceleration: 1.0
    reaction_time: 0.3
    mode: "goal"
    prior: "none"
    model: ""
    applied_topic: ""
    state_dir: ""
    localization: false
    use_scan: "never"
    obstacle_heights:
    - 0.05
    - 2.0
    scan_placement: "tf"
    scan_inverted: false
    scan_matching: true
    scan_timeout: 0.5
    cloud_timeout: 0.5
    scan_padding: 0.02
    scan_zero: "unseen"
    scan_nan: "unseen"
    scan_over_range: "unseen"
    blind_angle: 20.0
    blind_speed: 0.0
    blind_turns: true
    memory_time: 60.0
    hidden_speed: 0.0
    people_time: 60.0
    outline_frame: ""
    map_frame: "map"
    localization_distance: 2.0
    zero_duration: 2.0
    input_type: "auto"
    input_timeout: 0.5
    watchdog_delay: 0.1
    needs_watchdog: false
    drive_base: false
    steering: true
    min_turning_radius: 0.0
    dock_speed: 0.05
    dock_time: 30.0
    autostart: true
    confidence: 0.95
    bound: "gaussian"
    calibration: true
    max_deviation_factor: 20.0
    reserve: 0.0
    zeta: 0.0
    fallback: "least_violation"
    dynamics: "learnt"
    guard: true
    recovery: true
    guidance: "route"
    lyapunov_weight: 100.0
    shadow: false
    press: 0.0
    solver: "clarabel"
    measure_delay: true
    exploration: 0.02
    careful_fraction: 0.2
    careful_transitions: 40
    preferred_clearance: 0.4
    goal_tolerance: 0.15
    use_goal_heading: false
    heading_tolerance: 0.1
    use_map: "auto"
/**/watchdog:
  ros__parameters:
    enable_stamped_cmd_vel: true
    zero_duration: 2.0
/**/checkpoints:
  ros__parameters:
    world: "couch"
    localization: false
    checkpoint_radius: 0.7
/**/monitor:
  ros__parameters:
    world: "couch"
    footprint:
    - 1.01
    - 0.69
    footprint_radius: 0.0
    margin: 0.15
    barriers: "braking"
    lookahead: 0.27
    laps: 0
    steps: 0
    out: ""
    give_up_after: 60.0
/**/recorder:
  ros__parameters:
    record: ""
    topics: ""
