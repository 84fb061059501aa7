"""Everything that the robot must keep clear of: shapes, a map's closed cells and sensed points."""

import cmath
import math
from collections.abc import Callable
from itertools import product

import numpy as np

from cbf_controller._kernel import arithmetic
from cbf_controller._sensing.map_cells import MapCells
from dadee_core._base.types import Array
from dadee_core._geometry.planar import Placement
from dadee_core.world import World

NO_POINTS, _CENTER = np.zeros(0, complex), np.zeros(1, complex)
_MOST_POINTS = 2880  # as in kernel.h
_MAP_POINTS = (900, 1600)  # of those, the least and the most that a map's outline may take
_MOST_POSTS = 400  # of the fence round the part of the map that the rule is given
_REFOCUS = 0.1  # of that part's radius: the way after which it is chosen anew
_Shapes = tuple[Array, Array]


def box_round(points: Array, pad: float = 0.0) -> tuple[complex, complex]:
    """Its lower left corner and its upper right."""
    x, y = points.real, points.imag
    return complex(x.min() - pad, y.min() - pad), complex(x.max() + pad, y.max() + pad)


def _distances(packed: tuple[Array, Array, Array], points: Array, rows: int = 0) -> _Shapes:
    shape = (rows, len(points)) if rows else len(points)
    distances, normals = np.empty(shape), np.empty(shape, complex)
    arithmetic.distances(packed, points, bool(rows), distances, normals)
    return distances, normals


class Obstacles:
    """Distances are positive on the robot's side. All points count as one obstacle.

    A map is there as points too: the outline of its closed cells round the robot, and a fence round
    that, so that no stop can lead to where the rest of it lies.
    """

    def __init__(self, world: World) -> None:
        self._world, self.points = world, NO_POINTS  # the sensors'
        self.corners = np.concatenate([NO_POINTS, *(one._outline() for one in world.obstacles)])
        self.map: MapCells | None = None
        self._outline, self._focus = NO_POINTS, complex(math.inf)  # nearest to the focus first
        self._reach = self._radius = self._width = 0.0
        self._opened = NO_POINTS  # two corners of the box round the cells that have opened
        self.set_double(None)

    def set_double(self, double: Placement | None) -> None:
        """Have the world a second time, where it lay before the odometry jumped."""
        shapes: list[tuple[float, ...]] = []  # each a `Shape` of kernel.h
        corners: list[complex] = []
        names = []
        copies = [(Placement(), ""), *([(double, " (before the jump)")] if double else [])]
        for (placement, suffix), obstacle in product(copies, self._world.obstacles):
            ellipse = obstacle._ellipse()
            center, a, b, yaw = ellipse or (0j, 0.0, 0.0, 0.0)
            outline = [] if ellipse else placement.points(obstacle._outline()).tolist()
            center, heading = placement.points(center), cmath.rect(1, yaw + placement.yaw)
            side = -1 if obstacle.keep == "inside" else 1
            place = center.real, center.imag, heading.real, heading.imag
            shapes.append((side, a, b, len(corners), len(outline), *place))
            corners += outline
            names.append(obstacle.name + suffix)
        self.names, self.double, self._is_focused = [*names, "scan"], double, False
        self._fixed = np.array(shapes, float), np.array(corners, complex)
        self.set_points(self.points)

    def set_map(self, cells: MapCells, reach: float, width: float) -> None:
        """The rule is given it to that distance. Nothing of that width can pass the fence."""
        self.map, self._reach, self._width, self._is_focused = cells, reach, width, False

    def open_map(self, position: complex, is_free: Callable[[Array], Array]) -> None:
        assert self.map
        if len(opened := self.map.open(position, self._reach, is_free)):
            self._opened = np.array(box_round(np.append(self._opened, opened)))
            self._is_focused = False

    def take_opened(self) -> Array:
        """The corners of the box round the cells that have opened since the last call, if any."""
        opened, self._opened = self._opened, NO_POINTS
        return opened

    def focus(self, position: complex) -> None:
        """Call it at each step, with the robot's place."""
        if not self.map or (
            self._is_focused and abs(position - self._focus) < _REFOCUS * self._radius
        ):
            return
        parts = []
        for placement in (Placement(), self.double) if self.double else (Placement(),):
            center = (position - placement.shift) * cmath.rect(1, -placement.yaw)
            window = self.map.window(center, self._reach)
            parts.append(placement.points(self.map.outline(window.corner, window.closed)))
        points = np.concatenate(parts)
        order = (distances := np.abs(points - position)).argsort()[: _MAP_POINTS[1] + 1]
        self._outline = points[order[distances[order] < self._reach]]
        self._focus, self._is_focused = position, True
        self.set_points(self.points)

    def _with_map(self, points: Array) -> Array:
        spare = _MOST_POINTS - _MOST_POSTS
        count = min(max(spare - len(points), _MAP_POINTS[0]), _MAP_POINTS[1])
        if len(points) > spare - count:
            points = points[np.abs(points - self._focus).argsort()[: spare - count]]
        is_cut = len(self._outline) > count
        self._radius = abs(self._outline[count] - self._focus) if is_cut else self._reach
        posts = min(math.ceil(2 * math.tau * self._radius / self._width), _MOST_POSTS)
        fence = self._focus + self._radius * np.exp(1j * math.tau / posts * np.arange(posts))
        self.names[-1] = "map or scan" if len(points) else "map"
        return np.concatenate([points, self._outline[:count], fence])

    def set_points(self, points: Array) -> None:
        self.points = points
        if self.map and cmath.isfinite(self._focus):
            points = self._with_map(points)
        self.packed = (*self._fixed, points)
        self.count = len(self._fixed[0]) + bool(len(points))

    def restore(self, points: Array, double: Placement | None) -> None:
        """Hold just these points, which a step has recorded with the map's among them."""
        self.map = None
        if double != self.double:
            self.set_double(double)
        self.set_points(points)

    def __call__(self, points: Array, each: bool = True) -> tuple[Array, Array]:
        """For n complex points: distances and their unit gradients, each (obstacles, n).

        Without `each` they are (n,), of the nearest obstacle.
        """
        if each and not self.count:
            return np.empty((0, len(points))), np.empty((0, len(points)), complex)
        return _distances(self.packed, points, self.count * each)

    def shapes_near(self, center: complex, reach: float) -> tuple[Callable[[Array], Array], int]:
        """The distance to the nearest of the shapes within reach, and their number of edges."""
        shapes, corners = self._fixed
        if len(shapes):
            gaps = _distances((shapes, corners, NO_POINTS), np.array([center]), len(shapes))[0]
            shapes = shapes[gaps[:, 0] < reach]

        def nearest(points: Array) -> Array:
            gaps = _distances((shapes, corners, NO_POINTS), points.ravel())[0]
            return gaps.reshape(points.shape)

        return nearest, sum(int(shape[4]) or 4 for shape in shapes)

    def room_at(self, point: complex) -> float:
        return arithmetic.probe(self.packed, (point.real, point.imag, 0.0), _CENTER)[0][0]

    def nearest(self, points: Array) -> Array:
        """Distance to the nearest obstacle, for complex points in an array of any shape."""
        return self(points.ravel(), each=False)[0].reshape(points.shape)
