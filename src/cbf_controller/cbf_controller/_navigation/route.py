"""A route, and the robot's place along it."""

from typing import NamedTuple

import numpy as np

from dadee_core._base.types import Array


class Way(NamedTuple):
    points: Array  # evenly spaced
    slack: Array  # m of room at each, beyond the least in which the robot fits


def lengths(points: Array) -> Array:
    """From the first point to each."""
    return np.append(0.0, np.abs(np.diff(points)).cumsum())


def evenly(points: Array, spacing: float) -> Array:
    along = lengths(points)
    wanted = np.linspace(0, along[-1], max(round(along[-1] / spacing), 1) + 1)
    return np.asarray(np.interp(wanted, along, points))


class Route:
    """`points` are those of the way, made smooth. `size` is the robot's turning radius."""

    def __init__(self, way: Way, points: Array, spacing: float, size: float, end: complex) -> None:
        self.way, self.points, self.spacing = way, points, spacing
        self.end = end  # the goal, or the nearest place to it that can be reached
        self.along = lengths(self.points)
        steps = np.gradient(self.points)
        self.headings = np.unwrap(np.angle(steps))
        self.bends = np.gradient(self.headings) / np.abs(steps).clip(spacing / 4)  # rad/m
        self.index = 0  # of the point that the robot was last nearest to
        self._window = round(4 * size / spacing) + 2

    def nearest(self, position: complex) -> int:
        """Of the points round the robot's, so that no later part of the route is taken for it."""
        first = max(self.index - self._window, 0)
        return first + int(
            np.abs(self.points[first : self.index + self._window] - position).argmin()
        )

    def ahead(self, index: int, distance: float) -> int:
        return min(int(self.along.searchsorted(self.along[index] + distance)), len(self.along) - 1)
