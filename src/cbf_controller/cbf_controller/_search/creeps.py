"""Slow arcs that might free a robot which is held."""

import math
from collections.abc import Iterator

from cbf_controller._core.body import STOP, Twist
from cbf_controller._core.forecast import Forecast
from cbf_controller._core.rule import CREEP
from cbf_controller._search.drive import drivable, within_limits
from dadee_core.settings import ControllerSettings

_BENDS = (0.05, 0.1, 0.2, 0.35, 0.6, 1.0, 1.6)  # rad for each of the body's radii that it drives
_PACE = 0.99 * CREEP


def creeps(
    wish: Twist, may_turn: tuple[bool, bool], forecast: Forecast, settings: ControllerSettings
) -> Iterator[Twist]:
    """Those that go the way of the wish, the likest first.

    A move may gain a turn to a side that `may_turn` allows, and a turn on the spot a move.
    """
    summary, body = forecast.summary, forecast.body
    rate = summary.gains[0] / summary.gains[1] / body.reach  # of the turn, for each m/s
    is_earnest = any(may_turn) and body.pace(wish) > CREEP  # a slight turn is not worth a move
    gears = [math.copysign(1, wish.forward)] if wish.forward else [1.0, -1.0] * is_earnest
    bends = [0.0, *_BENDS, *(-bend for bend in _BENDS)]
    ways = [wish, *(Twist(gear, 0.0, bend * rate) for gear in gears for bend in bends)]
    ways = [
        way for one in (*ways, Twist(turn=wish.turn)) if (way := drivable(one, settings)) != STOP
    ]

    def direction(way: Twist) -> float:
        return math.atan2(way.turn / rate, abs(way.forward))

    for way in sorted(dict.fromkeys(ways), key=lambda way: abs(direction(way) - direction(wish))):
        slow = way.scaled(min(_PACE / body.pace(forecast.steady(way)), 1))
        creep = within_limits(Twist.of(summary.lifted(slow.pair)), settings)
        is_asked = creep.turn * wish.turn >= 0 and abs(creep.turn) <= abs(wish.turn)
        helps = may_turn[creep.turn > 0] and (wish.forward or creep.turn * wish.turn > 0)
        if (is_asked or helps) and not abs(creep.forward) > abs(wish.forward) > 0:
            yield creep
