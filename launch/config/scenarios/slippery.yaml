# The floor turns slippery in mid-run.
/**:
  ros__parameters:
    changed_friction: 0.15
