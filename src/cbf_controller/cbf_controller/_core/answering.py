"""Whether the base and its odometry answer the commands."""

from cbf_controller._core.motion import Motion
from dadee_core._base.types import Command
from dadee_core._dynamics.history import CommandTrack
from dadee_core._dynamics.motion import ARM, STEP
from dadee_core._dynamics.stalls import ANSWER_TIME, has_moved, is_unanswered, travel

_SURELY_MOVED = 0.1  # m by the scans
_DEAD = 0.05  # of that travel: the odometry of a robot that moves shows more
_DEAD_ENCODERS = "dead encoders: the scans show that the robot drives, but the odometry stands"
_DISPUTED = "the scans and the odometry go opposite ways; nothing is learnt from that"
_NO_ANSWER = "the base does not answer: it is stalled or switched off, or the odometry is dead"


class Answering:
    """Each finding holds until the motion that was missing is seen."""

    def __init__(self, motion: Motion, commands: CommandTrack) -> None:
        self._motion, self._commands = motion, commands
        self.reset()

    def reset(self) -> None:
        self._is_stalled = self._has_dead_encoders = False

    def update(self, bounds: Command) -> None:
        """Call it once a period."""
        poses, odometry, end = self._motion.poses, self._motion.odometry, self._motion.settled
        start = end - ANSWER_TIME
        if not (poses.covers(start, end) and odometry.covers(start, end)):
            return
        if self._is_stalled:
            self._is_stalled = not has_moved(poses, start, end)
        else:
            self._is_stalled = is_unanswered(poses, self._commands, end, bounds)
        if self._has_dead_encoders:
            self._has_dead_encoders = travel(odometry, start, odometry.times[-1]) < _SURELY_MOVED
        else:
            # A robot that slides on locked wheels goes further than it was told to.
            (speed, turn), way = self._commands.mean(start, end), travel(poses, start, end)
            is_driven = 2 * (abs(speed) + ARM * abs(turn)) * ANSWER_TIME > way > _SURELY_MOVED
            self._has_dead_encoders = is_driven and travel(odometry, start, end) < _DEAD * way

    @property
    def may_move_unseen(self) -> bool:
        """Whether it does not answer by the odometry, in a place where the scans cannot tell."""
        return self._is_stalled and self._motion.measured_since[0] > self._motion.settled - STEP

    @property
    def fault(self) -> str:
        return _DEAD_ENCODERS if self._has_dead_encoders else ""

    @property
    def warning(self) -> str:
        if self._motion.disputed_at > self._motion.settled - ANSWER_TIME:
            return _DISPUTED
        return _NO_ANSWER if self._is_stalled else ""
