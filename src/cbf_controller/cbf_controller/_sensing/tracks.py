"""What moves: a track for each, and the disc in which it is forecast to be.

_kernel/pieces.c finds what has moved, and tracks.c follows it. A time t from now, a mover is within

    its radius + c · (deviation of its place + t · deviation of its velocity)

of where its velocity leads. The second deviation includes how wrong its own forecasts have been.
One that is about to meet a wall is forecast to go any way, at its speed.
Each second, every track is held against its forecast, and that calibrates c as the robot's own is.

Those discs miss now and then, and the worst miss is someone who turns back into a robot that was to
pass behind them. So each mover also has a disc where it was last seen, which grows at the speed at
which people here do turn back. That speed is calibrated too. It is zero where nobody does.
Someone who has stopped keeps only that disc's growth.
"""

import math

import numpy as np

from cbf_controller._safety.calibration import Calibration, RareBound
from cbf_controller._sensing.scene import NO_MOVERS, Scene
from cbf_controller._sensing.sweeps import BEARINGS
from dadee_core._base.types import Array
from dadee_core._dynamics.motion import HORIZON
from dadee_core._geometry.planar import wrap_angle

# `Track`, `Snapshot` and `Fixture` of sensing.h.
_NUMBER, _STAMP, _RADIUS, _PP, _SPREAD, _IS_MOVER, _MISSED, _RETREAT = range(4, 12)
_VELOCITY, _HAS_MOVED, _BORN, _SEEN, _STIRRED = slice(12, 14), 17, 20, 21, 23
_TRACK_SIZE, _MOST_TRACKS, _HEADER, _FIXTURES = 43, 128, 8, (8192, 3)
_LEAST_FACTOR = 0.1  # a confidence of 0.5 gives c = 0, and a disc that could not grow
_RETREAT_STEP = 0.15  # m/s by which the speed of turning back rises when someone is faster
_SNAPSHOTS, _SPACING = 6, 0.19  # kept of each sensor, and the s between two


class Snapshots:
    """How far one sensor has seen within the last second. The first row is for the newest sweep."""

    def __init__(self) -> None:
        self.rows, self.count = np.zeros((1 + _SNAPSHOTS, _HEADER + BEARINGS)), 0
        self._last: tuple[complex, float, float] | None = None
        self._kept_at = -math.inf

    @property
    def free(self) -> Array:
        """m at each degree from the robot's heading, as of the newest sweep."""
        return self.rows[0, _HEADER:]

    def begin(self, stamp: float, origin: complex, yaw: float, range_min: float) -> None:
        """Make room for a sweep from this place and heading, in the odometry's frame."""
        before, heading, then = self._last or (origin, yaw, -math.inf)
        if not 0 <= stamp - then <= _SNAPSHOTS * _SPACING:
            self.count, self._kept_at = 0, -math.inf
        elif then - self._kept_at >= _SPACING:
            self.rows[1:] = self.rows[:-1]
            self.count, self._kept_at = min(self.count + 1, _SNAPSHOTS), then
        self._last, stride = (origin, yaw, stamp), origin - before
        place = origin.real, origin.imag, stride.real, stride.imag
        self.rows[0, :_HEADER] = *place, stamp, yaw, range_min, wrap_angle(yaw - heading)


class Tracks:
    def __init__(self, scene: Scene) -> None:
        self._scene, self.calibration = scene, Calibration(scene.settings)
        self._rows, self._last_number = np.zeros((_MOST_TRACKS, _TRACK_SIZE)), 0.0
        self._retreat = RareBound(_RETREAT_STEP)
        self._walked = -math.inf, -math.inf  # from when to when people have lately been seen to
        self.clear()

    def clear(self) -> None:
        self._count, self._fixtures = 0, np.zeros(_FIXTURES)

    @property
    def _factor(self) -> float:
        return max(self.calibration.factor, _LEAST_FACTOR)

    def lent(self, past: Snapshots) -> tuple[Array, int, Array, int, Array, float, float, float]:
        """For `arithmetic.take_sweep`, whose last results go to `updated`."""
        tracking = self._factor, HORIZON, self._last_number
        return past.rows, past.count, self._rows, self._count, self._fixtures, *tracking

    def updated(self, count: int, last_number: float) -> None:
        self._count, self._last_number = count, last_number
        for missed, retreat in self._rows[:count, _MISSED : _RETREAT + 1].tolist():
            if missed >= 0:
                self.calibration.update(bool(missed))
                self._retreat.update(retreat, self._scene.settings.confidence)
        for has_moved, born, stirred in self._rows[:count, (_HAS_MOVED, _BORN, _STIRRED)].tolist():
            first, last = self._walked
            if has_moved and first <= stirred <= last + self._scene.settings.people_time:
                self._walked = first, max(last, stirred)
            elif has_moved:
                self._walked = born, stirred

    def are_people_about(self, now: float) -> bool:
        """They are taken to stay for as long again as they have been about, up to `people_time`.

        So one who passes by is soon gone, and those who keep coming back are not.
        """
        first, last = self._walked
        return now >= first and max(now - last, 0) < min(
            last - first, self._scene.settings.people_time
        )

    def movers(self, now: float) -> Array:
        """Each row is a `Mover` of stop.h, in the odometry's frame.

        The disc for turning back has the negative of its mover's number.
        """
        self.calibration.retune(self._scene.settings)
        if not self._count:
            return NO_MOVERS
        rows = self._rows[: self._count]
        rows, factor = rows[rows[:, _IS_MOVER] > 0], self._factor
        movers = rows.take((_NUMBER, 0, 1, 2, 3, _RADIUS, _SPREAD), axis=1)
        age = now - rows[:, _STAMP]
        movers[:, 1:3] += age[:, None] * rows[:, 2:4]
        movers[:, 6] = growth = factor * rows[:, _SPREAD]
        movers[:, 5] += factor * np.sqrt(rows[:, _PP]) + growth * np.abs(age)
        if not (retreat := self._retreat.value):
            return movers
        back = movers * (-1, 1, 1, 0, 0, 1, 0)
        # A track that has lost someone goes on without them, and often because they have turned.
        unseen = rows[:, _STAMP] - rows[:, _SEEN]
        back[:, 1:3] = rows[:, :2] - unseen[:, None] * rows[:, _VELOCITY]
        back[:, 5] += retreat * unseen
        back[:, 6] = retreat
        return np.concatenate([movers, back])
