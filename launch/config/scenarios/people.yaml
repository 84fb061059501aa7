# People cross the robot's way. The world file tells the controller nothing of them.
/**:
  ros__parameters:
    world: people
    use_scan: always
