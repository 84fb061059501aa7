# A TurtleBot3 Burger on Jazzy. A Waffle needs its own footprint, scan_pose and limits.
#
#   cmd_vel_in ─▶ controller ─▶ cmd_vel ─▶ turtlebot3_node
/**:
  ros__parameters:
    mode: filter
    # Centred on the axle: the body reaches 0.102 m behind it, and the wheels 0.089 m to each side.
    footprint: [0.21, 0.18]
    scan_pose: [-0.032, 0.0, 0.0]
    scan_timeout: 0.6  # the LDS-01 turns five times a second, and now and then skips a scan
    # For no return the LDS-01 sends 0, and the LDS-02 NaN. So a covered lidar passes for open space.
    scan_zero: clear
    scan_nan: clear

    max_speed: 0.22
    max_turn_rate: 2.84
    # Hints; the real limits are learnt. The base has no ramps. The second is ROBOTIS's for Nav2.
    max_acceleration: 1.0
    max_turn_acceleration: 3.2
    command_timeout: 0.0  # it holds its last command for ever

    enable_stamped_cmd_vel: true
