"""The last seconds of poses and commands, and the model's input z that is made from them.

The controller and the replay buffer both use this, so training and control see the same z.
"""

import math
from bisect import bisect_right
from typing import Protocol

import numpy as np

from dadee_core._base.types import ZERO_COMMAND, Array, Command, Pose, Velocity
from dadee_core._geometry.planar import advance, velocity_between, wrap_angle

_MEMORY = 20.0  # s
JUMP = 0.1  # m or rad that a pose may be off without counting as a jump
_PACE_TIME = 0.1  # s over which the velocity is taken that carries the last pose on
_WILD = 10.0  # times the bounds: no base carries out such a command


class Described(Protocol):
    """Whatever says what z holds: a model, or settings."""

    @property
    def features(self) -> str: ...
    @property
    def velocity_history(self) -> int: ...
    @property
    def command_history(self) -> int: ...


def feature_count(z: Described) -> int:
    return 2 if z.features == "pose" else 3 * z.velocity_history + 2 * z.command_history


def is_plausible(command: Command, bounds: Command) -> bool:
    """False also for one that is not finite."""
    return all(abs(part) <= _WILD * top for part, top in zip(command, bounds, strict=True))


def _forget(times: list[float], values: list[Pose] | list[Command]) -> None:
    if times[-1] - times[0] > 2 * _MEMORY:
        old = bisect_right(times, times[-1] - _MEMORY) - 1
        del times[:old], values[:old]


class PoseTrack:
    """An unbroken run of stamped poses. A gap, a jump or a clock reset starts a new run."""

    def __init__(self, max_gap: float, max_speed: float, max_turn_rate: float) -> None:
        self._max_gap = max_gap
        self._speed, self._turn_rate = 2.0, 3.0
        self.allow(max_speed, max_turn_rate)
        self.times: list[float] = []
        self.poses: list[Pose] = []  # yaw is unwrapped

    def allow(self, speed: float, turn_rate: float) -> None:
        """Generously: a joystick or a push may move the robot faster than we ever would."""
        self._speed = max(self._speed, 3 * speed)
        self._turn_rate = max(self._turn_rate, 3 * turn_rate)

    def clear(self) -> None:
        self.times.clear()
        self.poses.clear()

    def is_jump(self, last: Pose, pose: Pose, elapsed: float) -> bool:
        """Whether no motion explains the way between two poses."""
        return (
            math.dist(pose[:2], last[:2]) > self._speed * elapsed + JUMP
            or abs(wrap_angle(pose[2] - last[2])) > self._turn_rate * elapsed + JUMP
        )

    def add(self, time: float, pose: Pose) -> str:
        """Add a pose. Returns why the run was broken, or "" if it was not."""
        if not all(map(math.isfinite, (time, *pose))):
            self.clear()
            return "invalid pose"
        fault = ""
        if self.times:
            last, elapsed = self.poses[-1], time - self.times[-1]
            if -self._max_gap <= elapsed <= 0:
                return ""  # repeated or overtaken on the way
            if elapsed < 0:
                fault = "clock reset"
            elif elapsed > self._max_gap:
                fault = "gap"
            elif self.is_jump(last, pose, elapsed):
                fault = "pose jump"
            if fault:
                self.clear()
            else:
                pose = (pose[0], pose[1], last[2] + wrap_angle(pose[2] - last[2]))
        self.times.append(time)
        self.poses.append(pose)
        _forget(self.times, self.poses)
        return fault

    def covers(self, start: float, end: float) -> bool:
        return bool(self.times) and self.times[0] <= start + 1e-9 and end <= self.times[-1] + 1e-9

    def pose_at(self, time: float) -> Pose:
        """Interpolate linearly. The run must hold two poses or more."""
        times = self.times
        after = bisect_right(times, time, 1, len(times) - 1)
        share = (time - times[after - 1]) / (times[after] - times[after - 1])
        (x0, y0, yaw0), (x1, y1, yaw1) = self.poses[after - 1], self.poses[after]
        return x0 + share * (x1 - x0), y0 + share * (y1 - y0), yaw0 + share * (yaw1 - yaw0)

    def poses_at(self, times: Array) -> list[Array]:
        """x, y and yaw, each in the shape of `times`. Beyond the run, its nearer end stands in."""
        first = max(bisect_right(self.times, times.min()) - 1, 0)
        known = np.array(self.times[first:])
        return [np.interp(times, known, part) for part in np.array(self.poses[first:]).T]

    def carried_to(self, time: float) -> Pose:
        """As `pose_at`, but after the run's end the last velocity goes on. One pose is enough."""
        first, last = self.times[0], self.times[-1]
        if first == last or time == last:
            return self.poses[-1]
        if time < last:
            return self.pose_at(max(time, first))
        return advance(
            self.poses[-1], self.velocity(max(last - _PACE_TIME, first), last), time - last
        )

    def velocity(self, start: float, end: float) -> Velocity:
        return velocity_between(self.pose_at(start), self.pose_at(end), end - start)

    def features(self, end: float, period: float, count: int) -> list[float]:
        """The velocities over the `count` periods before `end`, newest first."""
        values: list[float] = []
        later = self.pose_at(end)
        for back in range(1, count + 1):
            earlier = self.pose_at(end - back * period)
            values += velocity_between(earlier, later, period)
            later = earlier
        return values


class CommandTrack:
    """Stamped commands. Each is in force until the next, or until the base's timeout drops it."""

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout or math.inf
        self.times: list[float] = []
        self._commands: list[Command] = []

    def clear(self) -> None:
        self.times.clear()
        self._commands.clear()

    def add(self, time: float, command: Command) -> None:
        place = bisect_right(self.times, time)
        self.times.insert(place, time)
        self._commands.insert(place, command)
        _forget(self.times, self._commands)

    def discard_after(self, time: float) -> bool:
        """Drop the commands stamped later than `time`. Returns whether there were any."""
        keep = bisect_right(self.times, time)
        found = keep < len(self.times)
        del self.times[keep:], self._commands[keep:]
        return found

    def at(self, time: float) -> Command:
        """The command in force."""
        index = bisect_right(self.times, time) - 1
        held = index >= 0 and time - self.times[index] <= self._timeout + 1e-9
        return self._commands[index] if held else ZERO_COMMAND

    def changes(self, start: float, end: float, origin: float) -> list[float]:
        """Time from `origin`, v and ω: of the command at `start`, and of each change to `end`."""
        times, timeout, last = self.times, self._timeout, self.at(start)
        values = [start - origin, *last]
        first, stop = bisect_right(times, start), bisect_right(times, end)
        for index in range(max(first - 1, 0), stop):
            time, command = times[index], self._commands[index]
            if index >= first and command != last:
                values += time - origin, *command
                last = command
            until = times[index + 1] if index + 1 < stop else end
            if start < time + timeout + 1e-9 < until:
                values += time + timeout - origin, *ZERO_COMMAND
                last = ZERO_COMMAND
        return values

    def mean(self, start: float, end: float) -> Command:
        """The time average of the command in force, which is zero where there was none."""
        v, w = self.features(end, end - start, 1)
        return v, w

    def features(self, end: float, period: float, count: int) -> list[float]:
        """The mean commands over the `count` periods before `end`, newest first."""
        times, commands, timeout = self.times, self._commands, self._timeout
        index = bisect_right(times, end) - 1
        values: list[float] = []
        for back in range(count):
            until, start, v, w = end - back * period, end - (back + 1) * period, 0.0, 0.0
            while index >= 0:
                since = times[index]
                held = (until if until < since + timeout else since + timeout) - (
                    since if since > start else start
                )
                if held > 1e-9:
                    v, w = v + held * commands[index][0], w + held * commands[index][1]
                if since <= start:
                    break
                until, index = since, index - 1
            values += v / period, w / period
        return values


def complete_features(
    z: Described,
    velocities: list[float],
    yaw: float,
    commands: CommandTrack,
    now: float,
    period: float,
) -> list[float]:
    """z for the period that starts `now`, given the measured velocities that it may hold."""
    if z.features == "pose":
        return [math.sin(yaw), math.cos(yaw)]
    return velocities + commands.features(now, period, z.command_history)
