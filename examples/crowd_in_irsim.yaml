# For ir-sim: a robot crosses a square in which twelve people wander and dodge each other and it.
world: {width: 16, height: 12, step_time: 0.1, collision_mode: unobstructed}

robot:
  - kinematics: {name: diff}
    shape: {name: circle, radius: 0.3}
    state: [1, 6, 0]
    vel_min: [-1, -1.5]
    vel_max: [1, 1.5]
    acce: [1, 2]
    sensors:
      - {name: lidar2d, range_min: 0, range_max: 10, angle_range: 6.27, number: 360, noise: true, std: 0.01}

obstacle:
  - number: 12
    kinematics: {name: omni}
    shape: {name: circle, radius: 0.25}
    distribution: {name: random, range_low: [3, 1, -3.14], range_high: [13, 11, 3.14]}
    vel_min: [-1.2, -1.2]
    vel_max: [1.2, 1.2]
    behavior:
      {name: rvo, wander: true, range_low: [3, 1, -3.14], range_high: [13, 11, 3.14],
       vxmax: 1.2, vymax: 1.2, acce: 0.2}
    arrive_mode: position
    goal_threshold: 0.5
