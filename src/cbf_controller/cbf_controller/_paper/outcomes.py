"""Whether each tight barrier condition held, once the robot's real motion is known."""

from collections import deque
from collections.abc import Iterator

from cbf_controller._paper.filter import Condition
from dadee_core._base.types import Command
from dadee_core._dynamics.history import CommandTrack, PoseTrack

_SAME = 0.05  # of the bounds, by which the command in force may differ from the one decided


class Outcomes:
    def __init__(self, period: float) -> None:
        self._period = period
        self._pending: deque[tuple[float, Command, list[Condition]]] = deque(maxlen=1000)

    def expect(self, time: float, command: Command, tight: list[Condition]) -> None:
        self._pending.append((time, command, tight))

    def forget(self) -> None:
        self._pending.clear()

    def settle(self, poses: PoseTrack, applied: CommandTrack, limits: Command) -> Iterator[bool]:
        """Whether each fell short. A period in which the base had another command says nothing."""
        pending = self._pending
        while pending and poses.times and pending[0][0] + self._period <= poses.times[-1] + 1e-9:
            start, command, tight = pending.popleft()
            end, (speed, turn) = start + self._period, limits
            v, w = applied.mean(start, end)
            same = abs(v - command[0]) <= _SAME * speed and abs(w - command[1]) <= _SAME * turn
            if same and poses.covers(start, end):
                forward, lateral, rate = poses.velocity(start, end)
                for (a, b, c), offset in tight:
                    yield a * forward + b * lateral + c * rate + offset < 0
