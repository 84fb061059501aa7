"""What lies on either side of the robot."""

import numpy as np

from cbf_controller._core.body import from_body_frame
from cbf_controller._navigation.terrain import Terrain
from dadee_core._base.types import Pose
from dadee_core._geometry.planar import clip


class FlankProbes:
    """A pair of points, left and right of the robot's axis and a little ahead."""

    def __init__(self, terrain: Terrain) -> None:
        footprint = terrain.footprint
        self._distance = terrain.nearest
        self._fits = footprint.half_width + terrain.settings.margin
        self._apart = footprint.half_width / 2
        self._points = 0.4 * footprint.turning_radius + np.array([1j, -1j]) * self._apart
        self._reach = self._fits + 1.2 * footprint.turning_radius + self._apart

    def lean(self, pose: Pose, room: float) -> float:
        """From −1 to 1: how hard a close obstacle pushes to the left.

        `room` is from the centre to the nearest obstacle.
        """
        if room > self._reach:
            return 0.0
        left, right = self._distance(from_body_frame(self._points, pose)).tolist()
        closeness = 1.5 - (min(left, right) + self._apart - self._fits) / self._apart
        return (left - right) / (2 * self._apart) * clip(closeness, 0, 1)
