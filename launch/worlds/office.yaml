# An L-shaped room with a desk, a shelf, a pillar and a bin.
version: 1
obstacles:
  - {name: room, type: polygon, keep: inside, points: [[0, 0], [11, 0], [11, 5], [6, 5], [6, 9], [0, 9]]}
  - {name: desk, type: polygon, points: [[2.2, 2.2], [4.4, 2.2], [4.4, 3.2], [3.2, 3.2], [3.2, 5], [2.2, 5]]}
  - {name: shelf, type: polygon, points: [[0, 8.4], [2.5, 8.4], [2.5, 9], [0, 9]]}
  - {name: pillar, type: circle, center: [7.5, 2.5], radius: 0.4}
  - {name: bin, type: circle, center: [4.2, 6.3], radius: 0.2}
checkpoints: [[9.5, 1.8], [4.8, 7.8], [1.1, 6], [1.2, 1.1]]
start: [1.5, 1.1, 0]
