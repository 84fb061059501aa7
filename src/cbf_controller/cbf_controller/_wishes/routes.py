"""Routes round the obstacles: the cheapest way to the goal from every cell of a grid.

Unlike sliding along the nearest obstacle, this has no dead ends. It only shapes the wish; safety
rests on the rule alone.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from cbf_controller._sensing.scene import PRESSING_ROOM, Scene
from dadee_core._base.types import Array
from dadee_core._geometry.planar import clip
from dadee_core.world import World

_MAX_CELLS = 120_000
_MOVES = ((1, 0), (0, 1), (1, 1), (1, -1), (2, 1), (2, -1), (1, 2), (1, -2))
_CRAMPED_COST = 8.0  # times a free metre, where the robot only just fits
_OPEN_COST = 2.0  # the same for a route that is meant to press, away from the obstacles
_LOOKAHEAD_LEVELS = 7


class Route(NamedTuple):
    """For each cell, the cells 1, 2, 4, … moves further on."""

    ahead: list[Array]
    end: complex  # the free place that is nearest to the goal
    end_room: float  # m, from there to the nearest obstacle


def _bounds(world: World, padding: float) -> tuple[complex, complex]:
    rooms = [obstacle for obstacle in world.obstacles if obstacle.keep == "inside"]
    corners = np.concatenate([obstacle._outline() for obstacle in rooms[:1] or world.obstacles])
    pad = 0 if rooms else complex(padding, padding)
    low = complex(corners.real.min(), corners.imag.min())
    return low - pad, complex(corners.real.max(), corners.imag.max()) + pad


class RouteMap:
    """Needs a world with at least one obstacle."""

    def __init__(self, scene: Scene) -> None:
        settings, world, footprint = scene.settings, scene.world, scene.footprint
        fits = footprint.half_width + settings.margin
        roomy = fits + settings.preferred_clearance
        self._low, high = _bounds(world, roomy + 3 * footprint.turning_radius)
        self.enclosed = any(obstacle.keep == "inside" for obstacle in world.obstacles)
        size = high - self._low
        self.cell = max(footprint.half_width / 6, math.sqrt(size.real * size.imag / _MAX_CELLS))
        self._shape = (int(size.real / self.cell) + 3, int(size.imag / self.cell) + 3)
        columns, rows = np.indices(self._shape)
        self.points = (self._low + self.cell * (columns + 1j * rows)).ravel()
        self.room = scene.distance.nearest(self.points)
        # A cell stands for its whole square, so a gap that just fits is not lost between cells.
        free = self.room >= max(fits - self.cell / 4, self.cell * 0.6)
        cramped = np.clip((roomy - self.room) / max(roomy - fits, 1e-9), 0, None)
        cost = 1 + _CRAMPED_COST * np.minimum(cramped, 1.5) ** 2
        if settings.press:
            cost = self._pressing_cost(fits, footprint.half_width)
        self._graph = self._connect(free, cost)
        self._region = csgraph.connected_components(self._graph, directed=False)[1]
        self.passable = bool(free.any())
        nearest = ndimage.distance_transform_edt(
            ~free.reshape(self._shape), return_distances=False, return_indices=True
        )
        self._nearest_free = np.ravel_multi_index(tuple(nearest), self._shape, mode="clip").ravel()
        self._route = lru_cache(maxsize=16)(self._search)

    def _pressing_cost(self, fits: float, width: float) -> Array:
        """Low along obstacles, but not in a corner or a gap, where the room is at a crest."""
        window = 2 * round(1.5 * width / self.cell) + 1
        around = ndimage.uniform_filter(self.room.reshape(self._shape), window).ravel()
        crest = np.clip(4 * (self.room - around) / width, 0, 1) * (self.room < fits + width)
        astray = np.minimum(np.abs(self.room - fits - PRESSING_ROOM) / width, 1)
        return 1 + _OPEN_COST * astray + _CRAMPED_COST * crest

    def _connect(self, free: Array, cost: Array) -> sparse.csr_matrix:
        cells = np.flatnonzero(free)
        column, row = np.unravel_index(cells, self._shape)
        starts, ends, weights = [], [], []
        for right, up in _MOVES:
            length = math.hypot(right, up) * self.cell
            inside = (
                (column + right < self._shape[0]) & (row + up >= 0) & (row + up < self._shape[1])
            )
            start = cells[inside]
            end = start + right * self._shape[1] + up
            # On a coarse grid, a move must not jump over a thin wall.
            usable = free[end] & (self.room[start] + self.room[end] > length)
            starts.append(start[usable])
            ends.append(end[usable])
            weights.append(length * (cost[start] + cost[end])[usable] / 2)
        edges = (np.concatenate(weights), (np.concatenate(starts), np.concatenate(ends)))
        graph = sparse.csr_matrix(edges, shape=(len(free), len(free)))
        return graph + graph.T

    def cell_at(self, point: complex) -> int | None:
        """The free cell nearest to a point; None if the point is beyond an open world's grid."""
        place = (point - self._low) / self.cell
        column, row = round(place.real), round(place.imag)
        columns, rows = self._shape
        if not (0 <= column < columns and 0 <= row < rows):
            if not self.enclosed:
                return None
            column, row = min(max(column, 0), columns - 1), min(max(row, 0), rows - 1)
        cell: int = self._nearest_free.item(column * rows + row)
        return cell

    def route(self, cell: int, goal: complex) -> Route:
        """The route to the goal, or to the nearest place to it that can be reached from `cell`."""
        return self._route(self._region.item(cell), goal)

    def _search(self, region: int, goal: complex) -> Route:
        cells = np.flatnonzero(self._region == region)
        end = int(cells[np.abs(self.points[cells] - goal).argmin()])
        _, onward = csgraph.dijkstra(self._graph, indices=end, return_predecessors=True)
        ahead = [np.where(onward < 0, np.arange(len(onward), dtype=np.int32), onward)]
        while len(ahead) < _LOOKAHEAD_LEVELS:
            ahead.append(ahead[-1][ahead[-1]])
        return Route(ahead, self.points.item(end), self.room.item(end))

    def carrot(self, route: Route, cell: int, reach: float) -> complex:
        """The point about `reach` further along the route."""
        moves = round(clip(reach / (1.6 * self.cell), 1, 2**_LOOKAHEAD_LEVELS - 1))
        for level in range(moves.bit_length()):
            if moves >> level & 1:
                cell = route.ahead[level].item(cell)
        return complex(self.points.item(cell))
