"""Holding each forecast against where the robot really went.

A second after each step, the commands that the base really got are replayed through the model of
that step. The robot has overrun the forecast if it is more than c deviations outside all that lies
between standing still and the members: ahead, to a side, or in its heading. That needs no obstacle,
so it also runs in the open.
"""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cbf_controller._core.body import in_body_frame
from cbf_controller._core.forecast import Forecast
from dadee_core._base.types import Array, Pose
from dadee_core._dynamics.history import CommandTrack, PoseTrack
from dadee_core._dynamics.motion import BRISK, HORIZON
from dadee_core._dynamics.response import LONGEST_DELAY

_LEAST_MOVE = 0.02  # m; a robot that stands overruns nothing
_RESOLUTION = 0.001  # m or rad; no pose is measured more finely
_HARMLESS = 0.01  # m that any forecast may be off without surprising anyone


class Outcome(NamedTuple):
    """The second after a step."""

    time: float  # of the step
    forecast: Forecast
    commands: list[float]  # that the base got
    moved: Pose  # in the body frame at the step

    def seen_from_its_end(self, ends: Array) -> Array:
        """Poses in the body frame at the step, as seen from where the robot really ended."""
        places = in_body_frame(ends[:, 0] + 1j * ends[:, 1], self.moved)
        return np.array([places.real, places.imag, ends[:, 2] - self.moved[2]]).T


class Score(NamedTuple):
    missed: bool
    surprise: float  # deviations by which the robot is outside the model's own members, any way
    lateness: float  # s that the robot needed for its way or its turn beyond the deviations


def outside(offsets: Array) -> Array:
    """How far the origin lies outside the range of some poses: forward, sideways and in yaw."""
    return np.asarray(np.maximum(offsets.min(axis=0), -offsets.max(axis=0)).clip(0))


def score(outcome: Outcome) -> Score | None:
    """None if the robot was hardly to move."""
    _, forecast, commands, (x, y, yaw) = outcome
    ends, (forward, lateral, swing) = forecast.replay(commands, HORIZON)
    reach = forecast.body.reach
    if not np.abs(ends.mean(axis=0)) @ (1, 1, reach) >= _LEAST_MOVE:
        return None
    offsets = outcome.seen_from_its_end(np.vstack([ends, np.zeros(3)]))
    # As in clearance.h, a yaw error also moves the place, by half the path for each radian.
    lateral = math.hypot(lateral, swing * math.hypot(x, y) / 2)
    overrun = outside(offsets) - forecast.factor * np.array([forward, lateral, swing])
    usual = np.hypot([max(forward, lateral)] * 2 + [swing], _HARMLESS / np.array([1, 1, reach]))
    # A heading tells how long one turn command must have been held in place of another.
    pace = max(math.hypot(x, y) + reach * abs(yaw), BRISK * HORIZON) / HORIZON
    turns = commands[2::3]
    rate = max((max(turns) - min(turns)) * forecast.summary.gains[1], BRISK / reach)
    turned = outside(offsets[:-1])[2] - forecast.factor * swing
    return Score(
        missed=bool(overrun.max() > _RESOLUTION),
        surprise=float(np.max(outside(offsets[: len(forecast.response)]) / usual)),
        lateness=float(max(overrun[0] / pace, turned / rate)),
    )


class Pending:
    """The forecasts whose second has not yet been measured."""

    def __init__(self) -> None:
        self._forecasts: deque[tuple[float, Forecast]] = deque(maxlen=1000)

    def expect(self, time: float, forecast: Forecast) -> None:
        forecast.drop_stops()
        self._forecasts.append((time, forecast))

    def forget(self) -> None:
        self._forecasts.clear()

    def settle(self, poses: PoseTrack, until: float, applied: CommandTrack) -> Iterator[Outcome]:
        """The poses are measured ones up to `until`."""
        while self._forecasts and self._forecasts[0][0] + HORIZON <= until:
            time, forecast = self._forecasts.popleft()
            if poses.covers(time, end := time + HORIZON):
                first, last = poses.pose_at(time), poses.pose_at(end)
                way = complex(in_body_frame(np.array(complex(*last[:2])), first))
                commands = applied.changes(time - LONGEST_DELAY, end, time)
                yield Outcome(time, forecast, commands, (way.real, way.imag, last[2] - first[2]))
