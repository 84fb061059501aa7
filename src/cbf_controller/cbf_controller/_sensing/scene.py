"""The robot and its world, in the forms that every part of the controller works with."""

import math
import operator

import numpy as np

from cbf_controller._kernel import arithmetic
from cbf_controller._sensing.map_cells import MapCells
from cbf_controller._sensing.obstacles import NO_POINTS, Obstacles
from dadee_core._base.types import Array, Pose
from dadee_core._dynamics.motion import periods_in_step
from dadee_core._geometry.footprint import Footprint
from dadee_core._geometry.planar import clip
from dadee_core.maps import OccupancyMap
from dadee_core.settings import ControllerSettings
from dadee_core.world import World

PRESSING_ROOM = 0.15  # m beyond the margin at which a pressing route runs
# The rule is given as much of a map as this time at top speed covers, within these distances.
_MAP_TIME, _MAP_REACH = 4.0, (3.0, 12.0)  # s and m
STRIDE = 0.25  # m beyond a mover's disc in which a leg may lie
_LINGERING = 3.0  # s for which a mover is company, after it was beside the robot or held it up
# Each row is a `Mover` of stop.h: number, x, y, velocity, radius, and m/s by which that grows.
NO_MOVERS = np.zeros((0, 7))


class Scene:
    def __init__(self, settings: ControllerSettings, world: World) -> None:
        self.world, self._grid = world, world.map
        self.planning_time = math.inf  # s of the wall clock in each step
        self.footprint = footprint = Footprint.of(settings)
        self.discs = np.column_stack(
            [footprint.centers.real, footprint.centers.imag, footprint.radii]
        )
        self._radii = footprint.radii.tolist()
        (length, width), middle, is_round = footprint.size, footprint.middle, footprint.radius > 0
        corners = NO_POINTS if is_round or footprint.is_rectangle else footprint.corners - middle
        self.outline = middle.real, middle.imag, length / 2, width / 2, is_round, corners
        self.padding = min(settings.scan_padding, settings.margin / 2)
        period = 1 / settings.rate
        self.step = period * periods_in_step(period)  # s over which a velocity is measured
        self.retune(settings)
        self.forget_surroundings()

    def forget_surroundings(self) -> None:
        """All but the world and the map, as they were given."""
        self.distance = Obstacles(self.world)
        self.movers = NO_MOVERS  # as of the step, in the frame of the world
        self.met_at = -math.inf  # when a mover was last beside the robot, or was given way to
        if self._grid:
            self.set_map(self._grid)

    def retune(self, settings: ControllerSettings) -> None:
        """Take settings that differ in the live ones alone."""
        self.settings = settings
        self.limits = settings.max_speed, settings.max_turn_rate
        extra = settings.reserve + settings.zeta * settings.reaction_time
        self.kept = max(settings.margin + extra, 0.0)  # m, the clearance that the rule keeps

    def set_map(self, grid: OccupancyMap) -> None:
        settings, footprint, self._grid = self.settings, self.footprint, grid
        reach = clip(_MAP_TIME * settings.max_speed, *_MAP_REACH) + footprint.turning_radius
        self.distance.set_map(MapCells(grid, settings.margin), reach, min(footprint.size))

    def surroundings(self, pose: Pose) -> "arithmetic.Surroundings":
        return self.distance.packed, self.discs, self.outline, pose, self.movers

    def set_movers(self, movers: Array, now: float, pose: Pose) -> None:
        self.movers = movers
        if len(movers):
            gaps = np.hypot(movers[:, 1] - pose[0], movers[:, 2] - pose[1]) - movers[:, 5]
            if ((gaps < self.footprint.turning_radius + STRIDE) & (movers[:, 0] > 0)).any():
                self.met_at = now

    def has_company(self, now: float) -> bool:
        """Whether what holds the robot may be people, who will make way by themselves."""
        return 0 <= now - self.met_at < _LINGERING

    def mover(self, obstacle: int) -> int | None:
        """Its number, if an obstacle of the kernel's is one. They follow all that stands still."""
        row = obstacle - len(self.distance.names)
        return None if row < 0 else abs(int(self.movers[row, 0]))

    def clearance(self, pose: Pose) -> float:
        """From the footprint's discs to the nearest obstacle."""
        gaps = arithmetic.probe(self.distance.packed, pose, self.footprint.centers)[0]
        return float(min(map(operator.sub, gaps, self._radii)))
