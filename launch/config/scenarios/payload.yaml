# The robot takes on a load in mid-run.
/**:
  ros__parameters:
    added_mass: 60.0
