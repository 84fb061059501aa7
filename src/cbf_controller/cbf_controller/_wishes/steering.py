"""Steering round what lies in the way: a turn for an operator's wish, or a detour for a route."""

import cmath
import math

import numpy as np

from cbf_controller._kernel import arithmetic
from cbf_controller._safety.summary import Summary
from cbf_controller._sensing.scene import Scene
from cbf_controller._wishes.guidance import Aim
from dadee_core._base.types import Command, Pose

_SWERVES = (0.07, 0.2, 0.45, 0.9, 1.4)  # rad; the least that opens the way is taken
_CLEARLY = 1.25  # times as long must the way on one side be as on the other
_DETOURS = np.linspace(-1.4, 1.4, 29)  # rad off the route
_SIGHT, _ROOM = 3.0, 0.3  # turning radii for which a detour is followed, and of room that it likes
_STEADY = 0.5  # what a radian off the robot's heading costs, against one off the route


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


def detour(scene: Scene, pose: Pose, aim: Aim) -> Aim:
    """The aim, turned as little as opens a straight lane past the scan's points.

    Routes know only the world file. A lane with room to spare is preferred to one that just fits.
    """
    position, footprint = complex(*pose[:2]), scene.footprint
    route, size = cmath.phase(aim.carrot - position), footprint.turning_radius
    length = min(_SIGHT * size, abs(aim.carrot - position)) + footprint.front
    # Each point along and across each lane.
    seen = np.outer(np.exp(-1j * (route + _DETOURS)), scene.distance.points - position)
    within = (seen.real > 0) & (seen.real < length)
    aside = np.where(within, np.abs(seen.imag - footprint.middle.imag), np.inf).min(axis=1)
    room = aside - footprint.size[1] / 2 - scene.kept
    if room[len(room) // 2] >= _ROOM * size or room.max() < 0:
        return aim
    costs = np.abs(_DETOURS) + _STEADY * np.abs(_DETOURS + aim.heading_error(position, pose[2]))
    costs += np.where(room < 0, np.inf, (1 - room / (_ROOM * size)).clip(0))
    turn = cmath.rect(1, _DETOURS[costs.argmin()])
    return aim._replace(carrot=position + (aim.carrot - position) * turn)
