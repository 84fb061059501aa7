"""A map as the controller uses it. An unknown cell is closed until a sensor has seen it free."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dadee_core._base.types import Array
from dadee_core.maps import OccupancyMap, is_free, is_occupied

_SPACINGS = (0.02, 0.1)  # m between the points of an outline, the least and the most
_MOST_LOOKED_UP = 150  # cells to each side of the robot that one look may open


class Window(NamedTuple):
    """A square of cells. Whatever lies beyond the map's edge is occupied."""

    corner: complex  # in cells of the map
    occupied: Array
    closed: Array  # occupied, or unknown and not yet seen free


class MapCells:
    def __init__(self, grid: OccupancyMap, margin: float) -> None:
        self.grid = grid
        # So close that a corner of the robot cannot come much under the margin between two.
        self._spacing = min(max(0.75 * margin, _SPACINGS[0]), _SPACINGS[1])
        self._opened = np.zeros(grid.cells.shape, bool)

    def _slices(self, center: complex, reach: float) -> tuple[complex, int, tuple[slice, ...]]:
        """A square's corner and side, and its rows and columns on the map and then in itself."""
        place = self.grid.to_cells(center)
        half = math.ceil(reach / self.grid.resolution) + 1
        row, column = math.floor(place.imag) - half, math.floor(place.real) - half
        side, slices = 2 * half + 1, list[slice]()
        for first, size in zip((row, column), self.grid.cells.shape, strict=True):
            low, high = (min(max(end, 0), size) for end in (first, first + side))
            slices += slice(low, high), slice(low - first, high - first)
        return complex(column, row), side, (*slices[::2], *slices[1::2])

    def window(self, center: complex, reach: float) -> Window:
        corner, side, slices = self._slices(center, reach)
        occupied, closed = np.ones((2, side, side), bool)
        values = self.grid.cells[slices[:2]]
        occupied[slices[2:]] = is_occupied(values)
        closed[slices[2:]] = ~(is_free(values) | self._opened[slices[:2]])
        return Window(corner, occupied, closed)

    def outline(self, corner: complex, solid: Array) -> Array:
        """Points in the world's frame along the edges of a window's solid cells."""
        count = solid.view(np.uint8)
        count = count[1:] + count[:-1]
        count = count[:, 1:] + count[:, :-1]  # of the four cells round each corner
        rows, columns = np.divmod(np.flatnonzero((count & 3) > 0), count.shape[1])
        places, ratio = (columns + 1) + 1j * (rows + 1), self.grid.resolution / self._spacing
        if ratio <= 0.5:  # every outer corner, and some of the rest
            places = places[(count[rows, columns] == 1) | ((rows + columns) % int(1 / ratio) == 0)]
        elif (pieces := math.ceil(ratio - 1e-6)) > 1:
            shares, far = np.arange(1, pieces) / pieces, solid[rows + 1, columns + 1]
            along = places[far != solid[rows, columns + 1], None] + shares
            across = places[far != solid[rows + 1, columns], None] + 1j * shares
            places = np.concatenate([places, along.ravel(), across.ravel()])
        return np.asarray(self.grid.to_world(corner + places))

    def look_up(self, corner: complex, solid: Array, points: Array) -> Array:
        """For points within a window."""
        places = self.grid.to_cells(points) - corner
        return np.asarray(solid[places.imag.astype(int), places.real.astype(int)])

    def state_at(self, point: complex) -> str:
        """Why the robot cannot be there, or ""."""
        window = self.window(point, 0.0)
        if not window.closed[1, 1]:
            return ""
        if self.grid.value_at(point) < 0 and window.occupied[1, 1]:
            return "beyond the edge"
        return "on an occupied cell" if window.occupied[1, 1] else "on an unknown cell"

    def open(self, center: complex, reach: float, sees_free: Callable[[Array], Array]) -> Array:
        """Open the unknown cells round a place that are seen free. Returns their middles."""
        reach = min(reach, _MOST_LOOKED_UP * self.grid.resolution)
        rows, columns = self._slices(center, reach)[2][:2]
        values, opened = self.grid.cells[rows, columns], self._opened[rows, columns]
        row, column = np.nonzero(~(is_free(values) | is_occupied(values) | opened))
        middles = self.grid.to_world(
            column + 1j * row + complex(columns.start, rows.start) + 0.5 + 0.5j
        )
        free = sees_free(middles)
        opened[row[free], column[free]] = True
        return np.asarray(middles[free])
