"""What the local memory shows now, in the frame of the world: for routes, and for a map."""

import cmath
import math

import numpy as np

from cbf_controller._sensing.memory import latest_views
from cbf_controller._sensing.scene import STRIDE, Scene
from cbf_controller._sensing.senses import Senses
from cbf_controller._sensing.views import View, see_past
from dadee_core._base.types import Array, Pose
from dadee_core._geometry.planar import Placement

_LOOK_PERIOD = 0.19  # s between two looks at a map's unknown cells


class Lookout:
    def __init__(self, scene: Scene, senses: Senses) -> None:
        self._scene, self._senses, self._looked = scene, senses, -math.inf

    @property
    def _views(self) -> list[View]:
        return latest_views(self._senses.sensors.traces)

    @property
    def sees(self) -> bool:
        return bool(self._views)

    def still_things(self) -> Array:
        """The occupied places, without those of what moves."""
        points = self._senses.sensors.memory.occupied(by_passers=False)
        return np.asarray((self._senses._fix or Placement()).points(points))

    def is_by_mover(self, points: Array) -> Array:
        """Whether each point may be part of one."""
        is_near = np.zeros(len(points), bool)
        for number, x, y, _, _, radius, _ in self._scene.movers.tolist():
            if number > 0:
                is_near |= np.abs(points - complex(x, y)) < radius + STRIDE
        return is_near

    def sees_past(self, points: Array, spare: float = 0.0) -> Array:
        """Whether a sensor's latest view reaches so far beyond each point."""
        fix = self._senses._fix or Placement()
        in_odometry = (points - fix.shift) * cmath.rect(1, -fix.yaw)
        return see_past(self._views, in_odometry, spare)

    def open_map(self, now: float, pose: Pose) -> None:
        """Unknown cells open when they are seen free, or lie under a robot that can see."""
        obstacles, box = self._scene.distance, self._scene.footprint
        if not obstacles.map or 0 <= now - self._looked < _LOOK_PERIOD or not self.sees:
            return
        self._looked, half_cell = now, obstacles.map.grid.resolution / math.sqrt(2)
        to_body, spare = Placement.between(pose, (0.0, 0.0, 0.0)), half_cell + self._scene.kept

        def is_free(points: Array) -> Array:
            local = to_body.points(points) - box.middle
            under = np.abs(local.real) < box.size[0] / 2 + spare
            under &= np.abs(local.imag) < box.size[1] / 2 + spare
            return np.asarray(under | self.sees_past(points, half_cell))

        obstacles.open_map(complex(*pose[:2]), is_free)
