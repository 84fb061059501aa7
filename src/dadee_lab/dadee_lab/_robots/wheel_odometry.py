"""Real wheels' odometry, drawn for a robot of the fleet. docs/studies.md lists the kinds."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from dadee_lab._robots.traits import Traits

_Draw = Callable[[float, float], float]


def _limited_grip(robot: Traits, draw: _Draw) -> dict[str, Any]:
    body = max(robot.max_acceleration, robot.brakes[0])
    return {"wheel_acceleration": draw(min(2 * body, 20), 20)}


def _wrong_radius(robot: Traits, draw: _Draw) -> dict[str, Any]:
    scale = 1 + draw(0.1, 0.35) * (1 if draw(0, 1) < 0.5 else -1)
    distance, turn = robot.odometry_scales
    return {"odometry_scales": (round(scale * distance, 3), round(scale * turn, 3))}


def _skid(robot: Traits, draw: _Draw) -> dict[str, Any]:
    least = draw(1.2, 1.6)
    return {"wheel_turn": (least, draw(least + 0.2, 2)), "skid": draw(0.02, 0.06)}


def _open_loop(robot: Traits, draw: _Draw) -> dict[str, Any]:
    exact = {"odometry_scales": (1.0, 1.0), "odometry_veer": 0.0, "odometry_noise": 0.0}
    return exact | {"open_loop": True}


# Each as its change to an ordinary robot, whose odometry is within 3% of the truth.
ODOMETRY_KINDS: dict[str, Callable[[Traits, _Draw], dict[str, Any]]] = {
    "true": lambda *_: {},
    "limited_grip": _limited_grip,
    "wrong_radius": _wrong_radius,
    "skid": _skid,
    "open_loop": _open_loop,
}


def odometry_kind(seed: int) -> str:
    """Each kind in turn."""
    return list(ODOMETRY_KINDS)[seed % len(ODOMETRY_KINDS)]


def with_wheel_odometry(robot: Traits, seed: int) -> Traits:
    random, kind = np.random.default_rng([seed, 22]), ODOMETRY_KINDS[odometry_kind(seed)]
    return replace(robot, **kind(robot, lambda low, high: round(random.uniform(low, high), 3)))
