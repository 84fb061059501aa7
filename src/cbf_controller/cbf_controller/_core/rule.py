"""The one safety rule.

A command is sent only if the robot, doing it until the watchdog would end it and then told to
stop, stays `margin` inside space that is known to be free, and advances on nobody. That must
hold for every member of the ensemble, widened by c deviations. If no command passes, zero is
sent: the stop that the last period checked.
"""

from collections.abc import Iterable
from enum import Enum, auto
from typing import NamedTuple

from cbf_controller._core.body import STOP, Twist
from cbf_controller._core.forecast import Forecast
from dadee_core._base.types import Array

REMEMBERING, AMONG_PEOPLE, CREEP = 0.3, 0.1, 0.15  # m/s, in the table of exceptions
FLOOR = 1 / 3  # of the margin, which a creep keeps
LEVEL = 0.005  # m that an arc along a wall may seem to lose
ADVANCING = 0.1  # m/s towards someone
ROUNDING = 1e-6  # m or m/s


class Surroundings(NamedTuple):
    """Everything is in the body frame."""

    closed: Array  # points along the edge of the space that is known to be free
    stale: Array  # the same for the space that has been seen free in the last few seconds
    movers: Array  # (n, 6): x, y, the two of the velocity, radius, and growth
    margin: float
    are_people_about: bool = False
    has_failed_sensor: bool = False
    dock_speed: float = 0.0  # while the robot is asked to dock


class Relief(Enum):
    """What an exception grants."""

    REMEMBERED = auto()  # the cells that it sweeps need not have been seen lately
    NEARER = auto()  # a part of the margin is enough; from nearer than that, to come no nearer
    TOUCHING = auto()


class Hindrance(Enum):
    CLOSED = auto()
    STALE = auto()
    FAILED_SENSOR = auto()
    MOVER = auto()
    NO_FORECAST = auto()  # the stop does not end, or the model knows nothing of the command


class Verdict(NamedTuple):
    hindrance: Hindrance | None = None  # None if the command passes
    which: int = -1  # the number of the point or the mover that is in the way
    relief: Relief | None = None  # of the margin, if it passes only by that


def exceptions(around: Surroundings) -> dict[Relief, float]:
    """Each holds if no part of the body is faster than this. None does if a sensor has failed."""
    table = {
        Relief.REMEMBERED: AMONG_PEOPLE if around.are_people_about else REMEMBERING,
        Relief.NEARER: CREEP,  # and only on an arc that loses no room
        Relief.TOUCHING: around.dock_speed,
    }
    return {} if around.has_failed_sensor else table


def check(command: Twist, forecast: Forecast, around: Surroundings) -> Verdict:
    """Whether a command passes, and if not, what is in the way."""
    pace, c = forecast.pace(command), forecast.factor
    granted = {relief for relief, limit in exceptions(around).items() if pace <= limit + ROUNDING}
    if not (stop := forecast.stop(command)):
        return Verdict(Hindrance.NO_FORECAST)
    if Relief.TOUCHING in granted and around.dock_speed:
        return Verdict(relief=Relief.TOUCHING)
    for mover, speed in enumerate(stop.closing_speeds(around.movers, around.margin)):
        if speed > ADVANCING:
            return Verdict(Hindrance.MOVER, mover)
    relief = None
    if near := stop.breach(around.closed, around.margin, c):
        floor = _floor(command, forecast, around) if Relief.NEARER in granted else None
        if floor is None or stop.breach(around.closed, floor, c):
            return Verdict(Hindrance.CLOSED, near.point)
        relief = Relief.NEARER
    if Relief.REMEMBERED not in granted and (near := stop.breach(around.stale, 0.0, 0.0)):
        return Verdict(Hindrance.STALE, near.point)
    if around.has_failed_sensor:  # its field moves with the robot, which could edge after it
        arc = forecast.kept_up(command, around.stale, around.margin)
        return Verdict(Hindrance.FAILED_SENSOR if arc.least < 0 else None)
    return Verdict(relief=relief)


def _floor(command: Twist, forecast: Forecast, around: Surroundings) -> float | None:
    """The gap that a creep must keep. Under it the gain must be clear, or noise would add up."""
    gain, floor = (
        forecast.kept_up(command, around.closed, around.margin).gain,
        FLOOR * around.margin,
    )
    if gain < floor / 2:
        return floor if gain > -LEVEL else None
    return min(floor, forecast.slack_now(around.closed, forecast.factor) - ROUNDING)


def first_that_passes(
    proposals: Iterable[Twist], forecast: Forecast, around: Surroundings
) -> tuple[Twist, Verdict]:
    """The only way by which a command leaves the controller."""
    for command in proposals:
        if command == STOP:
            break
        if not (verdict := check(command, forecast, around)).hindrance:
            return command, verdict
    return STOP, Verdict()
