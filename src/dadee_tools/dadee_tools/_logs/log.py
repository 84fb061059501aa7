"""A robot's log, whatever it was read from."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from dadee_core._base.types import Array
from dadee_core.errors import DataError

RESET = 1.0  # s that a clock must go back to have been reset
STILL = (0.005, 0.02)  # m/s and rad/s, below which a robot stands
_PAUSE = 10.0  # s that are put between the two sides of a reset
_SPAN = 0.3  # s over which speeds are measured here
_SAME = 1e-9  # m and rad
_SLOWEST_FIX, _LATE_FIX = 2.0, 4.0  # s between two fixes at most, and that in usual intervals
_WILD = 5.0  # times what is usually commanded, and what the robot ever does


@dataclass(frozen=True)
class Log:
    """Both are in order of time, on one clock. A row may hold NaN."""

    name: str
    poses: Array  # (n, 4) t, x, y, yaw
    commands: Array  # (m, 3) t, v, ω
    notes: list[str]
    parameters: dict[str, Any] = field(default_factory=dict)  # those that its source shows

    @cached_property
    def speeds(self) -> tuple[Array, Array]:
        """Times, and the sizes of the speed and of the turn rate about them."""
        poses = self.poses[np.isfinite(self.poses).all(axis=1)]
        if len(poses) < 3:
            raise DataError(f"{self.name}: has no odometry: fewer than three whole poses")
        poses = poses[np.unique((poses[:, 0] - poses[0, 0]) // _SPAN, return_index=True)[1]]
        time, x, y, yaw = np.diff(poses, axis=0).T
        turns = np.abs(np.angle(np.exp(1j * yaw)))
        return poses[1:, 0] - time / 2, np.column_stack([np.hypot(x, y), turns]) / time[:, None]

    @cached_property
    def wild(self) -> Array:
        """Which commands no robot like this would carry out."""
        sizes = np.abs(self.commands[:, 1:])
        usual = [
            np.percentile(part[part > 0], 90) if (part > 0).any() else 0
            for part in np.nan_to_num(sizes.T, posinf=0)
        ]
        done = np.percentile(self.speeds[1], 99, axis=0)
        return ~(sizes <= _WILD * np.maximum(usual, done)).all(axis=1)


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


def one_for_each_fix(log: Log) -> Log:
    """Without the poses that only repeat the last, because the localiser is slower than the log.

    A pose that stays for longer is a robot at rest, and only the last of those go: it set off then.
    """
    times = log.poses[:, 0]
    is_new = ~(np.abs(np.diff(log.poses[:, 1:], axis=0, prepend=np.nan)) < _SAME).all(axis=1)
    fixes = np.append(times[is_new], np.inf)
    run, lengths = np.cumsum(is_new) - 1, np.diff(fixes)
    if not (is_short := lengths <= _SLOWEST_FIX).any():
        return log
    usual = float(np.median(lengths[is_short]))
    is_held = is_short & (lengths <= _LATE_FIX * usual)
    repeats = ~is_new & (is_held[run] | (fixes[run + 1] - times < 0.75 * usual))
    if not repeats.any():
        return log
    note = f"Took {repeats.sum()} poses for repeats of a fix, which comes every {usual:.2f} s."
    return replace(log, poses=log.poses[~repeats], notes=[*log.notes, note])
