"""The order of docs/parameters.md. A parameter that is not named here goes under its node."""

GROUPS = {
    "Set these first": "mode footprint footprint_radius footprint_points max_speed max_turn_rate "
    "margin enable_stamped_cmd_vel",
    "Safety": "confidence hidden_speed people_time reserve bound calibration "
    "max_deviation_factor dynamics solver",
    "The base and its commands": "rate max_acceleration max_turn_acceleration reaction_time "
    "min_turning_radius command_timeout odometry_timeout applied_topic zero_duration autostart "
    "shadow outline_frame watchdog_delay needs_watchdog",
    "Filter mode": "input_type input_timeout steering dock_speed dock_time",
    "Sensors": "use_scan scan_topics cloud_topics obstacle_heights scan_pose scan_placement "
    "scan_inverted scan_timeout cloud_timeout scan_padding scan_zero scan_nan scan_over_range "
    "scan_matching",
    "Worlds, maps and localisation": "world use_map localization map_frame localization_distance",
    "Goal mode": "goal_tolerance use_goal_heading heading_tolerance preferred_clearance recovery "
    "exploration careful_fraction careful_transitions checkpoint_radius",
    "Learning": "model state_dir prior seed capacity features velocity_history command_history",
    "Simulator": "drive_base",
    "Runs and bags": "",
    "Comparisons with the paper": "barriers guard lookahead fallback guidance lyapunov_weight "
    "press retrain_when_infeasible",
    "Kept for older programs": "zeta measure_delay",
}
BY_NODE = {
    "learner": "Learning",
    "simulator": "Simulator",
    "monitor": "Runs and bags",
    "recorder": "Runs and bags",
}
