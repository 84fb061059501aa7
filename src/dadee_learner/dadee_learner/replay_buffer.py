"""The latest transitions, numbered so that a reader can ask for the new ones only."""

import numpy as np

from dadee_core._history import feature_count
from dadee_core._types import Command, Pose
from dadee_core.settings import BufferSettings
from dadee_core.transitions import Transitions
from dadee_learner._pairing import Pairing


class ReplayBuffer:
    """Keeps transitions. Feed it poses and commands in order of time, in seconds on one clock."""

    def __init__(self, settings: BufferSettings) -> None:
        self._pairing = Pairing(settings)
        width = feature_count(settings)
        self._ring = Transitions._zeros(settings.capacity, width)
        self._total = 0

    def __len__(self) -> int:
        return min(self._total, len(self._ring))

    @property
    def total(self) -> int:
        """Transitions made so far, which is also the number of the next."""
        return self._total

    @property
    def dropped(self) -> dict[str, int]:
        """How often transitions were left out, by cause."""
        return dict(self._pairing.dropped)

    def add_command(self, stamp: float, command: Command) -> None:
        self._pairing.add_command(stamp, command)

    def add_pose(self, stamp: float, pose: Pose) -> None:
        for transition in self._pairing.add_pose(stamp, pose):
            for column, value in zip(self._ring._columns(), transition, strict=True):
                column[self._total % len(self._ring)] = value
            self._total += 1

    def since(self, sequence: int) -> Transitions:
        """Copies of the transitions from number `sequence` on, as far as they are still kept."""
        first = min(max(sequence, self._total - len(self)), self._total)
        return self._ring[np.arange(first, self._total) % len(self._ring)]
