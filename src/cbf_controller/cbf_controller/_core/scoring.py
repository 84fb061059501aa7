"""Holding each forecast against where the robot really went.

A second after each step, the commands that the base really got are replayed through the model of
that step. The robot has overrun the forecast if the corner that moved most is further on than
every member has it, by more than c deviations. That needs no obstacle, so it also runs in the open.
"""

import cmath
import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from cbf_controller._core.forecast import HEADROOM, Ends, Forecast
from dadee_core._base.types import Pose
from dadee_core._dynamics.history import CommandTrack, PoseTrack
from dadee_core._dynamics.motion import BRISK, HORIZON
from dadee_core._dynamics.response import LONGEST_DELAY
from dadee_core._geometry.footprint import Footprint

_LEAST_MOVE = 0.02  # m; a robot that stands overruns nothing
_HARMLESS = 0.01  # m that any forecast may be off without surprising anyone


class Score(NamedTuple):
    missed: bool
    surprise: float  # deviations by which the robot is outside the model's own members, any way
    lateness: float  # s that the robot needed for its way or its turn beyond the deviations, or 0


class Scoring:
    def __init__(self, box: Footprint) -> None:
        self._radius = box.turning_radius
        self._corners = [
            complex(x, y) for x in (box.rear, box.front) for y in (box.right, box.left)
        ]
        self._pending: deque[tuple[float, Forecast]] = deque(maxlen=1000)

    def expect(self, time: float, forecast: Forecast) -> None:
        forecast.drop_stops()
        self._pending.append((time, forecast))

    def forget(self) -> None:
        self._pending.clear()

    def settle(self, poses: PoseTrack, until: float, applied: CommandTrack) -> Iterator[Score]:
        """The poses are measured ones up to `until`."""
        while self._pending and self._pending[0][0] + HORIZON <= until:
            time, forecast = self._pending.popleft()
            end, factor = time + HORIZON, forecast.factor
            if not poses.covers(time, end):
                continue
            commands = applied.changes(time - LONGEST_DELAY, end, time)
            ends = forecast.replay(commands, HORIZON)
            (x, y, yaw), last = poses.pose_at(time), poses.pose_at(end)
            shift = complex(last[0] - x, last[1] - y) * cmath.rect(1, -yaw)
            real = shift.real, shift.imag, last[2] - yaw
            members = ends.poses.tolist()
            if (overrun := self._overrun(members, real, ends.deviations)) is None:
                continue
            pace = max(abs(shift) + self._radius * abs(real[2]), BRISK * HORIZON) / HORIZON
            late = max(overrun[0] - factor * overrun[1], 0.0) / pace
            turned_late = self._turning_lateness(forecast, commands, ends, real[2], factor)
            yield Score(
                overrun[0] > factor * overrun[1],
                self._surprise(members[: forecast.own_members], real, ends.deviations),
                max(late, turned_late),
            )

    def _turning_lateness(
        self, forecast: Forecast, commands: list[float], ends: Ends, yaw: float, factor: float
    ) -> float:
        """How long one turn command must have been held for another, to give this heading.

        c is not calibrated on headings, so only what exceeds the headroom's deviations counts.
        """
        yaws, turns = ends.poses[:, 2].tolist(), commands[2::3]
        beyond = max(yaw - max(yaws), min(yaws) - yaw) - (factor + HEADROOM) * ends.deviations[2]
        rate = (max(turns) - min(turns)) * forecast.summary.gains[1]
        return beyond / max(rate, BRISK / self._radius)

    def _overrun(
        self, members: list[Pose], real: Pose, deviations: Pose
    ) -> tuple[float, float] | None:
        """The overrun in m and its deviation; None if the robot was hardly to move."""
        x, y, yaw = (sum(part) / len(members) for part in zip(*members, strict=True))
        place, heading = complex(x, y), cmath.rect(1, yaw)
        corner = max(self._corners, key=lambda c: abs(place + heading * c - c))
        way = place + heading * corner - corner
        if not abs(way) >= _LEAST_MOVE:
            return None
        back = way.conjugate() / abs(way)
        real_way, *ways = (
            ((complex(x, y) + cmath.rect(1, yaw) * corner) * back).real
            for x, y, yaw in (real, *members)
        )
        # As in clearance.cpp: a yaw error turns the body about the middle of the path.
        local = (heading * back).conjugate()
        arm = ((corner + place / heading / 2).conjugate() * local).imag
        parts = local.real * deviations[0], local.imag * deviations[1], arm * deviations[2]
        return real_way - max(ways), math.hypot(*parts)

    def _surprise(self, members: list[Pose], real: Pose, deviations: Pose) -> float:
        """A yaw error also moves the place, by half the path for each radian."""
        swept = deviations[2] * math.hypot(*real[:2]) / 2
        place = math.hypot(max(deviations[:2]), swept, _HARMLESS)
        yaw = math.hypot(deviations[2], _HARMLESS / self._radius)
        return max(
            max(value - max(theirs), min(theirs) - value) / deviation
            for value, theirs, deviation in zip(
                real, zip(*members, strict=True), (place, place, yaw), strict=True
            )
        )
