"""A plain robot that is drawn from a seed. docs/studies.md lists the ranges."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from dadee_lab._robots.traits import Traits

TIME_STEP = 0.01  # s, a third of the shortest lag
BRAKES = (0.25, 5.0)  # m/s²
_TURN_LIMITS = (0.5, 10.0)  # rad/s²
LONGEST_DELAY = 0.5  # s

_Draw = Callable[[float, float], float]


def _jittering(robot: Traits, draw: _Draw) -> dict[str, Any]:
    jitter = draw(0.1, 0.25)
    return {"delay_jitter": jitter, "delay": min(robot.delay, round(LONGEST_DELAY - jitter, 2))}


def _loaded(robot: Traits, draw: _Draw) -> dict[str, Any]:
    loss = draw(0.25, 0.5)
    brake = max(robot.brakes[0], BRAKES[0] / (1 - loss))  # in range with the load, too
    return {"load_loss": loss, "load_time": draw(30, 80), "braking": (brake, robot.brakes[1])}


# Traits that the learnt response does not describe, each as its change to an ordinary robot.
ODD_TRAITS: dict[str, Callable[[Traits, _Draw], dict[str, Any]]] = {
    "jerk_limit": lambda _, draw: {"jerk_time": draw(0.2, 0.8)},
    "overshoot": lambda _, draw: {"damping": draw(0.3, 0.55), "lag": draw(0.12, 0.3)},
    "delay_jitter": _jittering,
    "lost_commands": lambda _, draw: {"command_loss": draw(0.1, 0.3)},
    "wheel_saturation": lambda _, draw: {"wheel_limit": draw(1.0, 1.05)},
    "curved_gain": lambda _, draw: {
        "gain_exponent": draw(0.6, 0.8) if draw(0, 1) < 0.5 else draw(1.25, 1.6)
    },
    "battery_sag": lambda _, draw: {"battery_sag": draw(0.15, 0.35)},
    "load": _loaded,
    "backlash": lambda _, draw: {"backlash": draw(0.01, 0.03)},
}


def odd_trait(seed: int) -> str:
    """Every third robot has one, each kind in turn. For the others it is empty."""
    return list(ODD_TRAITS)[seed // 3 % len(ODD_TRAITS)] if seed % 3 == 2 else ""


def stopping_distance(robot: Traits) -> float:
    """From top speed, and on the long side."""
    speed, brake = robot.top_speed, robot.brakes[0] * (1 - robot.load_loss)
    return speed * robot.response_time + speed**2 / (2 * brake)


def random_robot(seed: int) -> Traits:
    random = np.random.default_rng([seed, 14])

    def draw(low: float, high: float) -> float:
        return round(random.uniform(low, high), 3)

    def log_draw(low: float, high: float) -> float:
        return round(math.exp(random.uniform(math.log(low), math.log(high))), 3)

    def speeding_up(brake: float, limits: tuple[float, float]) -> float:
        return log_draw(max(brake / 2.5, limits[0]), min(brake * 2, limits[1]))

    length, max_speed = log_draw(0.18, 1.3), draw(0.3, 2.0)
    brake, turn_brake = log_draw(*BRAKES), log_draw(*_TURN_LIMITS)
    dead_band = (0.0, 0.0)
    if random.random() < 0.25:
        dead_band = (draw(0.02, min(0.12, max_speed / 5)), draw(0.04, 0.15) * (draw(0, 1) < 0.5))
    robot = Traits(
        time_step=TIME_STEP,
        footprint=(length, round(length * draw(0.6, 1.0), 3)),
        max_speed=max_speed,
        max_turn_rate=draw(0.8, 2.5),
        max_acceleration=speeding_up(brake, BRAKES),
        max_turn_acceleration=speeding_up(turn_brake, _TURN_LIMITS),
        braking=(brake, turn_brake),
        delay=round(draw(0, LONGEST_DELAY), 2),
        lag=log_draw(0.03, 0.5),
        gains=(draw(0.85, 1.15), draw(0.7, 1.2)),
        # No steady command could cancel a veer that lies within the dead band of the turn.
        veer=0.0 if dead_band[1] else draw(-0.06, 0.06),
        dead_band=dead_band,
        odometry_scales=(draw(0.98, 1.02), draw(0.97, 1.03)),
        odometry_veer=draw(-0.01, 0.01),
        odometry_noise=draw(0.01, 0.04),
        scan_pose=(0.0, 0.0, 0.0),
        scan_rate=float(random.choice((8, 10, 15))),
        scan_beams=int(random.choice((360, 450, 720))),
        scan_noise=draw(0.005, 0.015),
        scan_dropout=draw(0, 0.03),
        mast=(0.0, 0.0, 0.0),
    )
    reach = draw(8, 20)
    if odd := odd_trait(seed):
        robot = replace(robot, **ODD_TRAITS[odd](robot, draw))
    return replace(robot, scan_range=(0.05, round(max(reach, 1.5 * stopping_distance(robot)), 1)))
