"""Steering round what lies in the way: a turn for an operator's wish."""

import math

import numpy as np

from cbf_controller._kernel import arithmetic
from cbf_controller._safety.summary import Summary
from cbf_controller._sensing.scene import Scene
from dadee_core._base.types import Command, Pose

_SWERVES = (0.07, 0.2, 0.45, 0.9, 1.4)  # rad; the least that opens the way is taken
_CLEARLY = 1.25  # times as long must the way on one side be as on the other


def swerve(scene: Scene, summary: Summary, pose: Pose, wish: Command) -> float:
    """The turn rate. It compares the straight ways on, with the robot turned either way."""
    (v, w), (top_speed, top_turn) = wish, scene.limits
    ahead = math.copysign(2 * (summary.stopping(0, v) + scene.footprint.turning_radius), v)

    def free(*turns: float) -> list[float]:
        arcs = np.array([(turn, ahead, 0.0) for turn in turns])
        passages = arithmetic.follow_arcs(scene.surroundings(pose), arcs, scene.kept / 2, math.inf)
        return [passage[0] for passage in passages]

    (straight,) = free(0.0)
    for turn in _SWERVES if _CLEARLY * straight < 1 else ():
        left, right = free(turn, -turn)
        if max(left, right) >= _CLEARLY * max(min(left, right), straight) + 0.02:
            side = 1.0 if left > right else -1.0
            rate = top_turn * min(2 * abs(v) / top_speed, 1)
            rate = min(rate, summary.rate_within(1, turn) / summary.gains[1])  # or it overshoots
            return side * max(w * side, summary.lifted((v, rate))[1])
    return w
