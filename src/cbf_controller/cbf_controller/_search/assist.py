"""Assistance: from a wish to the proposal that the search starts from."""

import cmath
import math

import numpy as np

from cbf_controller._core.body import STOP, Twist
from cbf_controller._core.forecast import Forecast
from cbf_controller._core.rule import CREEP, Hindrance, Surroundings, check
from cbf_controller._search.brake_trials import BrakeTrials
from cbf_controller._search.drive import drivable
from cbf_controller._search.search import UNDER, Proposal
from dadee_core._geometry.planar import clip, wrap_angle
from dadee_core.settings import ControllerSettings

TRYING = Proposal(STOP, (0.0, 0.0), "trying the brakes, to learn how the robot stops")

_SWERVES = (0.07, 0.2, 0.45, 0.9, 1.4)  # rad; the least that opens the way is taken
_CLEARLY = 1.25  # times as long must the way on one side be as on the other
_ALONG = np.linspace(0, 1, 16)  # shares of that way at which it is looked at
_FURTHEST = math.pi / 2  # from the heading that the driver has chosen
_STRAIGHT = 0.1  # of the bound: a driver who asks for less of a turn keeps the heading
_SWING = 3.0  # times the bound a second, by which steering changes the turn rate
_PATIENCE, _SINKING = 1.5, 0.005  # s that a robot is held, and m/s of its margin that it then lends


def _swerve(wish: Twist, forecast: Forecast, around: Surroundings) -> float:
    """The angle that opens the way, or 0. It compares the straight ways on to either side."""
    body = forecast.body
    level = min(1.5 * around.margin, forecast.slack_now(around.closed, 0.0) - around.margin / 4)
    ahead = 2 * (forecast.summary.stopping(0, wish.forward) + body.reach)
    points = around.closed[np.abs(around.closed) < ahead + body.reach + level]
    way = math.copysign(ahead, wish.forward)

    def free(angle: float) -> float:
        gaps = np.array(
            body.outline.gaps_along(points * cmath.rect(1, -angle), (way, 0, 0), _ALONG, level)
        )
        return float(np.cumprod(gaps >= level).mean())

    straight = free(0.0)
    for angle in _SWERVES if _CLEARLY * straight < 1 else ():
        left, right = free(angle), free(-angle)
        if max(left, right) >= _CLEARLY * max(min(left, right), straight):
            return math.copysign(angle, left - right)
    return 0.0


def _turn_for(angle: float, wish: Twist, forecast: Forecast, settings: ControllerSettings) -> float:
    """The turn rate for a swerve. It is the driver's own if that is more, or there is no swerve."""
    if not _SWERVES[0] / 2 <= abs(angle) <= _SWERVES[-1] + 1e-6:
        return wish.turn
    side, summary = math.copysign(1, angle), forecast.summary
    rate = settings.max_turn_rate * min(2 * abs(wish.forward) / settings.max_speed, 1)
    rate = min(rate, summary.rate_within(1, 2 * abs(angle)) / summary.gains[1])  # or it spins
    return side * max(wish.turn * side, rate)


class Assistant:
    def __init__(self, trials: BrakeTrials) -> None:
        self._trials, self._heading, self._gear = trials, 0.0, 0.0
        self._free_at, self._is_steering = math.inf, False
        self._found_at: float | None = None  # the gap when the robot was first held

    def __call__(
        self,
        now: float,
        proposal: Proposal,
        last: Twist,
        forecast: Forecast,
        around: Surroundings,
        settings: ControllerSettings,
    ) -> Proposal:
        """`last` is the command that was last sent."""
        wish, yaw = proposal.command, forecast.start.pose[2]
        was_steering, self._is_steering = self._is_steering, False
        keeps_heading = abs(wish.turn) < _STRAIGHT * settings.max_turn_rate
        if not (keeps_heading and wish.forward * self._gear > 0 and settings.mode == "filter"):
            self._heading, self._gear = yaw, wish.forward
        hindrance = check(wish, forecast, around).hindrance if wish != STOP else None
        if not hindrance or forecast.pace_now > CREEP or now < self._free_at:
            self._free_at, self._found_at = now, None
        if wish == STOP:
            return proposal
        if around.dock_speed:
            share = UNDER * around.dock_speed / forecast.body.pace(forecast.steady(wish))
            return Proposal.of(wish.scaled(min(share, 1.0)))
        may_try = hindrance and not settings.shadow  # a shadow's zero stops nothing
        if self._trials.is_on(now, forecast.velocity) or (
            may_try and self._trials.begins(now, forecast.summary, forecast.velocity)
        ):
            return TRYING
        if hindrance:
            if self._found_at is None:
                self._found_at = min(forecast.slack_now(around.closed, 0.0), around.margin)
            lent = _SINKING * max(now - self._free_at - _PATIENCE, 1.0)
            proposal = proposal._replace(least_gap=self._found_at - lent)
        if not settings.steering:
            return proposal
        turn, turned = wish.turn, wrap_angle(yaw - self._heading)
        if hindrance:
            proposal = proposal._replace(may_turn=(turned > -_FURTHEST, turned < _FURTHEST))
        # Guidance goes round obstacles by itself, and the robot does not dodge people.
        if wish.forward and settings.mode == "filter" and hindrance not in (None, Hindrance.MOVER):
            angle = clip(turned + _swerve(wish, forecast, around), -_FURTHEST, _FURTHEST) - turned
            turn = _turn_for(angle, wish, forecast, settings)
        if turn == wish.turn and not (was_steering and wish.forward * last.forward > 0):
            return proposal
        # The turn also goes back to the driver's gradually, or it would flip between the two.
        swing = _SWING * settings.max_turn_rate / settings.rate
        turn = clip(turn, last.turn - swing, last.turn + swing)
        turn = turn if turn == wish.turn else forecast.summary.lifted((0.0, turn))[1]
        steered = drivable(wish._replace(turn=turn), settings)
        if steered == wish or (not hindrance and check(steered, forecast, around).hindrance):
            return proposal
        self._is_steering, turns = True, (min(steered.turn, 0.0), max(steered.turn, 0.0))
        return proposal._replace(command=steered, turns=turns, help="steering round an obstacle")
