"""From the recorder's clock, and that of any topic's stamps, to the odometry's.

An offset between two clocks cannot be told from a slow link. Where that matters, a command is
taken to have come early: the delay that is learnt is then too long, which is the safe side.
"""

import numpy as np
from scipy.ndimage import median_filter

from dadee_core._base.types import Array
from dadee_tools._logs.log import unwrapped

NEAR = 0.02  # s by which two clocks may differ and still count as one
_WINDOW = 10.0  # s over which a link's jitter is smoothed; a drift or a step is still followed
_OTHER_PACE = 0.25  # s by which an offset must change in a bag, for the short window to be used
_SHORT_WINDOW = 1.0  # s
_MOST_SMOOTHED = 301  # messages, which bounds the time that smoothing takes
_SLOWEST = 0.5  # s by which a topic on the odometry's clock usually arrives later than that
_STALL = 5.0  # s by which a single message may, after a stall of the link
_STEADIER = 4.0  # times less jitter than the odometry's shows that a topic has not shared its link


def _running_median(values: Array, recorded: Array, window: float, ends: str) -> Array:
    count = len(values) * window / max(np.ptp(recorded), window)
    width = min(int(count) // 2 * 2 + 1, _MOST_SMOOTHED)
    return np.asarray(median_filter(values, width, mode=ends))


def _smoothed(offsets: Array, recorded: Array) -> Array:
    """Without a link's jitter. A clock with a pace of its own, as a simulator's, is followed."""
    steady = _running_median(offsets, recorded, _WINDOW, "reflect")
    if np.ptp(steady) < _OTHER_PACE:
        return steady
    return _running_median(offsets, recorded, _SHORT_WINDOW, "nearest")


def _jitter(times: Array) -> float:
    steps = np.diff(times)
    return float(np.median(np.abs(steps - np.median(steps)))) if len(steps) else np.inf


def _advance(stamps: Array) -> bool:
    return len(stamps) > 1 and bool(np.mean(np.diff(stamps) != 0) >= 0.1)


class OdometryClock:
    """It is made from the odometry's times of recording and its stamps. A stamp of 0 is none."""

    def __init__(self, recorded: Array, stamps: Array, notes: list[str]) -> None:
        stamped = stamps > 0
        self._has_stamps = _advance(stamps) and _advance(stamps[stamped])
        if not self._has_stamps:
            notes.append(
                "The odometry's stamps do not advance, so the times of recording are used."
            )
            stamps, stamped = recorded, np.ones(len(recorded), bool)
        self.pose_times = np.full(len(stamps), np.nan)
        self.pose_times[stamped], resets = unwrapped(stamps[stamped])
        if resets:
            notes.append(f"The clock was reset {resets} time(s); no transition spans that.")
        order = np.flatnonzero(stamped)[np.argsort(recorded[stamped], kind="stable")]
        self._recorded = recorded[order]
        self._pauses = (self.pose_times - stamps)[order]  # that the resets have become
        offsets = (self.pose_times - recorded)[order]
        self._offsets = _smoothed(offsets, self._recorded)
        self._jitter = _jitter(offsets)
        # By how much the quickest messages came sooner than is usual.
        self._quickest = float(np.percentile(offsets - self._offsets, 95))

    def _arrivals(self, recorded: Array) -> Array:
        """The stamp of the odometry that arrived with each message.

        A topic that arrives at an even pace has not crossed the odometry's jittery link, so it
        is held against the quickest odometry.
        """
        times = recorded + np.interp(recorded, self._recorded, self._offsets)
        is_direct = _STEADIER * _jitter(recorded) < self._jitter
        return times + self._quickest if is_direct else times

    def times(self, recorded: Array, stamps: Array, what: str, notes: list[str]) -> Array:
        """Of one topic's messages. Their stamps are kept if they can be on the odometry's clock."""
        order = np.argsort(recorded, kind="stable")
        recorded, stamps = recorded[order], stamps[order]
        arrivals = self._arrivals(recorded)
        times, moved = arrivals.copy(), arrivals - recorded
        stamped = stamps > 0
        if self._has_stamps and _advance(stamps[stamped]):
            own = stamps + np.interp(recorded, self._recorded, self._pauses)
            leads = _smoothed((own - arrivals)[stamped], recorded[stamped])
            age = float(np.median((recorded - stamps)[stamped]))
            if _is_same_clock(leads, age):
                leads[:] = 0.0
            times[stamped], moved[stamped] = own[stamped] - leads, -leads
            is_wild = (times > arrivals + _SLOWEST) | (times < arrivals - _STALL)
            times[is_wild] = arrivals[is_wild]
        if (far := np.abs(moved) > NEAR).any():
            source = "their own clock" if stamped[far].all() else "the recorder's clock"
            notes.append(
                f"{far.sum()} {what} were moved from {source} to the odometry's, "
                f"by {np.median(moved[far]):+.2f} s."
            )
        return times[np.argsort(order)]


def _is_same_clock(leads: Array, age: float) -> bool:
    """`leads` are of a topic's stamps over the odometry's that arrived with them.

    `age` is that of its stamps when they were recorded. If it is nil, they are the recorder's.
    """
    low, high = np.percentile(leads, (10, 90))
    slowest = NEAR if abs(age) <= NEAR else _SLOWEST
    return bool(-slowest <= low and high <= NEAR)
