"""What a world file and a map close, as points along the edges, in the frame of the world."""

import math
from typing import NamedTuple

import numpy as np

from cbf_controller._core.map_cells import MapCells
from cbf_controller._core.space import CELL
from dadee_core._base.types import Array
from dadee_core._geometry.distance import SignedDistance
from dadee_core.world import World

SCAN, UNSEEN, MAP = "scan", "unseen space", "map"  # as the owners of closed points
NO_POINTS = np.zeros(0, complex)
_REFOCUS = 0.5  # m that the robot may move before the points are chosen anew


class Closed(NamedTuple):
    points: Array
    owners: Array  # for each point, the number of its name
    names: list[str]

    @property
    def things(self) -> Array:
        """The points that a sensor has hit, and those of the map."""
        return self.points[np.array([name in (SCAN, MAP) for name in self.names])[self.owners]]


class Obstacles:
    """Those within `radius` of the robot. A ring of points closes all that lies further off."""

    def __init__(self, world: World, radius: float) -> None:
        self.world, self._radius = world, radius + _REFOCUS
        self.distance = SignedDistance(world.obstacles)
        outlines = [shape._outline() for shape in world.obstacles]
        self.corners = np.concatenate([NO_POINTS, *outlines])
        self._edges = np.concatenate([NO_POINTS, *(np.roll(one, -1) - one for one in outlines)])
        self._shapes = np.repeat(np.arange(len(outlines)), [len(one) for one in outlines])
        self.map: MapCells | None = None
        self.sees, self._focus = False, complex(math.inf)

    def set_map(self, cells: MapCells) -> None:
        self.map, self._focus = cells, complex(math.inf)

    def _outlines(self, centre: complex) -> tuple[Array, Array]:
        """Points a cell apart on the parts of the shapes' edges that are near, and their shapes."""
        lengths = np.abs(self._edges)
        ways = self._edges / np.maximum(lengths, 1e-12)
        seen = (centre - self.corners) * ways.conj()  # the centre, along each edge and beside it
        half = np.sqrt(np.maximum(self._radius**2 - seen.imag**2, 0.0))
        first, last = np.maximum(seen.real - half, 0.0), np.minimum(seen.real + half, lengths)
        counts = np.ceil(np.maximum(last - first, 0.0) / CELL).astype(int)
        edge = np.repeat(np.arange(len(counts)), counts)
        along = first[edge] + CELL * (np.arange(len(edge)) - (np.cumsum(counts) - counts)[edge])
        return self.corners[edge] + along * ways[edge], self._shapes[edge]

    def near(self, position: complex, sees: bool) -> Closed:
        """If the robot `sees`, the grid decides on a map's unknown cells."""
        if sees != self.sees or not abs(position - self._focus) < _REFOCUS:
            self.sees, self._focus = sees, position
            self._closed = self._gathered(position)
        return self._closed

    def _gathered(self, position: complex) -> Closed:
        names = [*(shape.name for shape in self.world.obstacles), MAP, "the end of the known space"]
        (points, shapes), cells = self._outlines(position), NO_POINTS
        if self.map:
            corner, occupied, unknown = self.map.window(position, self._radius)
            cells = self.map.outline(corner, occupied if self.sees else occupied | unknown)
        ring = position + self._radius * np.exp(1j * np.arange(0, math.tau, CELL / self._radius))
        owners = np.repeat([len(names) - 2, len(names) - 1], [len(cells), len(ring)])
        return Closed(np.concatenate([points, cells, ring]), np.append(shapes, owners), names)
