"""A sensor that sends the same ranges again while the odometry moves. Its driver may hang."""

import math

import numpy as np

from cbf_controller._core.matching import by_x, match
from dadee_core._base.types import Array, Pose
from dadee_core._dynamics.motion import ARM
from dadee_core._geometry.planar import Placement, wrap_angle

_LEAST_RETURNS = 8  # a scan with next to none looks the same from everywhere
_MOVED = 0.04  # m by the odometry, which any scan would show
_EXACT = 1e-4  # m by which returns lie off a smooth curve, if a simulator made them without noise
_ORIGIN = (0.0, 0.0, 0.0)


def _is_exact(points: Array) -> bool:
    return bool(np.median(np.abs(np.diff(points, 4))) < _EXACT)


class Repeats:
    """For one sensor."""

    def __init__(self) -> None:
        self._points, self._first = np.zeros(0, complex), _ORIGIN

    def is_frozen(self, points: Array, patches: Array, odometry: Pose) -> bool:
        """Take a scan's returns, what they show, and the odometry's pose at that time."""
        if len(points) < _LEAST_RETURNS or not np.array_equal(points, self._points):
            self._points, self._first = points, odometry
            return False
        x, y, yaw = Placement.between(self._first, _ORIGIN).pose(odometry)
        move = np.array([x, y, wrap_angle(yaw)])
        # Without noise, the scans along a bare corridor are really alike.
        if move.any() and _is_exact(points) and (found := match(by_x(patches), patches, _ORIGIN)):
            move -= found.unmeasured @ move
        return bool(math.hypot(move[0], move[1]) + ARM * abs(move[2]) > _MOVED)
