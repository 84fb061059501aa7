"""A map's occupied cells as solid boxes. What it does not know is open floor."""

import numpy as np
import shapely

from dadee_core._base.types import Array
from dadee_core.maps import OccupancyMap, is_occupied


def map_boxes(grid: OccupancyMap | None) -> Array:
    """Shapely's polygons: each is a run of cells along a row, and the same run in the next rows."""
    if grid is None:
        return np.zeros(0, object)
    row, edge = np.nonzero(np.diff(is_occupied(grid.cells), axis=1, prepend=False, append=False))
    runs = np.array([row[::2], edge[::2], edge[1::2]])
    row, left, right = runs[:, np.lexsort(runs)]
    joins = (np.diff(row) == 1) & (np.diff(left) == 0) & (np.diff(right) == 0)
    first, last = np.append(True, ~joins)[: len(row)], np.append(~joins, True)[: len(row)]
    left, right, low, high = left[first], right[first], 1j * row[first], 1j * (row[last] + 1)
    corners = grid.to_world(np.stack([left + low, right + low, right + high, left + high], axis=1))
    return np.asarray(shapely.polygons(np.stack([corners.real, corners.imag], axis=-1)))


class Solids:
    """All that a robot can touch: a few shapes of any kind, and any number of boxes."""

    def __init__(self, shapes: list[shapely.Geometry], boxes: Array) -> None:
        parts = np.append(shapely.get_parts(shapely.union_all(shapes)), boxes)
        self.whole = shapely.MultiPolygon(list(parts))  # its boxes may touch
        self._tree = shapely.STRtree(parts)

    def distance(self, bodies: Array) -> Array:
        """From each of a flat array of shapes to the nearest solid; infinite if there is none."""
        gaps = np.full(len(bodies), np.inf)
        (body, _), found = self._tree.query_nearest(bodies, return_distance=True, all_matches=False)
        gaps[body] = found
        return gaps
