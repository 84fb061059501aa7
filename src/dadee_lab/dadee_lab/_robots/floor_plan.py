"""A world in shapely's geometry, which shares no code with the controller's."""

import math
from typing import Any

import numpy as np
import shapely
from shapely import affinity

from dadee_core._base.types import Array, Pose
from dadee_core.world import Circle, Ellipse, Obstacle, Polygon, World
from husky_pybullet_sim._body.map_walls import Solids, map_boxes

_WALL = 1.0  # m, the least thickness of a room's wall


def _solid(obstacle: Obstacle) -> shapely.Geometry:
    if isinstance(obstacle, Polygon):
        shape = shapely.Polygon(obstacle.points)
    else:
        assert isinstance(obstacle, Circle | Ellipse)
        axes = (obstacle.radius,) * 2 if isinstance(obstacle, Circle) else obstacle.semi_axes
        # Enough chords to stay within a millimetre of the curve.
        disc = shapely.Point(obstacle.center).buffer(1, min(4 + int(20 * max(axes) ** 0.5), 250))
        yaw = obstacle.yaw if isinstance(obstacle, Ellipse) else 0.0
        shape = affinity.rotate(affinity.scale(disc, *axes), yaw, use_radians=True)
    if obstacle.keep == "inside":
        return shape.envelope.buffer(_WALL, join_style="mitre").difference(shape)
    return shape


class FloorPlan:
    """The solids, and a rectangular robot among them."""

    def __init__(self, world: World, footprint: tuple[float, float]) -> None:
        self._solids = Solids(list(map(_solid, world.obstacles)), map_boxes(world.map))
        self.solids = self._solids.whole
        self._corners = np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)]) * footprint / 2
        self._ring = [*self._corners.tolist(), self._corners[0].tolist()]
        self._is_open = self.solids.is_empty
        self._last: tuple[Pose | None, float] = (None, math.inf)

    def clearance_at(self, pose: Pose) -> float:
        """`clearance` for one pose, several times faster. The last answer is remembered."""
        if pose != self._last[0] and not self._is_open:
            x, y, yaw = pose
            cos, sin = math.cos(yaw), math.sin(yaw)
            ring = [(x + a * cos - b * sin, y + a * sin + b * cos) for a, b in self._ring]
            body = shapely.polygons(shapely.linearrings(ring))
            self._last = (pose, float(self._solids.distance(np.array([body]))[0]))
        return self._last[1]

    def clearance(self, poses: Any) -> Array:
        """From the robot to the nearest solid, for poses of shape (…, 3). It is 0 in contact."""
        x, y, yaw = np.moveaxis(np.asarray(poses)[..., None], -2, 0)
        along, across = self._corners.T
        cos, sin = np.cos(yaw), np.sin(yaw)
        corners = np.stack([x + along * cos - across * sin, y + along * sin + across * cos], -1)
        if self._is_open:
            return np.full(corners.shape[:-2], math.inf)
        bodies = shapely.polygons(corners.reshape(-1, 4, 2))
        return self._solids.distance(bodies).reshape(corners.shape[:-2])
