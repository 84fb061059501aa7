"""Learning without ROS: a robot that answers 0.3 s late and brakes at 0.6 m/s² is found out."""

import random
from collections import deque

from dadee_core.settings import BufferSettings, LearnerSettings
from dadee_learner.replay_buffer import ReplayBuffer
from dadee_learner.trainer import Trainer

PERIOD, BRAKES = 0.1, 0.6
buffer, trainer = ReplayBuffer(BufferSettings()), Trainer(LearnerSettings())
under_way, x, speed, command = deque([0.0] * 3), 0.0, 0.0, 0.0
random.seed(0)
for step in range(400):
    if step % 25 == 0:
        command = random.choice([-1.0, 1.0]) if command == 0 else 0.0
    known = buffer.total
    buffer.add_pose(step * PERIOD, (x, 0.0, 0.0))
    buffer.add_command(step * PERIOD, (command, 0.0))
    trainer.add(buffer.since(known))
    if trainer.due and (model := trainer.train()) and model.version % 5 == 1:
        print(f"After {step * PERIOD:.0f} s it {model.describe(1.0, 1.5)}")

    under_way.append(command)
    change = min(max(under_way.popleft() - speed, -BRAKES * PERIOD), BRAKES * PERIOD)
    x, speed = x + (speed + change / 2) * PERIOD, speed + change
