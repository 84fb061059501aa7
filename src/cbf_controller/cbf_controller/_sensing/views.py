"""How far the sensors saw from earlier poses, and what that says of a place.

_kernel/views.c looks the places up. They are in the odometry's frame.
"""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cbf_controller._kernel import arithmetic
from cbf_controller._sensing.scene import Scene
from dadee_core._base.types import Array, Pose

Travel = tuple[float, float]  # m and rad driven and turned in all, with their signs


class View(NamedTuple):
    stamp: float
    pose: Pose
    origin: complex  # of the sensor
    row: Array  # `View` of sensing.h

    @classmethod
    def of(
        cls, stamp: float, pose: Pose, origin: complex, nearest: float, free: Array, travel: Travel
    ) -> "View":
        """`free` is the m at each degree from the robot's heading, and 0 in a blind sector."""
        heading = cmath.rect(1, pose[2])
        places = *pose[:2], heading.real, heading.imag, origin.real, origin.imag
        return cls(stamp, pose, origin, np.concatenate([(*places, stamp, nearest, *travel), free]))


def _rows(views: Sequence[View]) -> Array:
    return np.array([view.row for view in views])


def _furthest(views: Sequence[View], points: Array, aside: float) -> Array:
    out = np.empty(len(points))
    arithmetic.views_beyond(_rows(views), np.ascontiguousarray(points, complex), aside, out)
    return out


def see_past(views: Sequence[View], points: Array, beyond: float, aside: float = 0.0) -> Array:
    """Whether any view reaches so far beyond each place, and does so that far to its sides."""
    return _furthest(views, points, aside) > beyond


def look_at(views: Sequence[View], points: Array) -> Array:
    """Whether any view points at each place, even if something hides it."""
    return _furthest(views, points, 0.0) > -math.inf


class Recall:
    """Many views, ready to be asked by a robot that has travelled so far by now."""

    def __init__(self, scene: Scene, views: Sequence[View], travel: Travel) -> None:
        self._given = _rows(views), scene.outline, travel, scene.kept, scene.settings.margin / 2

    def was_free(self, points: Array, since: float, before: Array | float = math.inf) -> Array:
        """Whether each place was seen free, or lay within the robot, between those times.

        The odometry may have drifted since a view was taken, so that much round the place must
        have been seen free too. The robot's own track counts while the drift is under the margin.
        """
        out, ends = np.empty(len(points)), np.full(len(points), before)
        arithmetic.was_free(self._given, points, since, ends, out)
        return out > 0

    def was_only_hidden(self, points: Array, marks: Array) -> Array:
        """Whether each place may be part of what hid it, if that is still among the marks."""
        out = np.empty(len(points))
        arithmetic.shadowed(self._given, marks, points, out)
        return out > 0
