"""The commands that the rule is offered, in order. The first that passes is sent.

They are the proposal; the cone program's answer; a small lattice of commands, nearest first; and
creeps, if all that would leave the robot held.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from cbf_controller._core.body import STOP, Twist
from cbf_controller._core.forecast import Forecast
from cbf_controller._core.rule import (
    ADVANCING,
    CREEP,
    LEVEL,
    ROUNDING,
    Relief,
    Surroundings,
    check,
    exceptions,
)
from cbf_controller._search.cones import cone_problem
from cbf_controller._search.creeps import creeps
from cbf_controller._search.drive import drivable, sendable
from cbf_controller._search.socp import Solver
from dadee_core.settings import ControllerSettings

_ALONG_THE_ARC = (0.85, 0.7, 0.55, 0.4, 0.3, 0.2, 0.1, 0.05)  # shares of the proposal
_OFF_THE_ARC = 0.05  # of the bounds, by which a command must be nearer to leave the driver's arc
_TWITCH = 0.01  # m/s; nothing slower is offered
UNDER = 0.95  # of an exception's speed, so that the measured speed stays under it too
_ROUGH = 0.002  # m that a way may seem to lose along a wall, whose points are noisy
_LATTICE = (1.0, 0.35, 0.0)  # shares of each of its parts


class Proposal(NamedTuple):
    """What the wish and the assistance have made."""

    command: Twist
    turns: tuple[float, float]  # the least and the most turn rate that may be sent in its place
    help: str = ""  # what the assistance did, in words
    may_turn: tuple[bool, bool] = (False, False)  # whether a creep may add a turn: right, left
    least_gap: float = math.inf  # m down to which a creep may go, on its way to more room

    @classmethod
    def of(cls, command: Twist) -> "Proposal":
        """One whose turn may only be lessened."""
        return cls(command, (min(command.turn, 0.0), max(command.turn, 0.0)))


class Search:
    """For one step."""

    def __init__(
        self,
        settings: ControllerSettings,
        solve: Solver,
        proposal: Proposal,
        forecast: Forecast,
        around: Surroundings,
    ) -> None:
        self._settings, self._proposal, self._wish = settings, proposal, proposal.command
        self._forecast, self._around = forecast, around
        self._solve = solve

    def __iter__(self) -> Iterator[Twist]:
        yield self._wish
        nearest = self._nearest()
        is_held = self._pace(nearest) < UNDER * min(CREEP, self._pace(self._wish))
        if is_held and self._forecast.pace_now <= CREEP:
            yield from filter(self._is_polite, filter(self._stops_thriftily, self._creeps()))
        yield nearest

    def _creeps(self) -> Iterator[Twist]:
        """The rule lets a creep use up much of the margin. It is to take no more than it needs."""
        forecast, around, thrifty = self._forecast, self._around, []
        for creep in creeps(self._wish, self._proposal.may_turn, forecast, self._settings):
            arc = forecast.kept_up(creep, around.closed, around.margin)
            if arc.gain >= -LEVEL and (arc.least >= self._proposal.least_gap or arc.loss <= _ROUGH):
                thrifty.append(creep)
                yield creep
        for creep in thrifty:
            yield drivable(
                Twist.of(forecast.summary.lifted(creep.scaled(0.5).pair)), self._settings
            )

    def _stops_thriftily(self, creep: Twist) -> bool:
        forecast, closed = self._forecast, self._around.closed
        level = min(self._proposal.least_gap, forecast.slack_now(closed, 0.0) - ROUNDING)
        return bool((stop := forecast.stop(creep)) and not stop.breach(closed, level, 0.0))

    def _pace(self, command: Twist) -> float:
        return self._forecast.body.pace(self._forecast.steady(command))

    def _distance(self, command: Twist) -> float:
        forward, _, turn = (own - wished for own, wished in zip(command, self._wish, strict=True))
        return math.hypot(forward / self._settings.max_speed, turn / self._settings.max_turn_rate)

    def _sendable(self, command: Twist) -> Twist:
        command = sendable(command, self._forecast.summary, self._settings)
        return command if self._pace(command) > _TWITCH else STOP

    def _keeps_margin(self, command: Twist) -> bool:
        verdict = check(command, self._forecast, self._around)
        keeps = command != STOP and not verdict.hindrance and verdict.relief is not Relief.NEARER
        return keeps and self._is_polite(command)

    def _is_polite(self, command: Twist) -> bool:
        """A robot that edged towards people as fast as the rule allows would often be faster."""
        stop, around = self._forecast.stop(command), self._around
        speeds = stop.closing_speeds(around.movers, around.margin) if stop else []
        return max(speeds, default=0.0) <= ADVANCING / 3 or bool(around.dock_speed)

    def _nearest(self) -> Twist:
        """The cones are linearised where the wish, slowed on its own arc, just passes.

        Beyond that a path may lead through an obstacle, and its gap would say nothing.
        """
        wish, pace = self._wish, self._pace(self._wish)
        limits = (UNDER * top / pace for top in exceptions(self._around).values() if 0 < top < pace)
        shares = sorted((*_ALONG_THE_ARC, *limits), reverse=True)
        arc = [one for share in shares if (one := self._sendable(wish.scaled(share))) != STOP]
        slowed = [*arc, STOP][bisect_left(arc, True, key=self._keeps_margin)]
        if self._settings.min_turning_radius or self._around.dock_speed:  # these keep to their arc
            return slowed
        others = {
            Twist(a * wish.forward, 0.0, b * wish.turn) for a, b in product(_LATTICE, repeat=2)
        }
        lattice = sorted(others - {wish}, key=lambda one: (self._distance(one), one))
        given = self._proposal.turns, slowed, self._forecast, self._around
        if problem := cone_problem(wish, *given):
            lattice.insert(0, answer := Twist.of(self._solve(problem)))
            if abs(answer.forward) > abs(slowed.forward):
                finer = self._sendable(wish.scaled(answer.forward / wish.forward))
                slowed = finer if self._keeps_margin(finer) else slowed
        # While a robot brakes, a little of the turn is what keeps it on its arc.
        brakes = slowed == STOP and self._forecast.pace_now > CREEP
        level = self._distance(slowed) - _OFF_THE_ARC * (not brakes)
        offers = dict.fromkeys(map(self._sendable, lattice))
        nearer = (one for one in offers if self._distance(one) < level)
        return next(filter(self._keeps_margin, nearer), slowed)
