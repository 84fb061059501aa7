"""Cycles through goals and counts laps."""

import math
from collections.abc import Sequence

from dadee_core._base.types import Point
from dadee_core.settings import CheckpointSettings
from dadee_core.world import World


class Checkpoints:
    """A lap is done when the last checkpoint is reached. The first begins with the first pose."""

    def __init__(self, settings: CheckpointSettings, world: World) -> None:
        self._radius, self._world = settings.checkpoint_radius, world
        self.reached = 0
        self.lap_seconds: list[float] = []
        self._time = -math.inf
        self.replace(world.checkpoints)

    @property
    def goal(self) -> Point | None:
        return self.points[self.index] if self.points else None

    def replace(self, points: Sequence[Point]) -> None:
        """Start a lap of new checkpoints. A `WorldError` leaves the old ones in place."""
        self.points = World(self._world.obstacles, tuple(points), map=self._world.map).checkpoints
        self.index = 0
        self._lap_start: float | None = None
        self._travelled = False

    def observe(self, stamp: float, position: Point) -> bool:
        """Take the robot's position. Returns whether it has just reached the goal."""
        if self.goal is None or not all(map(math.isfinite, position)):
            return False
        if self._lap_start is None or stamp < self._time - 1.0:  # or the clock was reset
            self._lap_start = stamp
        self._time = stamp
        self._travelled |= any(math.dist(position, point) > self._radius for point in self.points)
        if math.dist(position, self.goal) > self._radius:
            return False
        if self.index == len(self.points) - 1:
            if not self._travelled:
                return False  # standing among all the checkpoints is no lap
            self.lap_seconds.append(stamp - self._lap_start)
            self._lap_start, self._travelled = stamp, False
        self.index = (self.index + 1) % len(self.points)
        self.reached += 1
        return True
