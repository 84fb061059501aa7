# The wished-for path follows the obstacles and presses on the barriers.
/**:
  ros__parameters:
    press: 0.85
