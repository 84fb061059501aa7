"""What the sensors have shown since the goal was set. It outlasts the local memory."""

import numpy as np

from cbf_controller._navigation.terrain import Terrain
from dadee_core._base.types import Array

_SIGHT = 12.0  # m, beyond which a scan is too coarse, and the heading too unsure, to plan on
_MOST = 50_000  # points; the nearest are kept


class Seen:
    """At most one point in each cell: the newest.

    It goes when a sensor sees past it, or when it may have been someone who has since walked.
    """

    def __init__(self, terrain: Terrain, cell: float) -> None:
        self._terrain, self._cell = terrain, cell
        self.points = np.zeros(0, complex)

    def updated(self, position: complex) -> Array:
        if not self._terrain.sees:
            return self.points
        is_near = np.abs(self.points - position) < _SIGHT
        old, new = self.points[is_near], self._terrain.still_things()
        old = old[~self._terrain.has_gone(old)]
        near = np.append(new[np.abs(new - position) < _SIGHT], old)
        cells = np.rint(near.real / self._cell) * 2**20 + np.rint(near.imag / self._cell)
        points = np.append(near[np.unique(cells, return_index=True)[1]], self.points[~is_near])
        if len(points) > _MOST:
            points = points[np.argpartition(np.abs(points - position), _MOST)[:_MOST]]
        self.points = points
        return points
