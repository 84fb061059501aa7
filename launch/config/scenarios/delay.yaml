# Commands reach the wheels late.
/**:
  ros__parameters:
    command_delay: 0.3
