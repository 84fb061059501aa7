"""The latest transitions, numbered so that a reader can ask for the new ones only."""

import numpy as np

from dadee_core._base.types import Command, Pose
from dadee_core._dynamics.history import feature_count
from dadee_core.odometry import MeasuredPose
from dadee_core.settings import BufferSettings
from dadee_core.transitions import Transitions
from dadee_learner._data.pairing import Pairing


class ReplayBuffer:
    """Keeps transitions. Feed it poses and commands in order of time, in seconds on one clock."""

    def __init__(self, settings: BufferSettings) -> None:
        self._pairing = Pairing(settings)
        width = feature_count(settings)
        self._ring = Transitions._zeros(settings.capacity, width)
        self._total = 0
        self._first = 0  # no transition of a lower number was ever here

    def __len__(self) -> int:
        return min(self._total - self._first, len(self._ring))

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

    def add_motion(self, measured: MeasuredPose) -> None:
        """Take what `Controller.take_motion` gives, in place of the odometry's poses."""
        if measured.is_guess:
            self._pairing.interrupt("motion that the scans could not measure")
        else:
            self.add_pose(measured.stamp, measured.pose)

    def new_episode(self) -> None:
        """The next poses and commands do not go on from the last. The transitions stay."""
        self._pairing.restart()

    def since(self, sequence: int, limit: int = 0) -> Transitions:
        """Copies of the transitions from number `sequence` on, as far as they are still kept.

        With a `limit`, only so many of them, the oldest.
        """
        first = self._kept_from(sequence)
        end = min(first + limit, self._total) if limit else self._total
        return self._ring[np.arange(first, end) % len(self._ring)]

    def _kept_from(self, sequence: int) -> int:
        return min(max(sequence, self._total - len(self)), self._total)

    def _fill(self, transitions: Transitions, total: int) -> None:
        """Hold just these, which must fit, as the last of `total`."""
        self._first, self._total = total - len(transitions), total
        rows = np.arange(self._first, total) % len(self._ring)
        for column, values in zip(self._ring._columns(), transitions._columns(), strict=True):
            column[rows] = values
