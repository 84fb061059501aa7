# Behind Nav2 on Jazzy, in the place of its collision monitor, which must not publish cmd_vel too.
#
#   velocity_smoother ─▶ cmd_vel_smoothed ─▶ controller ─▶ cmd_vel ─▶ base
/**:
  ros__parameters:
    mode: filter
    # These describe the robot of Nav2's sample parameters. Set your own; footprint or
    # footprint_points in your file replaces this radius.
    footprint_radius: 0.22
    max_speed: 0.5
    max_turn_rate: 2.0
    max_acceleration: 1.0  # this and the next are hints; the real limits are learnt
    max_turn_acceleration: 3.2

    # For a base that takes TwistStamped, set this to true. Nav2 may send either type.
    enable_stamped_cmd_vel: false

    # Nav2 steers. A turn or a retreat that it did not ask for would work against its controller,
    # and would hide a blocked path from its progress checker.
    steering: false

remappings:
  ros__parameters:
    version: 1
    cmd_vel_in: cmd_vel_smoothed
    localization_pose: amcl_pose  # read beside tf with `localization: true`, for a world file in map
