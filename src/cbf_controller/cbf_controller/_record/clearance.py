"""How far the robot is from things, and whether it is where it cannot be."""

import math

import numpy as np

from cbf_controller._core.body import from_body_frame
from cbf_controller._core.obstacles import Obstacles
from cbf_controller._core.perception import Sensed
from dadee_core._geometry.footprint import Footprint
from dadee_core.settings import ControllerSettings


class Clearance:
    """Of the footprint's discs, at one step."""

    def __init__(self, settings: ControllerSettings, obstacles: Obstacles, sensed: Sensed) -> None:
        self._settings, self._obstacles, self._pose = settings, obstacles, sensed.pose
        self._body = body = Footprint.of(settings)
        distances = obstacles.distance(from_body_frame(body.centers, sensed.pose))[0]
        self._shapes = (distances - body.radii).min(axis=1)  # to each of the world's shapes
        things = np.abs(sensed.closed.things - body.centers[:, None]).min(axis=1, initial=math.inf)
        self.least = float(np.append(self._shapes, things - body.radii).min())

    def misplacement(self, is_driven: bool) -> str:
        """A complaint if the robot lies off the map's free cells, or deep in a shape of the world.

        An operator may still drive it out of a slight overlap; the rule passes nothing else.
        """
        settings, cells, body = self._settings, self._obstacles.map, self._body
        source = "localization_pose" if settings.localization else "the odometry"
        if cells and (state := cells.state_at(complex(*self._pose[:2]), self._obstacles.sees)):
            return f"{source} puts the robot {state} of the map; check the map and its frame"
        overlap = body.half_width if settings.mode == "filter" and is_driven else 2 * body.overhang
        if self._shapes.min(initial=0.0) >= -overlap:
            return ""
        name = self._obstacles.world.obstacles[int(self._shapes.argmin())].name
        return f"{source} puts the robot in '{name}'; check the world file and its frame"
