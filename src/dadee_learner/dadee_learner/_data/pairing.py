"""Cuts stamped odometry and commands into transitions of one control period."""

import math
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from dadee_core._base.types import ZERO_COMMAND, Command, Pose, Velocity
from dadee_core._dynamics.history import CommandTrack, PoseTrack, complete_features, is_plausible
from dadee_core._dynamics.stalls import ANSWER_TIME, has_moved, is_firm, is_unanswered
from dadee_core.settings import BufferSettings

_PATIENCE = 0.1  # s that a command may lag behind the odometry on its way here
_REST = 2.0  # s of zero commands after which there is nothing more to learn
_MAX_LEAD = 10.0  # s that a command may be ahead of the odometry


class Transition(NamedTuple):
    stamp: float
    features: list[float]
    command: Command
    velocity: Velocity


class Pairing:
    """Each transition begins at a command's stamp where one is near, so it sees one command.

    Where commands come at another rate, it gets the time average of those in force. While the
    robot has yet to answer a command, its transitions wait. If it never does, they are dropped.
    """

    def __init__(self, settings: BufferSettings, keeps_rest: bool = False) -> None:
        self._settings = settings
        self._rest = math.inf if keeps_rest else _REST
        self._period = 1 / settings.rate
        self._poses = PoseTrack(
            settings.odometry_timeout, settings.max_speed, settings.max_turn_rate
        )
        self._commands = CommandTrack(settings.command_timeout)
        self._hold = max(settings.command_timeout, self._period)
        self._start: float | None = None
        self._unknown_until = -math.inf
        self._last_driven = -math.inf
        self._bounds = settings.max_speed, settings.max_turn_rate
        self._waiting: list[Transition] = []
        self._is_stalled = False
        self.dropped: Counter[str] = Counter()

    def add_command(self, stamp: float, command: Command) -> None:
        if not is_plausible(command, self._bounds):
            # What the base made of it is unknown, so nothing that it could reach is used.
            self.dropped["invalid command"] += 1
            self._unknown_until = stamp + self._hold
            return
        self._commands.add(stamp, command)

    def interrupt(self, cause: str) -> None:
        """No transition spans this moment."""
        if self._poses.times:
            self.dropped[cause] += 1
        self._poses.clear()
        self._start, self._waiting = None, []

    def restart(self) -> None:
        """Forget the poses and the commands, since the clock may begin again."""
        self._poses.clear()
        self._waiting, self._is_stalled = [], False
        self._forget_commands()

    def _forget_commands(self) -> None:
        self._commands.clear()
        self._start, self._unknown_until, self._last_driven = None, -math.inf, -math.inf

    def add_pose(self, stamp: float, pose: Pose) -> Iterator[Transition]:
        """Add a pose and yield the transitions that it completes."""
        if fault := self._poses.add(stamp, pose):
            self.dropped[fault] += 1
            self._start, self._waiting = None, []
            if fault == "clock reset":
                self._forget_commands()
        if not self._poses.times:
            return
        horizon = self._poses.times[-1] + _MAX_LEAD
        if self._commands.discard_after(horizon) or self._unknown_until > horizon + self._hold:
            self.dropped["command on another clock"] += 1
            self._unknown_until = self._poses.times[-1] + self._hold
        if not self._commands.times:
            return
        settings, period = self._settings, self._period
        if self._start is None:
            # Before the first command heard, the one in force is unknown.
            self._start = max(
                self._poses.times[0] + (settings.velocity_history + 0.5) * period,
                self._commands.times[0] + settings.command_history * period,
            )
        while self._start + 1.5 * period + _PATIENCE <= self._poses.times[-1]:
            start = self._align(self._start)
            self._start = start + period
            if transition := self._cut(start):
                yield from self._answered(transition)

    def _answered(self, transition: Transition) -> list[Transition]:
        """Those that are now known to be of a robot which answers."""
        poses, end = self._poses, transition.stamp + self._period
        if self._is_stalled:
            self._is_stalled = not has_moved(poses, max(end - ANSWER_TIME, poses.times[0]), end)
            return []
        waiting, self._waiting = [*self._waiting, transition], []
        first = waiting[0]
        if not is_firm(first.command, self._bounds) or has_moved(poses, first.stamp, end):
            return waiting
        if end - first.stamp < ANSWER_TIME:
            self._waiting = waiting
        elif is_unanswered(poses, self._commands, end, self._bounds):
            self.dropped["no answer to a command"] += 1
            self._is_stalled = True
        else:
            return waiting
        return []

    def _align(self, time: float) -> float:
        stamps, reach = self._commands.times, self._period / 2
        near = stamps[bisect_left(stamps, time - reach) : bisect_right(stamps, time + reach)]
        return min(near, key=lambda stamp: abs(stamp - time), default=time)

    def _cut(self, start: float) -> Transition | None:
        settings, period = self._settings, self._period
        end = start + period
        if start - settings.command_history * period < self._unknown_until:
            return None
        if not self._poses.covers(start - settings.velocity_history * period, end):
            return None
        command = self._commands.mean(start, end)
        if command != ZERO_COMMAND:
            self._last_driven = start
        elif start - self._last_driven > self._rest:
            return None  # a parked robot would push everything useful out of the buffer
        velocities = self._poses.features(start, period, settings.velocity_history)
        yaw = self._poses.pose_at(start)[2]
        features = complete_features(settings, velocities, yaw, self._commands, start, period)
        return Transition(start, features, command, self._poses.velocity(start, end))
