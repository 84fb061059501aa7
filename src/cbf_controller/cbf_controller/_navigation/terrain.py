"""What navigation knows of the robot and of its surroundings, in the frame of the world."""

import math
from collections.abc import Callable

import numpy as np

from cbf_controller._core.body import from_body_frame
from cbf_controller._core.obstacles import NO_POINTS
from cbf_controller._core.perception import Perception, Sensed
from cbf_controller.decision import Mover
from dadee_core._base.types import Array
from dadee_core._geometry.distance import SignedDistance
from dadee_core._geometry.footprint import Footprint
from dadee_core._geometry.planar import Placement
from dadee_core.settings import ControllerSettings

_STRIDE = 0.25  # m beyond a mover's disc in which a leg may lie
_LINGERING = 3.0  # s for which a mover is company, after it was beside the robot or held it up
_NEAR = 5  # turning radii within which sensed points and a map's cells count for distances
_JUST_SEEN = 0.5  # s


class Terrain:
    def __init__(self, perception: Perception) -> None:
        self._perception, self.obstacles = perception, perception.obstacles
        self.footprint = Footprint.of(perception.settings)
        self.planning_time = math.inf  # s of the wall clock in each step
        self._points, self._movers = NO_POINTS, list[Mover]()
        self._now = self.met_at = -math.inf  # when a mover was last beside it, or given way to

    @property
    def settings(self) -> ControllerSettings:
        return self._perception.settings

    def update(self, now: float, sensed: Sensed) -> None:
        points, radius = sensed.closed.things, self.footprint.turning_radius
        counts = np.abs(points) < _NEAR * radius
        self._now, self._points = now, from_body_frame(points[counts], sensed.pose)
        self._movers = [mover for mover in sensed.movers if mover.number]
        if self._is_by_mover(np.array(complex(*sensed.pose[:2])), radius):
            self.met_at = now

    def has_company(self, now: float) -> bool:
        """Whether what holds the robot may be people, who will make way by themselves."""
        return 0 <= now - self.met_at < _LINGERING

    def distances(self, places: Array) -> tuple[Array, Array]:
        """For n places: distances and their unit gradients, each (obstacles, n).

        After the world's shapes come all the near points, as one more obstacle.
        """
        distances, normals = self.obstacles.distance(places)
        if not len(self._points):
            return distances, normals
        offsets = places - self._points[np.abs(places[:, None] - self._points).argmin(axis=1)]
        lengths = np.abs(offsets)
        return np.vstack([distances, lengths]), np.vstack([normals, offsets / (lengths + 1e-12)])

    def room_at(self, place: complex) -> float:
        return float(self.distances(np.array([place]))[0].min(initial=math.inf))

    def shapes_near(self, centre: complex, reach: float) -> tuple[Callable[[Array], Array], int]:
        """The distance to the nearest of the shapes within reach, and their number of edges."""
        gaps = self.obstacles.distance(np.array([centre]))[0][:, 0]
        shapes = [
            s for s, gap in zip(self.obstacles.world.obstacles, gaps, strict=True) if gap < reach
        ]
        edges = sum(4 if shape._ellipse() else len(shape._outline()) for shape in shapes)
        return SignedDistance(shapes).nearest, edges

    @property
    def sees(self) -> bool:
        return bool(self._perception.sensors.sweeps)

    def _is_by_mover(self, places: Array, reach: float = 0.0) -> Array:
        is_near = np.zeros(places.shape, bool)
        for mover in self._movers:
            is_near |= np.abs(places - complex(mover.x, mover.y)) < mover.radius + _STRIDE + reach
        return is_near

    def still_things(self) -> Array:
        """The occupied places, without those of what moves."""
        points = (self._perception.fix or Placement()).points(self._perception.edges.occupied)
        return np.asarray(points[~self._is_by_mover(points)])

    def has_gone(self, places: Array) -> Array:
        """Whether each place has just been seen free, or may have been part of a mover."""
        is_free = self._perception.is_free(places, self._now - _JUST_SEEN)
        return np.asarray(is_free | self._is_by_mover(places))
