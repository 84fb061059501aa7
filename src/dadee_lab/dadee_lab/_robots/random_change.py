"""What may happen to a robot in the middle of a run. docs/studies.md lists the ranges."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from dadee_lab._robots.random_robot import BRAKES, LONGEST_DELAY
from dadee_lab._robots.traits import Traits

_Draw = Callable[[float, float], float]


def _loaded(robot: Traits, draw: _Draw) -> dict[str, Any]:
    left = max(draw(0.5, 0.75), BRAKES[0] / (robot.brakes[0] * (1 - robot.load_loss)))
    return {
        "max_acceleration": left * robot.max_acceleration,
        "max_turn_acceleration": left * robot.max_turn_acceleration,
        "braking": (left * robot.brakes[0], left * robot.brakes[1]),
    }


def _gains(robot: Traits, factor: float) -> tuple[float, float]:
    return factor * robot.gains[0], factor * robot.gains[1]


CHANGES: dict[str, Callable[[Traits, _Draw], dict[str, Any]]] = {
    "load": _loaded,
    "slower_link": lambda robot, draw: {
        "delay": round(min(robot.delay + draw(0.1, 0.2), LONGEST_DELAY - robot.delay_jitter), 2)
    },
    "weak_motor": lambda robot, draw: {
        "gains": _gains(robot, draw(0.7, 0.9)),
        "veer": 0.0 if robot.dead_band[1] else draw(-0.2, 0.2),
    },
    "fresh_battery": lambda robot, draw: {"gains": _gains(robot, draw(1.1, 1.2))},
}


def changed(robot: Traits, change: str, random: np.random.Generator) -> Traits:
    return replace(robot, **CHANGES[change](robot, random.uniform))
