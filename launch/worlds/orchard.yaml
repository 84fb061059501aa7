# Open ground with trunks and a shed; the straight lines between checkpoints run through them.
version: 1
obstacles:
  - {name: shed, type: polygon, points: [[-1.2, -3.6], [0.9, -4.1], [1.3, -2.6], [0.1, -1.7], [-0.9, -2.1]]}
  - {name: tree_1, type: circle, center: [-2.2, 0], radius: 0.3}
  - {name: tree_2, type: circle, center: [0, 0.3], radius: 0.15}
  - {name: tree_3, type: circle, center: [2.1, -0.1], radius: 0.4}
  - {name: tree_4, type: circle, center: [-1.1, 2.2], radius: 0.25}
  - {name: tree_5, type: circle, center: [1.2, 2.3], radius: 0.35}
  - {name: post, type: circle, center: [3.2, 1.8], radius: 0.05}
checkpoints: [[3.8, -2.8], [0, 4], [-3.8, -2.8]]
start: [-3.8, -2.8, 0]
