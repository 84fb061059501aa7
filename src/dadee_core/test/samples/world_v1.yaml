version: 1
obstacles:
  - {name: room, type: polygon, keep: inside, points: [[-4, -3], [4, -3], [4, 3], [-4, 3]]}
  - {name: couch, type: ellipse, center: [1.5, 0], semi_axes: [0.5, 1.25], yaw: 0.3}
  - {name: Säule, type: circle, center: [-2, 1], radius: 0.25}
checkpoints: [[3, 2], [-3, -2]]
start: [0, -2, 1.5]
