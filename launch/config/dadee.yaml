# Parameters for all nodes. docs/parameters.md lists the rest, with their defaults.
# Copy this file, and pass the copy as `params_file:=FILE` or `--params FILE`.
/**:
  ros__parameters:
    # The robot: a Clearpath Husky A200. A real one needs its outline, so fill this in.
    # footprint: [1.01, 0.69]
    max_speed: 1.0
    max_turn_rate: 1.0
    max_acceleration: 1.0  # this and the next are hints; the real limits are learnt
    max_turn_acceleration: 1.0
    command_timeout: 0.5
    enable_stamped_cmd_vel: true

    # The control loop.
    rate: 10.0
    confidence: 0.95
