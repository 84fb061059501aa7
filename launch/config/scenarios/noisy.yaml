# The odometry's position is noisy.
/**:
  ros__parameters:
    position_noise: 0.02
