"""A map as the controller uses it: windows of its cells, and their outlines as points."""

import math
from typing import NamedTuple

import numpy as np

from dadee_core._base.types import Array
from dadee_core.maps import OccupancyMap, is_free, is_occupied

_SPACINGS = (0.02, 0.1)  # m between the points of an outline, the least and the most
_OCCUPIED = 100


class Window(NamedTuple):
    """A square of cells. Whatever lies beyond the map's edge is occupied."""

    corner: complex  # in cells of the map
    occupied: Array
    unknown: Array


class MapCells:
    def __init__(self, grid: OccupancyMap, margin: float) -> None:
        self.grid = grid
        # So close that a corner of the robot cannot come much under the margin between two.
        self._spacing = min(max(0.75 * margin, _SPACINGS[0]), _SPACINGS[1])

    def window(self, center: complex, reach: float) -> Window:
        place, half = self.grid.to_cells(center), math.ceil(reach / self.grid.resolution) + 1
        corner = math.floor(place.imag) - half, math.floor(place.real) - half
        values, on_map, own = np.full((2 * half + 1,) * 2, _OCCUPIED, np.int8), [], []
        for first, size in zip(corner, self.grid.cells.shape, strict=True):
            low, high = (min(max(end, 0), size) for end in (first, first + len(values)))
            on_map.append(slice(low, high))
            own.append(slice(low - first, high - first))
        values[tuple(own)] = self.grid.cells[tuple(on_map)]
        occupied = is_occupied(values)
        return Window(complex(corner[1], corner[0]), occupied, ~(occupied | is_free(values)))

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

    def state_at(self, point: complex, sees: bool) -> str:
        """Why the robot cannot be there, or ""."""
        window = self.window(point, 0.0)
        if window.occupied[1, 1]:
            return "beyond the edge" if self.grid.value_at(point) < 0 else "on an occupied cell"
        return "on an unknown cell" if window.unknown[1, 1] and not sees else ""
