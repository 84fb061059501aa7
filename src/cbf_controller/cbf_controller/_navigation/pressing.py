"""Guidance that leans on the barriers wherever it can, to put the filter to the test."""

import math

import numpy as np

from cbf_controller._navigation.guidance import Aim, Guidance, Knowledge
from cbf_controller._navigation.terrain import PRESSING_ROOM, Terrain

# In units of the room that the robot needs, how near the obstacle the carrot and the robot must be.
_CARROT_ALONG, _ROBOT_ALONG = 1.7, 2.5
_LEAD = 0.4  # s ahead at which the obstacle's direction is taken


class PressingGuidance(Guidance):
    """Along an obstacle it steers for a parallel line, which lies deeper the faster it goes.

    A line that lay within the margin at any speed would not do: the robot would stop, nose in.
    """

    def __init__(self, terrain: Terrain) -> None:
        super().__init__(terrain)
        self._half_width = terrain.footprint.half_width

    def _steered_for(self, position: complex, aim: Aim, speed: float) -> tuple[Aim, bool]:
        if aim.remaining <= self._size:
            return aim, False
        return aim._replace(carrot=self._pressed(position, aim.carrot, max(speed, 0))), False

    def _on_course(self, pace: float, error: float, room: float, known: Knowledge) -> float:
        return pace  # it strays on purpose

    def _pressed(self, position: complex, carrot: complex, speed: float) -> complex:
        onward = (carrot - position) / (abs(carrot - position) or 1)
        points = np.array([position, position + _LEAD * speed * onward, carrot])
        distances, normals = self._terrain.distances(points)
        if not len(distances):
            return carrot
        nearest = distances[:, 0].argmin()
        (here, _, there), away = distances[nearest].tolist(), normals[nearest].tolist()
        tangent = 1j * away[1]
        along = (tangent * onward.conjugate()).real
        ahead = position + math.copysign(2 * self._size, along) * tangent
        if (
            there > _CARROT_ALONG * self._fits
            or here > _ROBOT_ALONG * self._fits
            or abs(along) < 0.7  # the route turns away
            or self._terrain.room_at(ahead) < self._half_width / 2  # a corner
        ):
            return carrot
        settings = self._terrain.settings
        line = self._fits + PRESSING_ROOM - settings.press * speed / settings.max_speed
        return complex(ahead - (here - line) * away[0])
