"""Slow arcs that might free a robot which its margin holds. The rule picks among them."""

import math
from functools import lru_cache

from cbf_controller._safety.car import drivable, on_arc
from cbf_controller._safety.summary import Summary
from cbf_controller._sensing.scene import Scene
from dadee_core._base.types import Command

_CREEP = 0.15  # m/s, of the centre and of a corner about it
_SLOWER = (0.7, 0.5, 0.35, 0.25)  # of a way, for a robot that is unsure of where that leads
_BENDS = (0.0, *(side * 0.05 * 2 ** (k / 1.5) for k in range(8) for side in (1, -1)))  # per radius


def creep_limits(scene: Scene, summary: Summary) -> Command:
    (speed, turn), radius = scene.limits, scene.footprint.turning_radius
    v, w = summary.lifted((_CREEP / summary.gains[0], _CREEP / radius / summary.gains[1]))
    return min(v, speed), min(w, turn)


@lru_cache(maxsize=4)  # a held robot asks for the same ones at every step
def _arcs(summary: Summary, radius: float, v: float, turn: float) -> list[Command]:
    rate = v * summary.gains[0] / summary.gains[1] / radius
    rates = (summary.lifted((v, bend * rate))[1] for bend in _BENDS)
    return [(v, w) for w in dict.fromkeys(min(max(w, -turn), turn) + 0.0 for w in rates)]


def _slower(summary: Summary, way: Command) -> list[Command]:
    """Each still moves the base, and no part of it is larger than the way's."""
    lifted = (summary.lifted((share * way[0], share * way[1])) for share in _SLOWER)
    return [(min(v, way[0], key=abs), min(w, way[1], key=abs)) for v, w in lifted]


def _car_ways(scene: Scene, summary: Summary, wish: Command, tightest: float) -> list[Command]:
    own = on_arc(wish, creep_limits(scene, summary))
    shares = (0.0, 0.25, -0.25, 0.5, -0.5, 1.0, -1.0) if scene.settings.steering else ()
    others = [(own[0], share * abs(own[0]) / tightest) for share in shares]
    ways = sorted([own, *others], key=lambda way: abs(way[1] - own[1]))
    return [drivable(tightest, way) for way in ways if abs(way[1]) <= scene.limits[1]]


def ways_out(scene: Scene, summary: Summary, wish: Command) -> list[Command]:
    """Those that go the way of the wish, the likest first.

    Without `steering`, no part is larger than the wish's or of another sign. With it, a move may
    gain a turn, and a turn on the spot may gain a move. A car keeps to the wish's arc, or with
    `steering` to any that it can drive.
    """
    settings, (speed, turn) = scene.settings, creep_limits(scene, summary)
    (v, w), radius = summary.effective(wish), scene.footprint.turning_radius
    if tightest := settings.min_turning_radius:
        return _car_ways(scene, summary, wish, tightest) if v else []
    rate = math.copysign(min(abs(w), turn), w)
    spin = [(0.0, rate)] if w else []
    if not v:
        moves = [*_arcs(summary, radius, speed, turn), *_arcs(summary, radius, -speed, turn)]
        wanted = settings.steering and abs(w) >= turn / 2  # a slight turn is not worth a move
        moves = [move for move in moves if wanted and move[1] * w >= 0]
        slower = _slower(summary, (0.0, rate)) if w else []
        return spin + sorted(moves, key=lambda move: -abs(move[1])) + slower
    slow = math.copysign(min(abs(v), speed), v)
    moves = _arcs(summary, radius, slow, turn)
    if not settings.steering:
        moves = [move for move in moves if move[1] * w >= 0 and abs(move[1]) <= abs(w)]
    moves = sorted(moves, key=lambda move: abs(move[1] - w * slow / v))
    return moves + spin + _slower(summary, moves[0])
