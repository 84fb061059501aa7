# The left wheels lose speed in mid-run.
/**:
  ros__parameters:
    left_motor_loss: 0.4
