# The scene of the DADEE paper: a couch in an oval room.
version: 1
obstacles:
  - {name: couch, type: ellipse, center: [0, 0], semi_axes: [1.0, 1.5], yaw: 0}
  - {name: room, type: ellipse, center: [0, 0], semi_axes: [3.5, 4.5], keep: inside}
checkpoints: [[2.078, 1.2], [-2.078, 1.2], [0, -2.4]]
start: [0, -2.4, 0]
