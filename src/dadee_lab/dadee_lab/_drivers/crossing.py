"""A driver who crosses a crowd to and fro, and ignores it."""

import cmath
import math
from collections.abc import Iterable

import numpy as np

from dadee_core._base.types import Array, Command, Point, Pose
from dadee_core._geometry.planar import wrap_angle
from dadee_lab._robots.drivetrain import clipped
from dadee_lab._robots.traits import Traits

_SLANT = math.pi / 4  # rad, the most by which a crossing is off the perpendicular to the flow
_OUTSIDE = 1.0  # m by which a crossing reaches past the crowd at each end
_LOOKAHEAD = 3.0  # m along the line, to where the driver steers
_SHORTEST = 6.0  # m, of a crossing


def crossing(walks: Iterable[tuple[Array, Array]], seed: int) -> tuple[Point, Point]:
    """The ends of a line through the busy part of a crowd, roughly across its main flow."""
    random, ways = np.random.default_rng([seed, 17]), [places for _, places in walks]
    flow = cmath.rect(1, cmath.phase(sum((way[-1] - way[0]) ** 2 for way in ways)) / 2)
    places = np.concatenate(ways) / flow
    middle = complex(np.quantile(places.real, random.uniform(0.25, 0.75)), np.median(places.imag))
    ahead = cmath.rect(1, math.pi / 2 + random.uniform(-_SLANT, _SLANT))
    extent = (np.quantile(places.imag, (0.05, 0.95)) - middle.imag) / ahead.imag
    half = max(np.ptp(extent) / 2 + _OUTSIDE, _SHORTEST / 2)
    first, last = (complex(flow * (middle + ahead * (extent.mean() + s * half))) for s in (-1, 1))
    return (first.real, first.imag), (last.real, last.imag)


class CrossingDriver:
    """At top speed along a line: forward to its far end, and backward to its near one."""

    escaping = False

    def __init__(self, robot: Traits, ends: tuple[Point, Point]) -> None:
        self._robot, self._start = robot, complex(*ends[0])
        self._length, self._yaw = cmath.polar(complex(*ends[1]) - self._start)
        self._steering = 0.5 / (robot.response_time + 0.25)  # 1/s; the later, the gentler
        self._gear = 1.0

    def __call__(self, time: float, pose: Pose) -> Command:
        place = (complex(*pose[:2]) - self._start) * cmath.rect(1, -self._yaw)
        if not 0 < place.real < self._length:
            self._gear = 1.0 if place.real <= 0 else -1.0
        course = self._yaw - self._gear * math.atan2(place.imag, _LOOKAHEAD)
        turn_rate = self._steering * wrap_angle(course - pose[2])
        return self._gear * self._robot.max_speed, clipped(turn_rate, self._robot.max_turn_rate)
