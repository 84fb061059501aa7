"""Keeps a route to the goal up to date, with a bounded share of each control period.

The whole way is searched as often as that is cheap. In between, the next few metres are. A new
route replaces the old only if it is clearly better, so that the robot does not waver between two.
"""

import cmath
import math
import time
from collections import Counter

import numpy as np

from cbf_controller._navigation.costs import Costs
from cbf_controller._navigation.field import Field, Work
from cbf_controller._navigation.rooms import Rooms
from cbf_controller._navigation.route import Route, Way, evenly
from cbf_controller._navigation.seen import Seen
from cbf_controller._navigation.smoothing import smoothed
from cbf_controller._navigation.terrain import Terrain
from dadee_core._base.types import Array, Pose

_WORK_RATE = 2e6  # steps of the search for each second: a quarter to a third of a core
_PAUSE = 0.19  # s from one search to the next, at the least
_RESTING = 10  # times as long as a search of the whole way took, until the next
_STRETCH = 16  # turning radii of the route that are searched in between
_BETTER = 0.03  # of that stretch's cost, by which a new route must win
_TURNING = 1.0  # s of driving that a radian off the robot's heading costs a new route
_SPACING = 1.5  # cells between the points of a route
_ALIGNED = 0.9  # rad off a moving robot's heading, within which a route starts along that
_PATIENCE, _HOLD_UPS = 8.0, 8  # s in one place that count as one, and how many end the try


def _box_round(points: Array, pad: float) -> tuple[complex, complex]:
    """Its lower left corner and its upper right."""
    x, y = points.real, points.imag
    return complex(x.min() - pad, y.min() - pad), complex(x.max() + pad, y.max() + pad)


class Planner:
    def __init__(self, terrain: Terrain) -> None:
        self._terrain, self._size = terrain, terrain.footprint.turning_radius
        self._search: Work[None] | None = None
        self._take_map()
        self.set_goal(None)

    def _take_map(self) -> None:
        self._map, self._rooms = self._terrain.obstacles.map, Rooms(self._terrain)
        self._sees = self._terrain.sees  # which decides on a map's unknown cells
        self._costs = Costs(self._terrain, self._rooms)
        self._field = Field(self._rooms, self._costs)
        self._is_stale, self._whole_at = True, -math.inf

    def set_goal(self, goal: complex | None) -> None:
        self._goal, self._seen = goal, Seen(self._terrain, self._rooms.cell)
        self.route: Route | None = None  # until the first search has ended
        self._search, self._searched_at, self._whole_at = None, -math.inf, -math.inf
        self._stays: Counter[tuple[int, int]] = Counter()
        self._delays: list[complex] = []
        self._stopped_for: complex | None = None  # the end of a route that gave no way further
        self.has_given_up = False

    def update(self, now: float, pose: Pose, speed: float) -> Route | None:
        """Call it once a period while there is a goal."""
        if self.has_given_up:
            return None
        position, terrain = complex(*pose[:2]), self._terrain
        if (
            terrain.obstacles.map is not self._map or terrain.sees != self._sees
        ) and not self._search:
            self._take_map()
        if route := self.route:
            route.index = route.nearest(position)
        if now < self._searched_at:  # the clock was reset
            self._searched_at = self._whole_at = -math.inf
        if not self._search and now - self._searched_at >= _PAUSE and self._is_due(position):
            self._searched_at, self._search = now, self._plan(now, pose, speed)
        budget, began = _WORK_RATE / self._terrain.settings.rate, time.perf_counter()
        while self._search and budget > 0:
            if (work := next(self._search, None)) is None:
                self._search = None
            budget -= work or 0
            if time.perf_counter() - began > self._terrain.planning_time:
                break
        return self.route

    def is_at_end(self, has_arrived: bool) -> bool:
        """Once it has arrived at a route's end, the robot stays until another leads further."""
        assert self.route
        if self._stopped_for is None or self._leads_further(self.route.end, self._stopped_for):
            self._stopped_for = self.route.end if has_arrived else None
        return self._stopped_for is not None

    def is_nosed_in(self, remaining: float) -> bool:
        """Whether only its length keeps the robot from an end where it cannot face every way."""
        assert self.route
        nose = self._size - self._terrain.footprint.half_width
        return bool(
            self.route.way.slack[-1] < nose > remaining - self._terrain.settings.goal_tolerance
        )

    def note_period(self, now: float, position: complex, top_speed: float) -> None:
        """The robot has tried to drive on for a period. Where it is held up, routes cost more.

        It can be held up only so often in each place, and so every goal ends in bounded time.
        """
        terrain, side, route = self._terrain, 2 * self._size, self.route
        if not route or terrain.has_company(now):
            return
        place = round(position.real / side), round(position.imag / side)
        self._stays[place] += 1
        patience = round((_PATIENCE + 2 * side / top_speed) * terrain.settings.rate)
        if self._stays[place] % patience == 0:
            self._delays.append(complex(route.points[route.ahead(route.index, self._size)]))
            self._is_stale, self._whole_at = True, -math.inf
            self.has_given_up = self._stays[place] >= _HOLD_UPS * patience

    def _leads_further(self, end: complex, before: complex) -> bool:
        """Whether a route with that end is clearly better than one with the other."""
        assert self._goal is not None
        gain = abs(before - self._goal) - abs(end - self._goal)
        return gain > (0 if end == self._goal else self._size / 2)

    def _is_astray(self, route: Route, position: complex) -> bool:
        return bool(abs(route.points[route.index] - position) > self._size / 2 + route.spacing)

    def _is_due(self, position: complex) -> bool:
        route = self.route
        if not route or self._is_stale or self._terrain.sees or self._is_astray(route, position):
            return True
        return bool(
            route.end != route.way.points[-1] and route.along[route.index] > route.along[-1] / 2
        )

    def _bounds(self, position: complex, target: complex) -> tuple[complex, complex]:
        """With no map, unseen ground is open; but no way need lead far round all that is known."""
        if self._map:
            return _box_round(np.array([position]), self._field.range)
        known = [position, target], self._seen.points, self._terrain.obstacles.corners
        return _box_round(np.concatenate(known), self._rooms.reach + 2 * self._size)

    def _plan(self, now: float, pose: Pose, speed: float) -> Work[None]:
        costs, old, self._is_stale = self._costs, self.route, False
        costs.seen = self._seen.updated(complex(*pose[:2]))
        costs.delays = list(self._delays)
        if old and now < self._whole_at and (yield from self._mend(old, pose, speed)):
            return
        work = 0.0
        for part in self._plan_whole(pose, speed):
            work += part
            yield part
        self._whole_at = now + _RESTING * work / _WORK_RATE

    def _way(self, position: complex, target: complex) -> Work[tuple[Way, bool]]:
        """As near to the target as the robot can come, and whether that is the target itself."""
        field, rooms = self._field, self._rooms
        points = np.array([position])
        if (start := (yield from field.nearest_free(position))) is not None:
            end = yield from field.nearest_free(target)
            points = yield from field.search(start, target if end is None else end)
        if arrives := bool(abs(points[-1] - target) < rooms.cell):
            points[-1] = target
        points = evenly(np.append(position, points[len(points) > 1 :]), _SPACING * rooms.cell)
        return Way(points, (yield from field.at(points))[1] - rooms.fits), arrives

    def _cost(self, points: Array) -> Work[float]:
        """It is finite if the way fits from where it first does."""
        costs, _ = yield from self._field.at(points)
        steps = np.abs(np.diff(points)) * costs[1:]
        return float(steps[np.isfinite(steps).argmax() :].sum())

    def _wins(self, way: Way, old: Route, last: int, pose: Pose, speed: float) -> Work[bool]:
        """Against the old route up to one of its points."""
        if last <= old.index or self._is_astray(old, complex(*pose[:2])):
            return abs(way.points[-1] - old.way.points[last]) > self._size or last > old.index
        kept = yield from self._cost(old.way.points[old.index : last + 1])
        cost = yield from self._cost(way.points)
        turn = abs(self._first_turn(way, pose[2])) - abs(
            self._first_turn(Way(old.points[old.index :], way.slack), pose[2])
        )
        gain = kept - cost - _TURNING * max(speed * turn, 0)
        return math.isinf(kept) or gain > _BETTER * min(cost, _STRETCH * self._size) + old.spacing

    def _first_turn(self, way: Way, yaw: float) -> float:
        ahead = min(round(2 * self._size / (_SPACING * self._rooms.cell)), len(way.points) - 1)
        return cmath.phase((way.points[ahead] - way.points[0]) * cmath.rect(1, -yaw))

    def _adopt(self, way: Way, end: complex, pose: Pose, speed: float) -> None:
        follows = speed > self._size / 2 and abs(self._first_turn(way, pose[2])) < _ALIGNED
        heading, spacing = cmath.rect(follows, pose[2]), _SPACING * self._rooms.cell
        self.route = Route(
            way, smoothed(way, spacing, self._size, heading), spacing, self._size, end
        )

    def _mend(self, old: Route, pose: Pose, speed: float) -> Work[bool]:
        """Search the next stretch. Returns whether there is a way along it."""
        position, last = complex(*pose[:2]), old.ahead(old.index, _STRETCH * self._size)
        stretch = np.append(old.way.points[old.index : last + 1], position)
        self._field.begin(position, *_box_round(stretch, self._rooms.reach + 2 * self._size))
        way, arrives = yield from self._way(position, complex(stretch[-2]))
        if (yield from self._wins(way, old, last, pose, speed)) and arrives:
            rest = (part[last + 1 :] for part in old.way)
            self._adopt(Way(*map(np.append, way, rest)), old.end, pose, speed)
        return arrives or abs(way.points[-1] - stretch[-2]) < self._size

    def _plan_whole(self, pose: Pose, speed: float) -> Work[None]:
        goal, position, old, far = self._goal, complex(*pose[:2]), self.route, self._field.range
        assert goal is not None
        # A goal beyond one search's range is headed for, and searched for again on the way.
        offset = goal - position
        target = position + offset * far / abs(offset) if abs(offset) > far else goal
        self._field.begin(position, *self._bounds(position, target))
        way, arrives = yield from self._way(position, target)
        end = goal if arrives else complex(way.points[-1])
        if old and not self._leads_further(end, old.end):
            if arrives:
                replaces = yield from self._wins(way, old, len(old.points) - 1, pose, speed)
            else:  # several places may be about as near, and noise may close the very last cells
                ahead = old.way.points[old.index : -round(self._size / old.spacing) - 1]
                is_open = len(ahead) < 2 or math.isfinite((yield from self._cost(ahead)))
                replaces = old.end == goal or not is_open or self._is_astray(old, position)
            if not replaces:
                return
        self._adopt(way, end, pose, speed)
