"""What a world file and a map close, as points along the edges, in the frame of the world."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cbf_controller._core.map_cells import MapCells
from cbf_controller._core.space import CELL
from dadee_core._base.types import Array
from dadee_core._geometry.distance import SignedDistance
from dadee_core._geometry.planar import Placement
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


def box_round(points: Array, pad: float = 0.0) -> tuple[complex, complex]:
    """Its lower left corner and its upper right."""
    x, y = points.real, points.imag
    return complex(x.min() - pad, y.min() - pad), complex(x.max() + pad, y.max() + pad)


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
        self._opened = NO_POINTS  # two corners of the box round the cells that have opened
        self.set_double(None)

    def set_double(self, double: Placement | None) -> None:
        """Have the world a second time, where it lay before the odometry jumped."""
        self.double, self._focus = double, complex(math.inf)

    def set_map(self, cells: MapCells) -> None:
        self.map, self._focus = cells, complex(math.inf)

    def open_map(self, position: complex, is_free: Callable[[Array], Array]) -> None:
        """A map's unknown cells open when they are seen free."""
        if self.map and len(opened := self.map.open(position, self._radius, is_free)):
            self._opened = np.array(box_round(np.append(self._opened, opened)))
            self._focus = complex(math.inf)

    def take_opened(self) -> Array:
        """The corners of the box round the cells that have opened since the last call, if any."""
        opened, self._opened = self._opened, NO_POINTS
        return opened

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

    def near(self, position: complex) -> Closed:
        if not abs(position - self._focus) < _REFOCUS:
            self._focus, self._closed = position, self._gathered(position)
        return self._closed

    def _gathered(self, position: complex) -> Closed:
        ring = np.exp(1j * np.arange(0, math.tau, CELL / self._radius))
        parts, names = [position + self._radius * ring], ["the end of the known space"]
        owners = [np.zeros(len(ring), int)]
        for placement, suffix in ((Placement(), ""), (self.double, " (before the jump)")):
            if placement is None:
                continue
            centre = (position - placement.shift) * np.exp(-1j * placement.yaw)
            points, shapes = self._outlines(centre)
            if self.map:
                window = self.map.window(centre, self._radius)
                points = np.append(points, cells := self.map.outline(window.corner, window.closed))
                shapes = np.append(shapes, np.full(len(cells), len(self.world.obstacles)))
            parts.append(placement.points(points))
            owners.append(len(names) + shapes)
            names += [name + suffix for name in (*(s.name for s in self.world.obstacles), MAP)]
        return Closed(np.concatenate(parts), np.concatenate(owners), names)
