"""How far the robot is from things, and whether it is where it cannot be."""

import math

import numpy as np

from cbf_controller._core.body import from_body_frame
from cbf_controller._core.obstacles import Obstacles
from cbf_controller._core.perception import Sensed
from dadee_core._base.types import Array
from dadee_core._geometry.footprint import Footprint
from dadee_core.settings import ControllerSettings


class Clearance:
    """Of the footprint's discs, at one step."""

    def __init__(self, settings: ControllerSettings, obstacles: Obstacles, sensed: Sensed) -> None:
        self._settings, self._obstacles, self._pose = settings, obstacles, sensed.pose
        self._body = body = Footprint.of(settings)
        discs = from_body_frame(body.centers, sensed.pose)
        self._shapes = self._gaps(discs)
        gaps = [self._shapes, np.abs(sensed.closed.things[:, None] - body.centers) - body.radii]
        if double := obstacles.double:
            gaps.append(self._gaps((discs - double.shift) * np.exp(-1j * double.yaw)))
        self.least = float(min(some.min(initial=math.inf) for some in gaps))

    def _gaps(self, discs: Array) -> Array:
        """To each of the world's shapes."""
        return np.asarray((self._obstacles.distance(discs)[0] - self._body.radii).min(axis=1))

    def misplacement(self, is_driven: bool) -> str:
        """A complaint if the robot lies off the map's free cells, or deep in a shape of the world.

        An operator may still drive it out of a slight overlap; the rule passes nothing else.
        """
        settings, cells, body = self._settings, self._obstacles.map, self._body
        source = "localization_pose" if settings.localization else "the odometry"
        if cells and (state := cells.state_at(complex(*self._pose[:2]))):
            return f"{source} puts the robot {state} of the map; check the map and its frame"
        overlap = body.half_width if settings.mode == "filter" and is_driven else 2 * body.overhang
        if self._shapes.min(initial=0.0) >= -overlap:
            return ""
        name = self._obstacles.world.obstacles[int(self._shapes.argmin())].name
        return f"{source} puts the robot in '{name}'; check the world file and its frame"
