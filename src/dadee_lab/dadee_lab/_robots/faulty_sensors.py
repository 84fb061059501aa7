"""Real sensors' faults, drawn for a robot of the fleet. docs/studies.md lists them."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from dadee_lab._robots.traits import Traits

_Draw = Callable[[float, float], float]
_ALL = (-180.0, 180.0)


def _masked(draw: _Draw, least: float, most: float) -> tuple[float, float]:
    half = draw(least, most) / 2
    return 180 - half, 180 + half


def _posts(robot: Traits, draw: _Draw) -> dict[str, Any]:
    x, y = (side / 2 * draw(0.3, 0.6) for side in robot.footprint)
    return {"masts": 4, "mast": (x, y, math.hypot(x, y) * draw(0.03, 0.1))}


def _near_blind(robot: Traits, draw: _Draw) -> dict[str, Any]:
    least = robot.footprint[1] / 2 + draw(0.1, 0.2)
    return {"scan_driver": "nan", "scan_range": (least, 100.0)}


def _two_lidars(robot: Traits, draw: _Draw) -> dict[str, Any]:
    """On opposite corners, each facing away from the body."""
    corner = robot.footprint[0] / 2, robot.footprint[1] / 2, math.pi / 4
    return {"rear_lidar": True, "scan_pose": corner, "scan_mask": (135.0, 225.0)}


# Each as its change to an ordinary robot.
SENSOR_FAULTS: dict[str, Callable[[Traits, _Draw], dict[str, Any]]] = {
    "misses": lambda _, draw: {"scan_misses": draw(0.3, 0.5)},
    "ghosts": lambda _, draw: {"scan_ghosts": 1 + (draw(0, 1) < 0.5)},
    "near_blind": _near_blind,
    "masked": lambda _, draw: {"scan_mask": _masked(draw, 60, 120)},
    "no_return": lambda _, draw: {"scan_driver": "zero" if draw(0, 1) < 0.5 else "nan"},
    "posts": _posts,
    "two_lidars": _two_lidars,
    "camera": lambda _, draw: {"camera_field": 58.0, "scan_mask": _ALL},
}


def sensor_fault(seed: int) -> str:
    return list(SENSOR_FAULTS)[seed % len(SENSOR_FAULTS)]


def with_faulty_sensors(robot: Traits, seed: int) -> tuple[Traits, dict[str, Any]]:
    """The robot, and what its owner would tell the stack of its sensors."""
    random, fault = np.random.default_rng([seed, 16]), sensor_fault(seed)
    changes = SENSOR_FAULTS[fault](robot, lambda low, high: round(random.uniform(low, high), 3))
    robot = replace(robot, **changes)
    told: dict[str, Any] = {"scan_pose": robot.scan_pose}
    if fault == "no_return":
        told[f"scan_{robot.scan_driver}"] = "clear"
    return robot, told
