"""Transitions as unbroken runs of steps, from which stretches of several seconds are cut."""

import numpy as np

from dadee_core._base.types import Array
from dadee_core._dynamics.motion import lead, periods_in_step
from dadee_core.transitions import Transitions

_BREAK = 0.6  # periods by which a transition may start early or late, and still follow the last


class Drive:
    """A step is one transition, or at a high control rate the mean of several."""

    def __init__(self, data: Transitions, period: float, velocity_history: int) -> None:
        size = periods_in_step(period)
        self.data, self.step, self.lead = data, size * period, lead(size * period)
        breaks = np.abs(np.diff(data.stamps, prepend=-np.inf) - period) > _BREAK * period
        run, starts = np.cumsum(breaks) - 1, np.flatnonzero(breaks)
        index, ends = np.arange(len(data)), np.append(starts[1:], len(data))
        # Each step's first transition.
        self.rows = np.flatnonzero(
            ((index - starts[run]) % size == 0) & (index + size <= ends[run])
        )
        parts, self._run = self.rows[:, None] + np.arange(size), run[self.rows]
        self._commands = data.commands[parts].mean(axis=1)
        self._velocities = data.velocities[parts].mean(axis=1)
        self._first = np.searchsorted(self._run, self._run)
        self._end = np.searchsorted(self._run, self._run, side="right")
        # What came before each run, newest first, as far as its first z tells.
        before = np.hsplit(data.features[starts], [3 * velocity_history])
        earlier = before[1] if before[1].size else data.commands[starts]
        self._earlier_velocities = before[0].reshape(len(starts), velocity_history, 3)[:, ::size]
        self._earlier_commands = earlier.reshape(len(starts), -1, 2)[:, ::size]

    def __len__(self) -> int:
        return len(self.rows)

    def left(self, starts: Array) -> Array:
        """How many steps each start has in its run, itself included."""
        counts: Array = self._end[starts] - starts
        return counts

    def tiles(self, length: int) -> Array:
        """The starts of stretches that cover every run."""
        return np.flatnonzero((np.arange(len(self)) - self._first) % length == 0)

    def commands(self, starts: Array, first: int, end: int) -> Array:
        """(end − first, 2, n), for these steps counted from each start."""
        return self._cut(self._commands, self._earlier_commands, starts, np.arange(first, end))

    def velocities(self, starts: Array, first: int, end: int) -> Array:
        """(end − first, 3, n)."""
        return self._cut(self._velocities, self._earlier_velocities, starts, np.arange(first, end))

    def _cut(self, values: Array, earlier: Array, starts: Array, offsets: Array) -> Array:
        """Beyond what is known of a run, its nearest value stands in."""
        steps, first = starts + offsets[:, None], self._first[starts]
        within = values[steps.clip(first, self._end[starts] - 1)]
        before = earlier[self._run[starts], (first - steps - 1).clip(0, earlier.shape[1] - 1)]
        return np.where((steps < first)[..., None], before, within).swapaxes(1, 2)
