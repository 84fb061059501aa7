"""Learning without ROS: a robot that answers 0.3 s late and brakes at 0.6 m/s² is found out."""

import random
from collections import deque

from dadee import SafetyFilter

PERIOD, BRAKES = 0.1, 0.6
watcher = SafetyFilter(shadow=True, use_scan="never")  # it only watches, and learns
under_way, x, speed, command = deque([0.0] * 3), 0.0, 0.0, 0.0
random.seed(0)
for step in range(400):
    if step % 25 == 0:
        command = random.choice([-1.0, 1.0]) if command == 0 else 0.0
    watcher.observe(step * PERIOD, (x, 0.0, 0.0))
    watcher.observe_command(step * PERIOD, (command, 0.0))
    watcher.step(step * PERIOD)
    if step % 100 == 99 and watcher.model:
        print(f"After {step * PERIOD:.0f} s it {watcher.model.describe(1.0, 1.5)}")

    under_way.append(command)
    change = min(max(under_way.popleft() - speed, -BRAKES * PERIOD), BRAKES * PERIOD)
    x, speed = x + (speed + change / 2) * PERIOD, speed + change
