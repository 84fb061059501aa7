"""Slow arcs that might free a robot which is held."""

import math

from cbf_controller._core.body import STOP, Twist
from cbf_controller._core.forecast import Forecast
from cbf_controller._core.rule import CREEP
from cbf_controller._search.drive import drivable, within_limits
from dadee_core._base.types import Command
from dadee_core.settings import ControllerSettings

_BENDS = (0.05, 0.1, 0.2, 0.35, 0.6, 1.0, 1.6)  # rad for each of the body's radii that it drives
_IGNORED = 0.2  # of the least command that was lately sent: a robot that is slower has ignored it
_LOUDER, _LOUDEST = 2.0, 0.3  # times such a command is then offered, up to this share of the bound
_PACES = (0.99, 0.5)  # of the most that the rule allows a creep


def ignored(forecast: Forecast) -> Command:
    """The size of each part that was sent a while ago and since, in vain. It may be a dead band."""
    sizes = []
    for axis, moved in enumerate(forecast.velocity.pair):
        oldest, *later = map(abs, forecast.start.commands[1 + axis :: 3])
        least = min([oldest, *filter(None, later)])
        sizes.append(least if abs(moved) < _IGNORED * least else 0.0)
    return sizes[0], sizes[1]


def _audible(command: Command, forecast: Forecast) -> Command:
    """Beyond what the base has ignored."""
    parts = []
    for part, size, top in zip(command, ignored(forecast), forecast.summary.limits, strict=True):
        least = min(_LOUDER * size, _LOUDEST * top)
        parts.append(part and math.copysign(max(abs(part), least), part))
    return parts[0], parts[1]


def creeps(
    wish: Twist, may_turn: tuple[bool, bool], forecast: Forecast, settings: ControllerSettings
) -> list[Twist]:
    """Those that go the way of the wish, the likest first.

    A move may gain a turn to a side that `may_turn` allows, and a turn on the spot a move.
    """
    summary, body = forecast.summary, forecast.body
    rate = summary.gains[0] / summary.gains[1] / body.reach  # of the turn, for each m/s
    is_earnest = any(may_turn) and body.pace(wish) > CREEP  # a slight turn is not worth a move
    gears = [math.copysign(1, wish.forward)] if wish.forward else [1.0, -1.0] * is_earnest
    bends = [0.0, *_BENDS, *(-bend for bend in _BENDS)]
    ways = [wish, *(Twist(gear, 0.0, bend * rate) for gear in gears for bend in bends)]
    ways.append(Twist(turn=wish.turn))

    def direction(way: Twist) -> float:
        return math.atan2(way.turn / rate, abs(way.forward))

    def at_a_creep(way: Twist, pace: float) -> Command:
        return summary.lifted(
            way.scaled(min(pace * CREEP / body.pace(forecast.steady(way)), 1)).pair
        )

    def is_allowed(way: Twist) -> bool:
        is_asked = way.turn * wish.turn >= 0 and abs(way.turn) <= abs(wish.turn)
        helps = may_turn[way.turn > 0] and (wish.forward or way.turn * wish.turn > 0)
        return bool(is_asked or helps)

    ways = [way for one in ways if (way := drivable(one, settings)) != STOP]
    ways.sort(key=lambda way: abs(direction(way) - direction(wish)))
    if not wish.forward and is_earnest and ignored(forecast)[1]:  # it needs room to turn faster
        ways = [way for way in ways if way.forward]
    slow = [at_a_creep(way, pace) for pace in _PACES for way in ways]
    louder = [_audible(command, forecast) for command in slow] if any(ignored(forecast)) else []
    offers = dict.fromkeys(within_limits(Twist.of(one), settings) for one in louder + slow)
    if wish.forward:  # the speed never grows
        return [way for way in offers if is_allowed(way) and abs(way.forward) <= abs(wish.forward)]
    return list(filter(is_allowed, offers))
