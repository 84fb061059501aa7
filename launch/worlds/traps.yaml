# Two rooms joined by a door of 1.3 m, a bay that opens towards the robot, and a drum.
version: 1
obstacles:
  - {name: hall, type: polygon, keep: inside, points: [[-6, -3.5], [6, -3.5], [6, 3.5], [-6, 3.5]]}
  - {name: wall_south, type: polygon, points: [[0.95, -3.5], [1.05, -3.5], [1.05, -0.65], [0.95, -0.65]]}
  - {name: wall_north, type: polygon, points: [[0.95, 0.65], [1.05, 0.65], [1.05, 3.5], [0.95, 3.5]]}
  - name: bay
    type: polygon
    points: [[-3.4, -1.2], [-1.6, -1.2], [-1.6, 1.2], [-3.4, 1.2], [-3.4, 1], [-1.8, 1], [-1.8, -1], [-3.4, -1]]
  - {name: drum, type: circle, center: [3.5, 0], radius: 0.5}
checkpoints: [[4.5, -2.2], [4.5, 2.2], [-4.8, 0]]
start: [-2.9, 0, 0]
