"""A turn that is added to a blocked wish, so that it gets on."""

import math

import numpy as np

from cbf_controller._safety.forecast import Forecast
from cbf_controller._sensing.scene import Scene
from dadee_core._types import Command

_SWERVES = (0.07, 0.2, 0.45, 0.9, 1.4)  # rad; the least that opens the way is taken
_SOON = 0.6  # of the way that is looked at; a wish that still passes is bent if no more is free
_CLEARLY = 1.25  # times as long must the way on one side be as on the other


def swerve(scene: Scene, forecast: Forecast, wish: Command, is_blocked: bool) -> float:
    """The turn rate. It compares the straight ways on, with the robot turned either way."""
    (v, w), (top_speed, top_turn) = wish, scene.limits
    stopping = forecast.summary.stopping(0, v)
    ahead = math.copysign(2 * (stopping + scene.footprint.turning_radius), v)

    def free(*turns: float) -> list[float]:
        arcs = np.array([(turn, ahead, 0.0) for turn in turns])
        return [passage[0] for passage in forecast.arcs(arcs, scene.kept / 2)]

    (straight,) = free(0.0)
    for turn in _SWERVES if straight < (1 if is_blocked else _SOON) else ():
        left, right = free(turn, -turn)
        if max(left, right) >= min(_CLEARLY * max(min(left, right), straight) + 0.02, 1):
            if left == right:
                break
            side = 1.0 if left > right else -1.0
            rate = top_turn * min(2 * abs(v) / top_speed, 1)
            rate = min(rate, forecast.summary.rate_within(1, turn))  # or it would overshoot
            return side * max(w * side, forecast.summary.lifted((v, rate))[1])
    return w
