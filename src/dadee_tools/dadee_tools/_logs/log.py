"""A robot's log, whatever it was read from."""

from typing import NamedTuple

import numpy as np

from dadee_core._types import Array

RESET = 1.0  # s that a clock must go back to have been reset
_PAUSE = 10.0  # s that are put between the two sides of a reset


class Log(NamedTuple):
    """Both are in order of time, on one clock. A row may hold NaN."""

    name: str
    poses: Array  # (n, 4) t, x, y, yaw
    commands: Array  # (m, 3) t, v, ω
    notes: list[str]


def unwrapped(times: Array) -> tuple[Array, int]:
    """Times in which each reset of the clock has become a pause; and the number of those."""
    steps = np.diff(times, prepend=times[:1])
    resets = steps < -RESET
    return times + np.cumsum(np.where(resets, _PAUSE - steps, 0)), int(resets.sum())


def in_order(rows: Array, kind: str, notes: list[str]) -> Array:
    """Sorted by time. Of rows with one time the last is kept, and none with no time."""
    timed = rows[np.isfinite(rows[:, 0])]
    timed = timed[np.argsort(timed[:, 0], kind="stable")]
    kept = timed[np.diff(timed[:, 0], append=np.inf) > 0]
    if len(kept) < len(rows):
        notes.append(f"Dropped {len(rows) - len(kept)} {kind} with a repeated or missing time.")
    return kept
