"""The wish: a command that follows the route to the goal, safe or not.

It is chosen for the pose that the model forecasts for the time when it takes effect. The turn is
the route's own, plus a correction. The speed is the highest from which this robot can still slow
down for every bend ahead, and for the end.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from cbf_controller._navigation.agility import Agility
from cbf_controller._navigation.route import Route
from cbf_controller._navigation.terrain import Terrain
from dadee_core._base.types import Array, Command, Pose
from dadee_core._geometry.planar import clip, wrap_angle

_TURN_GAIN = 3.0  # 1/s
_LEAN = 0.25  # rad
_EASE, _SWING = 0.9, 0.5  # shares of the limits that braking, and the end of a turn, plan on
_ENTRY = 1.5  # turning radii within which the turn rate must be able to reach a bend's
_SIGHT = 0.25  # rad; the carrot is at least as far as the robot drives while it turns by this


class Knowledge(NamedTuple):
    """What is known of the robot at one step."""

    gains: Array | None  # the mean of F; None while nothing is
    limits: Command
    agility: Agility
    steady: tuple[float, float]  # the speed and the turn rate that a command of 1 leads to
    speed: float  # m/s, as measured
    turn_rate: float  # rad/s, as measured
    ahead: Pose  # where the commands under way lead, by the time that a new one shows


class Aim(NamedTuple):
    """Where the route leads from one place."""

    carrot: complex  # the point to head for
    remaining: float  # m, to where the route ends
    room: float  # m, from the robot's centre to the nearest obstacle
    ends_cramped: bool = False  # the route ends where the robot cannot face every way
    point: int = 0  # the index of the route's nearest
    lead: float = 0.0  # rad by which the carrot lies to the left of a robot that is on course

    def heading_error(self, position: complex, yaw: float) -> float:
        """The turn that would make a robot at this pose face the carrot."""
        return wrap_angle(cmath.phase(self.carrot - position) - yaw)


class Guidance:
    def __init__(self, terrain: Terrain) -> None:
        self._terrain, self._size = terrain, terrain.footprint.turning_radius
        self._turning_room = self._size + terrain.settings.margin
        self._fits = terrain.footprint.half_width + terrain.settings.margin
        self._reversing = False

    def aim(self, route: Route, position: complex, sight: float = 0.0) -> Aim:
        index, room = route.nearest(position), self._terrain.room_at(position)
        target = route.ahead(index, max(clip(room, self._size, 2 * self._size), sight))
        carrot, along = route.points.item(target), route.along
        chord = (carrot - route.points.item(index)) * cmath.rect(1, -route.headings.item(index))
        lead = cmath.phase(chord) if target < len(along) - 1 else 0.0
        remaining = max(along.item(-1) - along.item(index), abs(route.end - position))
        is_cramped = route.way.slack.item(-1) + self._fits < self._turning_room
        return Aim(carrot, remaining, room, is_cramped, index, lead)

    def _steered_for(self, position: complex, aim: Aim, speed: float) -> tuple[Aim, bool]:
        """And whether the robot is to follow the route's own bends."""
        return aim, aim.remaining > self._size

    def _pace(self, route: Route, first: int, remaining: float, known: Knowledge) -> float:
        """In m/s, from one of the route's points on."""
        (brake, swing), top = known.agility.limits, known.limits[0] * known.steady[0]
        brake, left = _EASE * brake, remaining - abs(known.speed) * known.agility.lateness[0]
        last = max(route.ahead(first, top**2 / (2 * brake) + self._size), first + 1)
        bends = np.abs(route.bends[first : last + 1]).clip(1e-3)
        turn = known.limits[1] * known.steady[1]
        squares = np.minimum((turn / bends) ** 2, _ENTRY * self._size * swing / bends)
        squares += 2 * brake * (route.along[first : last + 1] - route.along[first])
        return math.sqrt(min(squares.min(), top**2, 2 * brake * max(left, 0.0)))

    @staticmethod
    def _turning_time(angle: float, known: Knowledge) -> float:
        return 2 * math.sqrt(abs(angle) / known.agility.limits[1])

    def _on_course(self, pace: float, error: float, room: float, known: Knowledge) -> float:
        """While it turns back on course, it must not stray by more than the room that there is."""
        straying = abs(pace) * self._turning_time(error, known) * min(abs(error), 1)
        return pace / max(straying / max(room - self._fits, self._size / 4), 1)

    def turn(self, error: float, known: Knowledge, bend: float = 0.0) -> float:
        """The command that takes a heading error away, on top of a turn rate that is wanted."""
        gain = min(_TURN_GAIN, 1 / known.agility.lateness[1])
        rate = min(gain * abs(error), math.sqrt(2 * _SWING * known.agility.limits[1] * abs(error)))
        command = (bend + math.copysign(rate, error)) / known.steady[1]
        command *= math.exp(known.agility.drag * abs(known.speed))
        return clip(command, -known.limits[1], known.limits[1])

    def wish(self, route: Route, remaining: float, known: Knowledge, lean: float) -> Command:
        """`remaining` is from where the robot is now, and `lean` is that of `FlankProbes`."""
        position, yaw = complex(*known.ahead[:2]), known.ahead[2]
        sight = abs(known.speed) * self._turning_time(_SIGHT, known)
        aim, follows = self._steered_for(position, self.aim(route, position, sight), known.speed)
        error = aim.heading_error(position, yaw)
        if (
            aim.remaining < self._terrain.settings.goal_tolerance
        ):  # the end may lie any way from here
            pace = math.copysign(self._pace(route, aim.point, remaining, known), known.speed)
            return pace / known.steady[0], 0.0
        # With no room to turn round, back along the route until there is.
        needed = self._turning_room * (1.15 if self._reversing else 1.1)
        self._reversing = aim.room < needed and abs(error) > (1.4 if self._reversing else 1.8)
        if self._reversing:
            error = wrap_angle(error + math.pi)
        elif aim.remaining > self._size:
            error += _LEAN * lean * max(math.cos(error), 0.0)
        error = wrap_angle(error - aim.lead * follows)
        # With the route behind it, the robot backs along it as it turns: a three-point turn.
        alignment = math.cos(error)
        pace = self._pace(route, aim.point, remaining, known) * (
            alignment if alignment > 0 else alignment / 3
        )
        pace = self._on_course(pace, error, aim.room, known)
        pace = pace / 2 if self._reversing else pace
        bend = route.bends.item(aim.point) * follows * max(min(abs(known.speed), pace), 0.0)
        speed = (-pace if self._reversing else pace) / known.steady[0]
        return speed, self.turn(error, known, bend)
