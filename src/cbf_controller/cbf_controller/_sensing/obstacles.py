"""Everything that the robot must keep clear of: the world's shapes and the scan's points."""

import cmath
from itertools import product

import numpy as np

from cbf_controller._kernel import arithmetic
from dadee_core._base.types import Array
from dadee_core._geometry.planar import Placement
from dadee_core.world import World

NO_POINTS, _CENTER = np.zeros(0, complex), np.zeros(1, complex)


class Obstacles:
    """Distances are positive on the robot's side. All points of a scan count as one obstacle."""

    def __init__(self, world: World) -> None:
        self._world, self.points = world, NO_POINTS
        self.set_double(None)

    def set_double(self, double: Placement | None) -> None:
        """Have the world's shapes a second time, where they lay before the odometry jumped."""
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
        self.names = [*names, "scan"]
        self._fixed = np.array(shapes, float), np.array(corners, complex)
        self.set_points(self.points)

    def set_points(self, points: Array) -> None:
        self.points = points
        self.packed = (*self._fixed, points)
        self.count = len(self._fixed[0]) + bool(len(points))

    def __call__(self, points: Array, each: bool = True) -> tuple[Array, Array]:
        """For n complex points: distances and their unit gradients, each (obstacles, n).

        Without `each` they are (n,), of the nearest obstacle.
        """
        shape = (self.count, len(points)) if each else len(points)
        distances, normals = np.empty(shape), np.empty(shape, complex)
        arithmetic.distances(self.packed, points, each, distances, normals)
        return distances, normals

    def room_at(self, point: complex) -> float:
        return arithmetic.probe(self.packed, (point.real, point.imag, 0.0), _CENTER)[0][0]

    def nearest(self, points: Array) -> Array:
        """Distance to the nearest obstacle, for complex points in an array of any shape."""
        return self(points.ravel(), each=False)[0].reshape(points.shape)
