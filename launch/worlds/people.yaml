# A hall with a table and a pillar, and five people who ignore the robot. Only sensors show them.
version: 1
obstacles:
  - {name: hall, type: polygon, keep: inside, points: [[-7, -5], [7, -5], [7, 5], [-7, 5]]}
  - {name: table, type: ellipse, center: [-1.5, 0], semi_axes: [1.0, 0.6]}
  - {name: pillar, type: circle, center: [2, 0], radius: 0.3}
walkers:
  - {path: [[0.5, -4.5], [0.5, 4.5]], speed: 1.2, body: legs}
  - {path: [[-3.5, 4.5], [-3.5, -4.5]], speed: 0.9, body: legs, skip: 3}
  - {path: [[3.2, -4.2], [6.3, -1], [6.3, 4.2], [3.2, 4.2]], speed: 1.4, body: legs, ends: loop}
  - {path: [[-6.3, 1.4], [6.3, 1.4]], speed: 0.7}
  - {path: [[-6, -4]], body: legs}
checkpoints: [[4.8, -2.6], [4.8, 2.8], [-5, 2.8], [-5, -2.6]]
start: [-5, -2.6, 0]
