# For ir-sim: a robot crosses a street in which eight people wander. By the social force model, they
# dodge each other and the robot.
world: {width: 11, height: 8, step_time: 0.1, collision_mode: unobstructed}

robot:
  - kinematics: {name: diff}
    shape: {name: circle, radius: 0.3}
    state: [0.5, 4, 0]
    vel_min: [-1, -1.5]
    vel_max: [1, 1.5]
    acce: [1, 2]
    sensors:
      - {name: lidar2d, range_max: 10, angle_range: 6.27, number: 360, noise: true, std: 0.01}

obstacle:
  - number: 8
    kinematics: {name: omni}
    shape: {name: circle, radius: 0.25}
    distribution: {name: random, range_low: [3, -11, -3.14], range_high: [8, 19, 3.14]}
    vel_min: [-1.2, -1.2]
    vel_max: [1.2, 1.2]
    behavior: {name: sfm, wander: true, range_low: [3, -11, -3.14], range_high: [8, 19, 3.14]}
    arrive_mode: position
    goal_threshold: 0.5
