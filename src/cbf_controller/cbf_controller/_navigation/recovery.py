"""Getting out of a wedge.

A robot side-on to a wall, or nose-in to a corner, can find no safe command that is nearer to its
wish than standing still. It then tries slow arcs in its head, forward and back, and drives the
one that ends with the most room and the best way on. The rule still checks that. Where that has
failed before, it also tries turns on the spot. The rule knows more than these arcs do, so when it
stops one kind of manoeuvre, every other kind has its turn before that is tried again.
"""

import cmath
import math
from collections import Counter
from collections.abc import Callable

import numpy as np

from cbf_controller._navigation.guidance import Aim
from cbf_controller._navigation.terrain import Terrain
from dadee_core._base.types import Command, Pose
from dadee_core._geometry.planar import wrap_angle

_SPEED_SHARE = 0.3
_TURN_SHARES = (0.0, 0.1, -0.1, 0.25, -0.25, 0.5, -0.5)
_DURATION = 2.4  # s
_SAMPLES = 8
_NUDGE = 0.05  # s
_TRIAL = 1.2  # s in which a manoeuvre must get under way
_PATIENCE = 1.5  # s without moving or turning
_TURNING_PATIENCE = 4.0  # s of turning on one spot
_UNDER_WAY = 0.15  # of a manoeuvre's own motion in that time


def _kind(command: Command) -> tuple[bool, bool]:
    """Forward or back; or on the spot, left or right."""
    return not command[0], (command[0] or command[1]) > 0


class Recovery:
    def __init__(self, terrain: Terrain) -> None:
        self._terrain, self._footprint = terrain, terrain.footprint
        self._random = np.random.default_rng([terrain.settings.seed, 3])
        self.reset()

    def reset(self) -> None:
        self._spot: tuple[float, Pose] | None = None
        self._moved: tuple[float, Pose] | None = None
        self._manoeuvre: tuple[float, Command] | None = None
        self._failures, self._began = 0, 0.0
        self._wedged_at: Pose = (0.0, 0.0, 0.0)
        self._stopped: Counter[tuple[bool, bool]] = Counter()  # since one last got under way

    def wish(
        self, now: float, pose: Pose, limits: Command, aim: Callable[[complex], Aim]
    ) -> Command | None:
        """The manoeuvre under way, if there is one or it is time for one."""
        if self._terrain.has_company(now):  # a crowd is no wedge
            self._spot = self._moved = None
        is_stopped = False
        if self._manoeuvre:
            until, command = self._manoeuvre
            is_due = now >= self._began + _TRIAL
            if is_stopped := is_due and not self._is_under_way(pose, command):
                self._stopped[_kind(command)] += 1
            elif now >= until:
                self._manoeuvre = self._spot = self._moved = None
                self._stopped.clear()
        if is_stopped or (not self._manoeuvre and self._wedged(now, pose, limits)):
            again = math.dist(pose[:2], self._wedged_at[:2]) < 2 * self._footprint.turning_radius
            self._failures, self._wedged_at = self._failures + 1 if again else 0, pose
            duration, command = self._choose(pose, limits, aim)
            self._began, self._manoeuvre = now, (now + duration, command)
        return self._manoeuvre[1] if self._manoeuvre else None

    def _is_under_way(self, pose: Pose, command: Command) -> bool:
        if command[0]:
            share = math.dist(pose[:2], self._wedged_at[:2]) / abs(command[0])
        else:
            share = abs(wrap_angle(pose[2] - self._wedged_at[2]) / command[1])
        return share >= _UNDER_WAY * _TRIAL

    def _wedged(self, now: float, pose: Pose, limits: Command) -> bool:
        if (
            self._moved is None
            or math.dist(pose[:2], self._moved[1][:2]) > 0.25 * limits[0]
            or abs(wrap_angle(pose[2] - self._moved[1][2])) > 0.2 * limits[1]
        ):
            self._moved = (now, pose)
        radius = min(0.45 * self._footprint.turning_radius, 1.5 * limits[0])
        if self._spot is None or math.dist(pose[:2], self._spot[1][:2]) > radius:
            self._spot = (now, pose)
        turning = _TURNING_PATIENCE / min(self._terrain.settings.max_turn_rate, 1)
        return now - self._moved[0] > _PATIENCE or now - self._spot[0] > turning

    def _choose(
        self, pose: Pose, limits: Command, aim: Callable[[complex], Aim]
    ) -> tuple[float, Command]:
        settings, size = self._terrain.settings, self._footprint.turning_radius
        speed = min(limits[0], _SPEED_SHARE * settings.max_speed)
        arcs = np.array([(v, share * limits[1]) for v in (speed, -speed) for share in _TURN_SHARES])
        if self._failures and not settings.min_turning_radius:
            arcs = np.vstack([arcs, [(0.0, share * limits[1]) for share in _TURN_SHARES[-2:]]])
        times = np.linspace(0, _DURATION, _SAMPLES + 1)
        turns = arcs[:, 1:] * times
        chords = arcs[:, :1] * times * np.sinc(turns / math.tau) * np.exp(0.5j * turns)
        positions = complex(pose[0], pose[1]) + cmath.rect(1, pose[2]) * chords
        yaws = pose[2] + turns
        clearance = self._footprint.clearance(self._terrain, positions, yaws)
        floor = min(clearance[0, 0] - 0.002, self._terrain.kept + 0.01)
        # The rule also refuses a first move inwards, however soon the arc comes out again.
        start = complex(pose[0], pose[1]) + cmath.rect(_NUDGE, pose[2]) * arcs[:, 0]
        nudged = self._footprint.clearance(self._terrain, start, pose[2] + _NUDGE * arcs[:, 1])
        clearance[nudged < min(clearance[0, 0], self._terrain.kept), 1:] = -np.inf
        lengths = np.cumprod(clearance >= floor, axis=1).sum(axis=1) - 1  # last sample that fits
        scores = []
        for arc, last in enumerate(lengths):
            position = complex(positions[arc, last])
            error = aim(position).heading_error(position, yaws[arc, last])
            room = min(clearance[arc, last], size / 2) / size
            scores.append(4 * room - 0.5 * abs(error) + last / _SAMPLES - (10 if last == 0 else 0))
        # The same place again means that the best-looking arc does not work. Try others.
        luck = self._random.normal(size=len(arcs)) * min(0.3 * self._failures, 1.5)
        stops = np.array([self._stopped[_kind(arc)] for arc in arcs.tolist()])
        best = int(np.argmax(scores + luck - 20 * stops))
        return max(float(times[lengths[best]]), _TRIAL), (
            float(arcs[best, 0]),
            float(arcs[best, 1]),
        )
