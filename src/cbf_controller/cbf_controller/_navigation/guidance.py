"""The wish: a command that follows the route to the goal, safe or not.

It is chosen for the pose that the model forecasts for the time when it takes effect. The turn is
the route's own, plus a correction. The speed is the highest from which this robot can still slow
down for every bend ahead, and for the end.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from cbf_controller._navigation.knowledge import Knowledge
from cbf_controller._navigation.route import Route
from cbf_controller._navigation.terrain import Terrain
from dadee_core._base.types import Command
from dadee_core._geometry.planar import clip, wrap_angle

_TURN_GAIN = 3.0  # 1/s
_EASE, _SWING = 0.9, 0.5  # shares of the limits that braking, and the end of a turn, plan on
_ENTRY = 1.5  # turning radii within which the turn rate must be able to reach a bend's
_SIGHT = 0.25  # rad; the carrot is at least as far as the robot drives while it turns by this


class Aim(NamedTuple):
    """Where the route leads from one place."""

    carrot: complex  # the point to head for
    remaining: float  # m, to where the route ends
    room: float  # m, from the robot's centre to the nearest obstacle
    point: int  # the index of the route's nearest
    lead: float  # rad by which the carrot lies to the left of a robot that is on course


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
        return Aim(carrot, remaining, room, index, lead)

    def _pace(self, route: Route, first: int, remaining: float, known: Knowledge) -> float:
        """In m/s, from one of the route's points on."""
        top = known.bounds[0] * known.steady[0]
        brake, left = _EASE * known.brake, remaining - abs(known.speed) * known.lateness[0]
        last = max(route.ahead(first, top**2 / (2 * brake) + self._size), first + 1)
        bends = np.abs(route.bends[first : last + 1]).clip(1e-3)
        turn = known.bounds[1] * known.steady[1]
        squares = np.minimum((turn / bends) ** 2, _ENTRY * self._size * known.swing / bends)
        squares += 2 * brake * (route.along[first : last + 1] - route.along[first])
        return math.sqrt(min(squares.min(), top**2, 2 * brake * max(left, 0.0)))

    @staticmethod
    def _turning_time(angle: float, known: Knowledge) -> float:
        return 2 * math.sqrt(abs(angle) / known.swing)

    def _on_course(self, pace: float, error: float, room: float, known: Knowledge) -> float:
        """While it turns back on course, it must not stray by more than the room that there is."""
        straying = abs(pace) * self._turning_time(error, known) * min(abs(error), 1)
        return pace / max(straying / max(room - self._fits, self._size / 4), 1)

    def turn(self, error: float, known: Knowledge, bend: float = 0.0) -> float:
        """The command that takes a heading error away, on top of a turn rate that is wanted."""
        gain = min(_TURN_GAIN, 1 / known.lateness[1])
        rate = min(gain * abs(error), math.sqrt(2 * _SWING * known.swing * abs(error)))
        command = (bend + math.copysign(rate, error)) / known.steady[1]
        command *= math.exp(known.drag * abs(known.speed))
        return clip(command, -known.bounds[1], known.bounds[1])

    def _pressed(self, carrot: complex, speed: float) -> complex:
        """For testing the rule: a carrot beside an obstacle lies deeper, the faster the robot goes.

        One that lay within the margin at any speed would not do: the robot would stop, nose in.
        """
        settings = self._terrain.settings
        distances, normals = self._terrain.distances(np.array([carrot]))
        if distances.min(initial=math.inf) > 2 * self._fits:
            return carrot
        return carrot - settings.press * max(speed, 0) / settings.max_speed * normals.item(
            distances.argmin()
        )

    def wish(self, route: Route, remaining: float, known: Knowledge) -> Command:
        """`remaining` is from where the robot is now."""
        settings, position = self._terrain.settings, complex(*known.ahead[:2])
        aim = self.aim(route, position, abs(known.speed) * self._turning_time(_SIGHT, known))
        follows = aim.remaining > self._size  # the route's own bends
        carrot = (
            self._pressed(aim.carrot, known.speed) if settings.press and follows else aim.carrot
        )
        error = wrap_angle(cmath.phase(carrot - position) - known.ahead[2])
        if aim.remaining < settings.goal_tolerance:  # the end may lie any way from here
            pace = math.copysign(self._pace(route, aim.point, remaining, known), known.speed)
            return pace / known.steady[0], 0.0
        # With no room to turn round, back along the route until there is.
        needed = self._turning_room * (1.15 if self._reversing else 1.1)
        self._reversing = aim.room < needed and abs(error) > (1.4 if self._reversing else 1.8)
        error = wrap_angle(error + math.pi * self._reversing - aim.lead * follows)
        # With the route behind it, the robot backs along it as it turns: a three-point turn.
        alignment = math.cos(error)
        pace = self._pace(route, aim.point, remaining, known) * (
            alignment if alignment > 0 else alignment / 3
        )
        pace = pace if settings.press else self._on_course(pace, error, aim.room, known)
        pace = pace / 2 if self._reversing else pace
        bend = route.bends.item(aim.point) * follows * max(min(abs(known.speed), pace), 0.0)
        speed = (-pace if self._reversing else pace) / known.steady[0]
        return speed, self.turn(error, known, bend)
