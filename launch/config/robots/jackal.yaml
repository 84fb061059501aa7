# A Clearpath Jackal J100 on Jazzy. Start it in the robot's namespace, such as j100_0000.
#
#   cmd_vel_in ─▶ controller ─▶ cmd_vel ─▶ twist_mux ─▶ platform/cmd_vel ─▶ base
#
# The joystick enters the mux beside cmd_vel and wins, so it is learnt from but not filtered.
/**:
  ros__parameters:
    mode: filter
    footprint: [0.53, 0.45]  # the body is 0.508 by 0.43 m; add whatever sticks out
    # The lidar is placed by tf, which Clearpath publishes in the namespace.

    # The limits of Clearpath's diff_drive_controller. The accelerations are only hints. Some
    # releases allow 20 m/s² and 25 rad/s², which is more than the tyres can hold.
    max_speed: 2.0
    max_turn_rate: 4.0
    max_acceleration: 2.0
    max_turn_acceleration: 4.0
    command_timeout: 0.5

    enable_stamped_cmd_vel: true
    applied_topic: platform/cmd_vel

remappings:
  ros__parameters:
    version: 1
    odom: platform/odom/filtered
    scan: sensors/lidar2d_0/scan
    emergency_stop: platform/emergency_stop
