"""Finding the times when the body was told to slow, and was measured to."""

from typing import NamedTuple

import numpy as np

from cbf_controller._core.motion import Motion
from dadee_core._base.types import Array
from dadee_core._dynamics.history import CommandTrack
from dadee_core._dynamics.motion import STEP, follow, lead

_NOISE = 0.05  # m/s or rad/s by which two measured velocities may differ for no reason
_AT_REST = 0.01  # m/s or rad/s
_RUN_UP = 5  # steps before a slowing in which its command was sent: the prior's longest delay
_LONGEST = 30  # steps; a longer slowing is taken in parts
_EASED = 0.8  # of the command before: under this, the robot was told to slow


class Slowing(NamedTuple):
    axis: int  # 0 for the speed, 1 for the turn rate
    sign: float  # of the motion
    braking: float  # m/s² or rad/s², the hardest that was kept up
    decay: float  # 1/s, the quickest: its inverse is the longest lag that the body can have
    peak: float  # the velocity from which it fell
    start: float  # the velocity at the start of the run-up
    travel: float  # from there on, in the direction of the motion
    commands: Array  # (lead + steps, 2, 1), for `follow`

    def forecast(self, axes: Array) -> Array:
        """The travel that each member (members, 2, AXIS_SIZE) makes of the same commands."""
        means, _ = follow(axes, self.commands, np.full((2, 1), self.start), STEP)
        return np.asarray(self.sign * STEP * means[:, :, self.axis, 0].sum(axis=0))


def _hardest(speeds: Array) -> float:
    """The steepest fall between any two, less what noise may have added."""
    earlier, later = np.triu_indices(len(speeds), 1)
    return float(np.max((speeds[earlier] - speeds[later] - _NOISE) / (later - earlier)) / STEP)


def _quickest(speeds: Array) -> float:
    """The quickest decay towards zero between any two, less what noise may have added."""
    earlier, later = np.triu_indices(len(speeds), 1)
    ratios = np.maximum(speeds[earlier] / (np.abs(speeds[later]) + _NOISE), 1.0)
    return float(np.max(np.log(ratios) / (later - earlier)) / STEP)


class Slowings:
    """A slowing runs from a peak of the speed until that stops falling."""

    def __init__(self, motion: Motion, commands: CommandTrack) -> None:
        self._motion, self._commands = motion, commands
        self.restart()

    def restart(self) -> None:
        """Nothing that has happened so far counts."""
        self._time: float | None = None
        self._falls: tuple[list[float], list[float]] = [], []  # each axis's velocities from a peak

    def find(self) -> list[Slowing]:
        """Those that have ended since the last call."""
        poses, settled, found = self._motion.poses, self._motion.settled, []
        if self._time is None or not poses.covers(self._time, self._time):
            self.restart()
            self._time = settled
        while poses.covers(self._time, self._time + STEP) and self._time + STEP <= settled + 1e-6:
            velocity = poses.velocity(self._time, self._time + STEP)
            for axis, fall in enumerate(self._falls):
                value = velocity[2 * axis]
                if fall and not (_still_falls(fall, value) and len(fall) < _LONGEST):
                    found += self._ended(axis, fall, self._time)
                    del fall[:-1]
                    if abs(value) >= abs(fall[0]) or value * fall[0] <= 0:
                        fall.clear()
                fall.append(value)
            self._time += STEP
        return found

    def _ended(self, axis: int, fall: list[float], end: float) -> list[Slowing]:
        poses, sign, steps = self._motion.poses, float(np.sign(fall[0])), len(fall) + _RUN_UP
        start = end - steps * STEP
        is_measured = self._motion.measured_since[axis] <= end - len(fall) * STEP
        if sign * (fall[0] - fall[-1]) < 2 * _NOISE or not is_measured:
            return []
        if not poses.covers(start - STEP, end):
            return []
        commands = np.reshape(self._commands.features(end, STEP, steps + lead(STEP)), (-1, 2, 1))
        told, speeds = sign * commands[: steps + _RUN_UP, axis, 0], sign * np.array(fall)
        if not _was_eased(told):
            return []  # it ran into something, or was switched off
        velocities = poses.features(end, STEP, steps + 1)[2 * axis :: 3]
        first, travel = np.mean(velocities[-2:]), sign * STEP * sum(velocities[:-1])
        shown = _hardest(speeds), _quickest(speeds - min(told.min(), 0.0)), abs(fall[0])
        return [Slowing(axis, sign, *shown, float(first), travel, commands[::-1])]


def _was_eased(told: Array) -> bool:
    """Whether the largest command in either direction was followed by less. Newest first."""
    peaks = told.argmax(), told.argmin()
    return any((told[:peak] * told[peak] < _EASED * told[peak] ** 2).any() for peak in peaks)


def _still_falls(fall: list[float], value: float) -> bool:
    """Noise may hide one step of a gentle fall, but not two. A fall ends at rest, or past it."""
    sign = np.sign(fall[0])
    return bool(sign * fall[-1] > _AT_REST and sign * value < sign * fall[-2:][0])
