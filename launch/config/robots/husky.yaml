# A Clearpath Husky A200 on Jazzy. Start it in the robot's namespace, such as a200_0000.
#
#   cmd_vel_in ─▶ controller ─▶ cmd_vel ─▶ twist_mux ─▶ platform/cmd_vel ─▶ base
#
# The joystick enters the mux beside cmd_vel and wins, so it is learnt from but not filtered.
/**:
  ros__parameters:
    mode: filter
    footprint: [1.01, 0.69]  # the body is 0.99 by 0.67 m; add whatever sticks out
    # The lidar is placed by tf, which Clearpath publishes in the namespace.

    # The limits of Clearpath's diff_drive_controller. The accelerations are only hints.
    max_speed: 1.0
    max_turn_rate: 1.0
    max_acceleration: 1.0
    max_turn_acceleration: 1.0
    command_timeout: 0.5

    enable_stamped_cmd_vel: true
    applied_topic: platform/cmd_vel

remappings:
  ros__parameters:
    version: 1
    odom: platform/odom/filtered
    scan: sensors/lidar2d_0/scan
    emergency_stop: platform/emergency_stop
