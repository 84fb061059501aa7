# An island leaves two gaps of 1.085 m, 0.4 m more than a Husky's width. It has ellipses only, so
# that the paper's barriers can run in it.
version: 1
obstacles:
  - {name: island, type: ellipse, center: [0, 0], semi_axes: [2.415, 2.2]}
  - {name: room, type: ellipse, center: [0, 0], semi_axes: [3.5, 4.5], keep: inside}
checkpoints: [[2.4, 2.0], [-2.4, 2.0], [-2.4, -2.0], [0, -3.3]]
start: [0, -3.3, 0]
