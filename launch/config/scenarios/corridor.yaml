# Each lap leads twice through a gap 0.4 m wider than the robot.
/**:
  ros__parameters:
    world: corridor
