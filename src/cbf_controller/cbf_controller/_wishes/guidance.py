"""The wish: a command that follows the route to the goal, safe or not."""

import cmath
import math
from typing import NamedTuple

from cbf_controller._sensing.scene import Scene
from dadee_core._base.types import Command, Pose
from dadee_core._geometry.planar import clip, wrap_angle

_TURN_GAIN = 2.5  # 1/s
_LEAN = 0.25  # rad
_EASE = 0.9  # share of the acceleration limits that arriving and turning plan on


class Aim(NamedTuple):
    """Where the route leads from one place."""

    carrot: complex  # the point to head for
    remaining: float  # m, straight to where the route ends
    room: float  # m, from the robot's centre to the nearest obstacle
    ends_cramped: bool = False  # the route ends where the robot cannot face every way

    def heading_error(self, position: complex, yaw: float) -> float:
        """The turn that would make a robot at this pose face the carrot."""
        return wrap_angle(cmath.phase(self.carrot - position) - yaw)


class Guidance:
    def __init__(self, scene: Scene) -> None:
        settings, footprint = scene.settings, scene.footprint
        self._scene = scene
        self._routes = None
        if scene.world.obstacles:
            from cbf_controller._wishes.routes import (
                RouteMap,  # SciPy, which filter mode does without
            )

            self._routes = RouteMap(scene)
        self._turning_room = footprint.turning_radius + settings.margin
        self._size = footprint.turning_radius
        self._reversing = False

    def aim(self, position: complex, goal: complex) -> Aim:
        routes = self._routes
        cell = routes.cell_at(position) if routes else None
        if routes is None or cell is None:
            return Aim(goal, abs(goal - position), math.inf)
        if not routes.passable:
            return Aim(position, 0.0, 0.0)
        route, room = routes.route(cell, goal), routes.room.item(cell)
        carrot, end = routes.carrot(route, cell, clip(room, self._size, 2 * self._size)), route.end
        if abs(goal - end) < routes.cell or routes.cell_at(goal) is None:
            # The grid has led as near to the goal as it can; the rest is a straight line.
            carrot, end = goal if carrot == end else carrot, goal
        remaining = max(abs(end - position), abs(carrot - position))
        return Aim(carrot, remaining, room, route.end_room < self._turning_room)

    def _steered_for(self, position: complex, aim: Aim, speed: float) -> Aim:
        return aim

    def wish(
        self, pose: Pose, aim: Aim, limits: Command, lean: float, speed: float, gain: float
    ) -> Command:
        """`lean` is that of `FlankProbes`, `speed` the measured one, and `gain` the turn's."""
        settings, position = self._scene.settings, complex(pose[0], pose[1])
        error = self._steered_for(position, aim, speed).heading_error(position, pose[2])
        # With no room to turn round, back along the route until there is.
        needed = self._turning_room * (1.15 if self._reversing else 1.1)
        self._reversing = aim.room < needed and abs(error) > (1.4 if self._reversing else 1.8)
        if self._reversing:
            error = wrap_angle(error + math.pi)
        elif aim.remaining > self._size:
            # Heading for the carrot cuts every bend, which a narrow place does not allow.
            error += _LEAN * lean * max(math.cos(error), 0.0)
        turn = min(
            limits[1],
            _TURN_GAIN * abs(error) / gain,
            math.sqrt(2 * _EASE * settings.max_turn_acceleration * abs(error) / gain),
        )
        pace = min(limits[0], math.sqrt(_EASE * settings.max_acceleration * aim.remaining))
        # With the route behind it, the robot backs along it as it turns: a three-point turn.
        alignment = math.cos(error)
        pace *= alignment if alignment > 0 else alignment / 3
        return -pace / 2 if self._reversing else pace, math.copysign(turn, error)
