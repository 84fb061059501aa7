"""What has been followed through space that was seen free, and the disc that is to hold it.

A time t from now, a mover is within its radius + t · growth of where its velocity leads. Once a
second each is held against that forecast, which calibrates the growth as the robot's own c is.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cbf_controller._core.body import Body, in_body_frame
from cbf_controller._core.calibration import Calibration
from cbf_controller._core.sweeps import Fan
from dadee_core._base.types import Array, Pose
from dadee_core._dynamics.motion import HORIZON
from dadee_core.settings import ControllerSettings

_RADIUS, _GATE = 0.25, 0.55  # m: of a person, and within which returns are taken for theirs
_LARGEST, _UNBROKEN = 1.2, 0.1  # m: a surface so long, with gaps under that, is of nobody
_SCATTER = 0.08  # m by which the middle of those returns wanders, as legs swing
_AGILITY = 1.0  # m/s by which a velocity changes in a second, as a deviation
_SWERVE = 0.4  # m/s by which a forecast is wrong, as a deviation, before calibration
_WALK, _RUN = 1.5, 3.0  # m/s: the most that a disc grows, and the most that a mover goes
_FOLLOWED = 0.25  # m and
_SIGHTINGS = 3  # sweeps, over which something must have been followed
_LOST, _PAUSE = 1.0, 1.0  # s without a sighting, and more for which a mover may stay in place
_MOST_TRACKS = 64


class Mover(NamedTuple):
    """Something that moves. A time t later it is forecast to be within `radius` + t · `growth` of
    where its velocity leads. It is in the frame of the robot's pose."""

    number: int  # 0 for a place where someone may be hidden
    x: float
    y: float
    vx: float
    vy: float
    radius: float  # m
    growth: float  # m/s


@dataclass
class _Track:
    """A Kalman filter of steady velocity, which is alike along x and y."""

    number: int
    time: float
    came_at: float  # when it was last seen in space that had been free
    place: complex
    first: complex
    velocity: complex = 0j
    variances: tuple[float, float, float] = (_SCATTER**2, 0.0, _WALK**2)  # place, both, velocity
    sightings: int = 1
    is_mover: bool = False
    forecast: tuple[float, complex, complex] | None = None  # its time, place and velocity then

    def at(self, time: float) -> complex:
        return self.place + self.velocity * (time - self.time)

    def is_alive(self, time: float) -> bool:
        return (
            abs(time - self.time) < _LOST and time - self.came_at < _LOST + _PAUSE * self.is_mover
        )

    def sight(self, time: float, place: complex) -> None:
        step, (own, both, pace) = max(time - self.time, 0.0), self.variances
        own += step * (2 * both + step * pace) + _AGILITY**2 * step**3 / 3
        both += step * pace + _AGILITY**2 * step**2 / 2
        pace += _AGILITY**2 * step
        surprise, total = place - self.at(time), own + _SCATTER**2
        self.place = self.at(time) + own / total * surprise
        self.velocity += both / total * surprise
        self.velocity /= max(abs(self.velocity) / _RUN, 1.0)
        self.variances = own - own**2 / total, both - both * own / total, pace - both**2 / total
        self.time, self.sightings = time, self.sightings + 1
        self.is_mover |= self.sightings >= _SIGHTINGS and abs(self.place - self.first) > _FOLLOWED


def small_things(fan: Fan, ends: Array) -> tuple[Array, Array]:
    """The returns that are not of a long surface, and whether each has a neighbour.

    A wall seems to move whenever the pose is wrong.
    """
    is_hit = np.isfinite(ends)
    places = fan.origin + ends[is_hit] * fan.rays[is_hit]
    is_first = (
        np.abs(np.diff(places, prepend=math.inf)) > _UNBROKEN + 2 * abs(fan.step) * ends[is_hit]
    )
    runs = np.cumsum(is_first) - 1
    lengths = np.abs(places[np.roll(is_first, -1)] - places[is_first])[runs]
    return places[lengths < _LARGEST], lengths[lengths < _LARGEST] > 0


class Movers:
    def __init__(self, settings: ControllerSettings) -> None:
        self.calibration, self._body, self._count = Calibration(settings), Body(settings), 0
        self._tracks: list[_Track] = []
        self._about = -math.inf, -math.inf  # from when to when movers have lately been seen

    def clear(self) -> None:
        self._tracks = []

    @property
    def _growth(self) -> float:
        return min(self.calibration.factor * _SWERVE, _WALK)

    def add(
        self, time: float, pose: Pose, eye: complex, faces: Array, is_wide: Array, is_new: Array
    ) -> None:
        """Take a sweep's small things. The new ones lie in space that was lately free."""
        places = faces + _RADIUS / 2 * np.exp(1j * np.angle(faces - eye))
        self._tracks = [track for track in self._tracks if track.is_alive(time)]
        expected = np.array([math.inf, *(track.at(time) for track in self._tracks)], complex)
        distances = np.abs(places[:, None] - expected)
        owners, gaps = distances.argmin(axis=1), distances.min(axis=1)
        # Of a mover that touches the robot, a part passes for the body. The rest would mislead.
        touches = self._body.is_near(in_body_frame(expected[1:], pose), _RADIUS)
        for number, track in enumerate(self._tracks, 1):
            is_own = (owners == number) & (gaps < _GATE) & ~(touches[number - 1] & track.is_mover)
            if (is_own & is_new).any():
                track.came_at, is_own = time, is_own & is_new
            if is_own.any() and (track.is_mover or track.came_at == time):
                self._follow(track, time, complex(places[is_own].mean()))
        strangers = places[is_new & is_wide & (gaps > _GATE + _RADIUS)]
        while len(strangers) and len(self._tracks) < _MOST_TRACKS:
            place = complex(strangers[np.abs(strangers - strangers[0]) < _GATE].mean())
            strangers, self._count = strangers[np.abs(strangers - place) > _GATE], self._count + 1
            self._tracks.append(_Track(self._count, time, time, place, place))

    def _follow(self, track: _Track, time: float, place: complex) -> None:
        track.sight(time, place)
        if not track.is_mover:
            return
        first, last = self._about
        self._about = first if time - last < max(last - first, _LOST) else time, time
        then, start, velocity = track.forecast or (-math.inf, 0j, 0j)
        if time - then >= HORIZON:
            if track.forecast:
                error = abs(track.place - start - velocity * (time - then))
                self.calibration.update(error > self._growth * (time - then))
            track.forecast = time, track.place, track.velocity

    def are_people_about(self, now: float, longest: float) -> bool:
        """If they have been in view for 10 s, they are taken to be near for 10 s more."""
        first, last = self._about
        return max(now - last, 0.0) < min(last - first, longest)

    def discs(self, now: float) -> list[Mover]:
        growth, discs = self._growth, []
        for track in self._tracks:
            if track.is_mover and track.is_alive(now):
                place, velocity, age = track.at(now), track.velocity, abs(now - track.time)
                numbers = place.real, place.imag, velocity.real, velocity.imag
                discs.append(Mover(track.number, *numbers, _RADIUS + growth * age, growth))
        return discs
