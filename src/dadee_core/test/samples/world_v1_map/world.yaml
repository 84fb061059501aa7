version: 1
map: floor.yaml
obstacles:
  - {name: bin, type: circle, center: [3, 3], radius: 0.2}
walkers:
  - {path: [[3, 0.5], [3, 2]], body: legs}
checkpoints: [[5, 3]]
start: [1, 1, 0]
