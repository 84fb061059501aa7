"""Counts how often a tight condition falls short once the robot's real motion is known."""

from collections import deque

import numpy as np

from dadee_core._history import PoseTrack
from dadee_core._types import Array


class MissCounter:
    def __init__(self, period: float) -> None:
        self._period = period
        self._pending: deque[tuple[float, Array, Array]] = deque()
        self.checked = self.missed = 0

    def expect(self, time: float, gradients: Array, offsets: Array) -> None:
        """Note conditions, gradients · ν + offsets ≥ 0, for the period that starts at `time`."""
        self._pending.append((time, gradients, offsets))

    def forget(self) -> None:
        self._pending.clear()

    def settle(self, poses: PoseTrack) -> None:
        while self._pending and poses.covers(start := self._pending[0][0], start + self._period):
            _, gradients, offsets = self._pending.popleft()
            realised = gradients @ poses.velocity(start, start + self._period) + offsets
            self.checked += len(realised)
            self.missed += int(np.count_nonzero(realised < 0))
