"""The transitions that the bench trains on."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from dadee_core.settings import LearnerSettings
from dadee_core.transitions import Transitions
from dadee_core.world import World
from dadee_learner.replay_buffer import ReplayBuffer
from dadee_learner.trainer import Trainer
from dadee_tools._launch.config import Config, load_config
from husky_pybullet_sim.simulator import Simulator, _Ticker

_LONGEST_HOLD = 20  # periods
_HELD_OUT = 0.3  # of the number that is trained on


def _drive_randomly(config: Config, count: int) -> Transitions:
    """On an open floor: commands uniform within the bounds, each held for 1 to 20 periods."""
    settings = config.replay_buffer
    simulator, buffer = (
        Simulator(config.simulator, World()),
        ReplayBuffer(replace(settings, capacity=count)),
    )
    random, control = np.random.default_rng([config.simulator.seed, 4]), _Ticker(settings.rate)
    hold = 0
    while len(buffer) < count:
        if odometry := simulator.step():
            buffer.add_pose(odometry.time, odometry.pose)
        if control.due(simulator.time):
            if not hold:
                v, w = random.uniform(-1, 1, 2).tolist()
                command = (v * settings.max_speed, w * settings.max_turn_rate)
                hold = int(random.integers(_LONGEST_HOLD)) + 1
            hold -= 1
            simulator.command(command)
            buffer.add_command(simulator.time, command)
    simulator.close()
    return buffer.since(0)


@lru_cache(maxsize=1)
def random_drive(seed: int, quick: bool) -> tuple[Transitions, Transitions]:
    """Enough to fill the buffer, and what the same drive gave after that."""
    config = load_config(None, {"seed": seed})
    count = 600 if quick else config.learner.capacity
    data = _drive_randomly(config, round(count * (1 + _HELD_OUT)))
    return data[:count], data[count:]


def filled_trainer(settings: LearnerSettings, data: Transitions) -> Trainer:
    trainer = Trainer(replace(settings, capacity=len(data)))
    trainer.add(data)
    return trainer
