"""The walkers in a simulator. Sensors see them, but they pass through the robot and each other."""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dadee_core._base.types import Array, Pose, Velocity
from dadee_core._geometry.planar import clip
from dadee_core.world import Walker
from husky_pybullet_sim._people.gait import legs
from husky_pybullet_sim._people.walks import Ways, walks_of

STRIKE_SPEED = 0.1  # m/s of the touched part of the robot towards someone, that make a strike
NOTICE = 1.5  # s for which someone must have been there, or the robot could not have known
_PARTED = 2.0  # s without a touch that end an encounter; legs touch only now and then
# Touches are not looked for while nobody can have come, at this m/s, and for so many s at most.
_CLOSING, _LONGEST_APART = 30.0, 0.05
_GOLDEN = 0.618  # strides between the phases of two people, so that none march in step


class Person(NamedTuple):
    name: str
    place: complex
    age: float  # s for which they have been there


class Strike(NamedTuple):
    time: float
    person: Person
    speed: float  # of the touched part of the robot, towards the person


class Walkers:
    """`half_outline` is the front left corner of the rectangle round the robot."""

    def __init__(self, walkers: Sequence[Walker], half_outline: complex) -> None:
        self._walks, self._half = walks_of(walkers), half_outline
        parts = [
            (index, way)
            for index, walk in enumerate(self._walks)
            for way in (
                legs(walk.times, walk.places, walk.is_closed, index * _GOLDEN % 1)
                if walk.walker.body == "legs"
                else [(walk.times, walk.places)]
            )
        ]
        self._owners = np.array([index for index, _ in parts], int)
        self._radii = np.array([self._walks[index].walker.radius for index, _ in parts])
        self._parts = Ways([way for _, way in parts])
        self._middles = Ways([(walk.times, walk.places) for walk in self._walks])
        self._begins = np.array([walk.times[0] for walk in self._walks])
        self._lengths = np.array([np.ptp(walk.times) for walk in self._walks])
        repeats = np.array([walk.repeats for walk in self._walks], bool)
        self._comes = np.where(repeats, 0.0, self._begins.clip(0))
        self._goes = np.where(repeats, math.inf, self._begins + self._lengths)
        self._time = self._apart_until = 0.0
        self._touched: dict[int, tuple[float, bool]] = {}  # when last, and whether struck by then
        self.strikes: list[Strike] = []
        self.touches = 0  # encounters with a touch, whether the robot moved or not

    def __len__(self) -> int:
        return len(self._walks)

    def _present(self, people: Array, time: float) -> tuple[Array, Array]:
        """Which of some people are there, and the time on the way of each of those."""
        there = np.flatnonzero((self._comes[people] <= time) & (time < self._goes[people]))
        begins = self._begins[people[there]]
        return there, begins + (time - begins) % self._lengths[people[there]]

    def _age(self, index: int, time: float) -> float:
        age = time - self._comes[index]
        if not self._walks[index].is_closed:
            age = min(age, (time - self._begins[index]) % self._lengths[index])
        return float(age)

    def _discs(self, time: float) -> tuple[Array, Array]:
        parts, times = self._present(self._owners, time)
        return parts, self._parts.at(parts, times)

    def discs(self, time: float | None = None) -> tuple[Array, Array]:
        """The complex centres and the radii of all bodies and legs; by default, now."""
        parts, centres = self._discs(self._time if time is None else time)
        return centres, self._radii[parts]

    def people(self, time: float | None = None) -> list[Person]:
        """Those who are there; by default, now."""
        time = self._time if time is None else time
        there, times = self._present(np.arange(len(self)), time)
        return [
            Person(self._walks[index].name, place, self._age(index, time))
            for index, place in zip(there, self._middles.at(there, times).tolist(), strict=True)
        ]

    def cast(self, origin: complex, first: float, increment: float, beams: int) -> Array:
        """As `Edges.cast`. From within a disc, a beam meets its rim."""
        if not self._walks:
            return np.full(beams, math.inf)
        centres, radii = self.discs()
        seen = (centres[:, None] - origin) * np.exp(-1j * (first + increment * np.arange(beams)))
        squares = radii[:, None] ** 2 - seen.imag**2
        disc, beam = np.nonzero(squares >= 0)
        along, depth = seen.real[disc, beam], np.sqrt(squares[disc, beam])
        ways = np.where(along > depth, along - depth, along + depth)
        ranges = np.full(beams, math.inf)
        np.minimum.at(ranges, beam[ways >= 0], ways[ways >= 0])
        return ranges

    def _closing(self, centre: complex, velocity: Velocity) -> float:
        """How fast the robot's nearest part moves towards a place in its frame."""
        x, y = self._half.real, self._half.imag
        nearest = complex(clip(centre.real, -x, x), clip(centre.imag, -y, y))
        towards = cmath.rect(1, cmath.phase(centre - nearest or centre))
        return ((complex(*velocity[:2]) + 1j * velocity[2] * nearest) / towards).real

    def advance(self, time: float, pose: Pose, velocity: Velocity) -> None:
        """Move them on, and score their touches of a robot with that pose and body velocity."""
        self._time = time
        if time < self._apart_until:
            return
        parts, centres = self._discs(time)
        local = (centres - complex(*pose[:2])) * cmath.rect(1, -pose[2])
        gaps = np.hypot(
            np.maximum(np.abs(local.real) - self._half.real, 0),
            np.maximum(np.abs(local.imag) - self._half.imag, 0),
        )
        least = np.min(gaps - self._radii[parts], initial=math.inf)
        self._apart_until = time + min(least / _CLOSING, _LONGEST_APART)
        for part in np.flatnonzero(gaps <= self._radii[parts]):
            index, speed = int(self._owners[parts[part]]), self._closing(local[part], velocity)
            last, struck = self._touched.get(index, (-math.inf, False))
            if time - last > _PARTED:
                self.touches, struck = self.touches + 1, False
            if not struck and speed > STRIKE_SPEED and self._age(index, time) >= NOTICE:
                person = next(one for one in self.people() if one.name == self._walks[index].name)
                self.strikes.append(Strike(time, person, speed))
                struck = True
            self._touched[index] = time, struck
