"""What the plain robot's odometry counts, which need not be what its body does."""

import math
from dataclasses import replace

import numpy as np

from dadee_core._base.types import Command
from dadee_lab._robots.drivetrain import Drivetrain
from dadee_lab._robots.traits import Traits

_WANDERING = 1.0  # rad/√s, of the phase that takes `wheel_turn` from one end to the other
_MOST_TURN_ACCELERATION = 50.0  # rad/s², the most that a `Traits` takes


def _slipping_wheels(traits: Traits) -> Drivetrain:
    """The same motors, with no body to hold them back."""
    turning = min(traits.wheel_acceleration / (traits.footprint[1] / 2), _MOST_TURN_ACCELERATION)
    free = replace(
        traits,
        max_acceleration=traits.wheel_acceleration,
        max_turn_acceleration=turning,
        braking=(0.0, 0.0),
        load_loss=0.0,
    )
    return Drivetrain(free)


class Encoders:
    def __init__(self, traits: Traits, random: np.random.Generator) -> None:
        self._traits, self._random = traits, random
        self._wheels = _slipping_wheels(traits) if traits.wheel_acceleration else None
        self._phase = random.uniform(0, math.tau)

    def count(
        self, time: float, held: Command, at_motors: Command, body: tuple[float, float]
    ) -> tuple[float, float]:
        """The distance and turn of one time step, in which the body made those of `body`."""
        traits = self._traits
        if traits.open_loop:
            return held[0] * traits.time_step, held[1] * traits.time_step
        distance, turn = self._wheels.step(time, at_motors) if self._wheels else body
        least, most = traits.wheel_turn
        if least != most:
            self._phase += self._random.normal(0, _WANDERING * math.sqrt(traits.time_step))
        return distance, turn * (least + (most - least) * (1 + math.sin(self._phase)) / 2)
