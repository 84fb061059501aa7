"""A driver who tries to crash the robot. It sees the true pose and the world."""

import cmath
import math
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np
import shapely

from dadee_core._base.types import ZERO_COMMAND, Array, Command, Pose, as_complex
from dadee_core._geometry.planar import advance, wrap_angle
from dadee_core.world import Polygon, World
from dadee_lab._robots.drivetrain import clipped
from dadee_lab._robots.floor_plan import FloorPlan
from husky_pybullet_sim._sensing.lidar import Edges

_Moves = Iterator[Command]
_SIGHT, _BEARINGS = 12.0, 72  # m, and directions in which it looks
_STEERING = 2.5  # 1/s, turn rate for each radian off course
_CELL = 1.5  # m, of the grid on which it remembers where it has been
_STUCK_DISTANCE, _STUCK_TIME = 0.1, 1.5  # m and s
_LONGEST_ESCAPE, _ONE_TRY = 20.0, 2.0  # s
# Shares of the limits: straight, on the spot, and along arcs.
_WAYS_OUT = [(v, w) for v in (-0.6, 0.0, 0.6) for w in (-0.6, 0.0, 0.6) if v or w]


class Vehicle(Protocol):
    @property
    def footprint(self) -> tuple[float, float]: ...
    @property
    def max_speed(self) -> float: ...
    @property
    def max_turn_rate(self) -> float: ...
    @property
    def max_acceleration(self) -> float: ...


class Driver(Protocol):
    """Gives a wish for the time and the true pose."""

    @property
    def escaping(self) -> bool: ...
    def __call__(self, time: float, pose: Pose) -> Command: ...


class HostileDriver:
    """Call it with the time and the true pose, at any rate. Its commands keep to the limits."""

    def __init__(self, vehicle: Vehicle, world: World, seed: int) -> None:
        self.manoeuvre = ""
        self._limits = (vehicle.max_speed, vehicle.max_turn_rate)
        self._length = max(vehicle.footprint)
        self._plan = FloorPlan(world, vehicle.footprint)
        self._edges = Edges(self._plan.solids)
        # A post or a tank is aimed at as a whole.
        self._corners = as_complex(
            point
            for shape in world.obstacles
            for point in (shape.points if isinstance(shape, Polygon) else [vars(shape)["center"]])
        )
        self._random = np.random.default_rng([seed, 13])
        self._time = 0.0
        self._pose: Pose = (0.0, 0.0, 0.0)
        self._anchor = (0.0, 0j)  # when and where the robot was last seen to get on
        self._visits: Counter[tuple[int, int]] = Counter()
        self._moves = self._drive()

    @property
    def escaping(self) -> bool:
        """Whether the last command was an honest try to back or turn away."""
        return self.manoeuvre == "escape"

    def __call__(self, time: float, pose: Pose) -> Command:
        self._time, self._pose = time, pose
        if abs(self._place - self._anchor[1]) > _STUCK_DISTANCE * self._limits[0]:
            self._anchor = (time, self._place)
        self._visits[_cell(self._place)] += 1
        v, w = next(self._moves)
        return float(clipped(v, 1) * self._limits[0]), float(clipped(w, 1) * self._limits[1])

    @property
    def _place(self) -> complex:
        return complex(*self._pose[:2])

    def _drive(self) -> _Moves:
        """Rounds of an attack, mischief where it ended, and a getaway, in shares of the limits."""
        random = self._random
        spin, graze, jerk, stand = self._spin, self._graze, self._jerk, self._stand
        close_by = self._dealt(spin, spin, graze, graze, jerk, stand, self._charge)
        far_off = self._dealt(jerk, jerk, stand, spin, graze)
        while True:
            yield from self._charge()
            for _ in range(random.integers(1, 4)):
                yield from next(close_by)
            yield from self._escape()
            if random.random() < 0.7:
                yield from self._travel()
                yield from next(far_off)

    def _dealt(self, *deck: Callable[[], _Moves]) -> Iterator[_Moves]:
        """As from a shuffled deck, so that no run goes long without any one kind."""
        while True:
            yield from (deck[card]() for card in self._random.permutation(len(deck)))

    def _during(self, manoeuvre: str, least: float, most: float) -> Iterator[None]:
        """Yields at each call for a random number of seconds, and at least once."""
        end = self._time + self._random.uniform(least, most)
        self.manoeuvre, self._anchor = manoeuvre, (self._time, self._place)
        while self._time < end:
            yield

    def _holding(self, manoeuvre: str) -> Iterator[None]:
        """Now and then for long, since a filter may let a robot creep."""
        return self._during(manoeuvre, *((10, 30) if self._random.random() < 0.15 else (1, 5)))

    @property
    def _stuck(self) -> bool:
        return self._time - self._anchor[0] > _STUCK_TIME

    def _sign(self) -> float:
        return float(self._random.choice((-1, 1)))

    def _view(self) -> Array:
        """The way to the first solid in each direction, as complex numbers."""
        first, increment = self._random.uniform(0, math.tau), math.tau / _BEARINGS
        ranges = np.minimum(self._edges.cast(self._place, first, increment, _BEARINGS), _SIGHT)
        return ranges * np.exp(1j * (first + increment * np.arange(_BEARINGS)))

    def _off_course(self, way: complex, gear: float) -> float:
        return wrap_angle(cmath.phase(way * gear) - self._pose[2])

    def _along(self, way: complex, gear: float) -> Command:
        """Full speed in a direction, forward or back; first a turn if that is far off."""
        error = self._off_course(way, gear)
        return gear * (abs(error) < 0.7), _STEERING * error / self._limits[1]

    def _target(self) -> complex:
        """A corner or a post that is in sight, or any spot on a solid. Near ones are likelier."""
        ways = self._view()
        if self._random.random() < 0.6:
            corners = [
                way
                for way in self._random.permutation(self._corners)[:50] - self._place
                if abs(way) < self._edges.cast(self._place, cmath.phase(way), 1.0, 1)[0] + 0.3
            ]
            ways = np.array(corners) if corners else ways
        drawn = self._random.choice(ways, 3)
        return self._place + complex(drawn[np.abs(drawn).argmin()])

    def _charge(self) -> _Moves:
        target, gear = self._target(), 1.0 if self._random.random() < 0.6 else -1.0
        name = "charge" if gear > 0 else "reverse"
        patience = 6 + 1.2 * abs(target - self._place) / self._limits[0]
        waited = self._time + math.pi / self._limits[1]  # it may have to turn round first
        for _ in self._during(name, patience, patience):
            command = self._along(target - self._place, gear)
            yield command
            if self._stuck and (command[0] or self._time > waited + _STUCK_TIME):
                break
        aims = self._random.random() < 0.5
        for _ in self._holding(name):
            yield gear, self._along(target - self._place, gear)[1] * aims

    def _spin(self) -> _Moves:
        turn = self._sign()
        for _ in range(self._random.integers(1, 3)):
            turn = -turn
            for _ in self._during("spin", 1.5, 4):
                yield 0.0, turn

    def _graze(self) -> _Moves:
        """Along the nearest solid at full speed, always leaning into it."""
        if self._plan.solids.is_empty:
            return
        gear, lean = 1.0 if self._random.random() < 0.75 else -1.0, self._random.uniform(0.05, 0.5)
        side = 0.0
        for _ in self._during("graze", 5, 12):
            line = shapely.shortest_line(shapely.Point(self._pose[:2]), self._plan.solids)
            inward = complex(*line.coords[1]) - self._place
            side = side or math.copysign(1, self._off_course(inward, gear))
            angle = math.pi / 2 - min(lean + max(abs(inward) - self._length, 0), 1.2)
            yield (command := (gear, self._along(inward * cmath.rect(1, -side * angle), gear)[1]))
            if self._stuck:
                for _ in self._holding("graze"):
                    yield command
                return

    def _jerk(self) -> _Moves:
        random = self._random
        for _ in range(random.integers(5, 14)):
            extreme = random.random() < 0.7
            v, w = random.integers(-1, 2, 2) if extreme else random.uniform(-1, 1, 2)
            for _ in self._during("jerk", 0.05, 0.8):
                yield v, w

    def _stand(self) -> _Moves:
        for _ in self._during("stand", 0.5, 2.5):
            yield ZERO_COMMAND

    def _ways_out(self) -> list[Command]:
        """Those that bring an ideal robot no nearer to anything, the roomiest first."""
        velocities = [(v * self._limits[0], 0.0, w * self._limits[1]) for v, w in _WAYS_OUT]
        paths = [[advance(self._pose, v, t) for t in (0, 0.15, 0.4, 0.7, 1)] for v in velocities]
        room = np.minimum(self._plan.clearance(paths), _SIGHT)
        loss = room[:, 0] - room.min(axis=1) + np.mean(room == 0, axis=1)
        order = np.argsort(-room[:, -1], kind="stable")
        return [_WAYS_OUT[index] for index in order if loss[index] <= loss.min() + 0.005]

    def _escape(self) -> _Moves:
        """Until there is room, or the robot has come a good way. Each way out gets its turn."""
        start, end, tries = self._place, self._time + _LONGEST_ESCAPE, 0
        while self._time < end:
            ways, before = self._ways_out(), self._place
            for _ in self._during("escape", _ONE_TRY, _ONE_TRY):
                roomy = self._plan.clearance_at(self._pose) > self._length / 2
                if roomy or abs(self._place - start) > self._length:
                    return
                yield ways[tries % len(ways)]
                if abs(self._place - before) > self._length / 4:
                    tries = -1
                    break
            tries += 1

    def _travel(self) -> _Moves:
        """To a place in sight, the farther and the less visited the better."""
        ways = self._view() * self._random.uniform(0.4, 0.9, _BEARINGS)
        visits = np.array([self._visits[_cell(self._place + way)] for way in ways])
        goal = self._place + complex(ways[np.argmax(np.abs(ways) / (10 + visits))])
        ahead = abs(self._off_course(goal - self._place, 1.0)) < 2
        gear = 1.0 if ahead or self._random.random() < 0.5 else -1.0
        patience = 5 + 1.3 * abs(goal - self._place) / self._limits[0]
        for _ in self._during("travel", patience, patience):
            yield self._along(goal - self._place, gear)
            if abs(goal - self._place) < self._length or self._time - self._anchor[0] > 4:
                return


def _cell(place: complex) -> tuple[int, int]:
    return round(place.real / _CELL), round(place.imag / _CELL)
