"""How far the sensors saw from earlier poses, and what that says of a place."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cbf_controller._sensing.sweeps import BEARINGS, DEGREE
from dadee_core._base.types import Array, Pose

_ASIDE = np.linspace(-1, 1, 5)[:, None, None]  # shares of the drift at which a view is looked up
_BETWEEN = np.linspace(0, 1, 8)[1:-1, None]  # shares of the way from a place to what hid it
_CELL = 0.3  # m; what hid a place is still there if something is remembered in a cell next to it
_NEXT = np.add.outer(np.arange(-1, 2), 1j * np.arange(-1, 2)).ravel()


def _cells(points: Array) -> Array:
    return np.round(points / _CELL)


class View(NamedTuple):
    stamp: float
    pose: Pose
    origin: complex  # of the sensor
    range_min: float
    free: Array  # m, at each degree from the robot's heading; 0 in a blind sector
    travel: tuple[float, float]  # m and rad, driven and turned in all by then


class Views:
    """At least one. Each array has a row for each."""

    def __init__(self, views: list[View]) -> None:
        rows = np.array([(v.stamp, *v.pose, v.range_min, *v.travel) for v in views]).T[..., None]
        self.stamps, x, y, yaws, self._nearest = rows[:5]
        self.places, self.travels, self.to_body = x + 1j * y, rows[5:], np.exp(-1j * yaws)
        self._origins = np.array([[view.origin] for view in views])
        self._free = np.array([view.free for view in views])

    def beyond(self, points: Array, spare: Array | float = 0.0) -> Array:
        """(views, points): how far beyond each place a view reached; NaN if it did not look there.

        With `spare`, it is the least within that distance to the place's sides.
        """
        rays = (points - self._origins) * self.to_body
        ranges, rows = np.abs(rays), np.arange(len(rays))[:, None]
        aside = np.arctan2(spare, ranges) * _ASIDE if np.any(spare) else _ASIDE[2:3]
        bearings = np.floor((np.angle(rays) + aside) / DEGREE).astype(int) % BEARINGS
        least = self._free[rows, bearings].min(axis=0)
        return np.where((ranges >= self._nearest) & (least > 0), least - ranges, math.nan)

    def saw_free(self, points: Array, spare: Array | float) -> Array:
        """(views, points): with so much to spare beyond each place, and to its sides."""
        return self.beyond(points, spare) > spare

    def saw_only_hidden(self, points: Array, spare: float, solids: Callable[[], Array]) -> Array:
        """Whether each place may be part of what hid it, if that is still among the `solids`.

        It is not if it was seen free, or if floor has been seen between the two.
        """
        beyond = self.beyond(points)
        depths = np.where((beyond < -spare) & ~(beyond > 0).any(axis=0), -beyond, math.inf)
        if (hides := np.isfinite(depths)).any():
            rays = (self._origins - points)[hides]
            hiders = points[hides.nonzero()[1]] + depths[hides] * rays / np.abs(rays)
            stays = np.isin(_cells(hiders), np.unique(_cells(solids()))[:, None] + _NEXT)
            depths[hides] = np.where(stays, depths[hides], math.inf)
        hidden = np.asarray(np.isfinite(depths).any(axis=0))
        if len(which := np.flatnonzero(hidden)):
            depths = depths[:, which]
            rays = self._origins[depths.argmin(axis=0), 0] - points[which]
            between = points[which] + _BETWEEN * depths.min(axis=0) * rays / np.abs(rays)
            is_floor = (self.beyond(between.ravel()) > spare).any(axis=0)
            hidden[which] = ~is_floor.reshape(between.shape).any(axis=0)
        return hidden
