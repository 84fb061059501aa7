"""Which of a log's transitions show what its commands do, and how they are split for scoring."""

import numpy as np

from dadee_core._base.types import Array
from dadee_core.settings import BufferSettings
from dadee_core.transitions import Transitions

_TRAINING_SHARE = 0.7
_SMOOTHING = 1.0  # s
_ANSWERED = 2.0  # s of zero commands, after which no robot speeds up by itself
_FASTER = 0.25  # of the bounds


def _pace(data: Transitions, settings: BufferSettings) -> Array:
    """As a share of the bounds, with the poses' noise smoothed out."""
    width = min(round(_SMOOTHING * settings.rate), len(data))
    shares = data.velocities[:, ::2] / (settings.max_speed, settings.max_turn_rate)
    return np.hypot(*(np.convolve(part, np.ones(width) / width, "same") for part in shares.T))


def without_other_drivers(
    data: Transitions, settings: BufferSettings, notes: list[str]
) -> Transitions:
    """A robot that speeds up while it is told to stand is driven past the logged commands."""
    if not len(data):
        return data
    pace, keep = _pace(data, settings), np.ones(len(data), bool)
    edges = np.flatnonzero(np.diff(~data.commands.any(axis=1), prepend=False, append=False))
    answered = round(_ANSWERED * settings.rate)
    for start, end in edges.reshape(-1, 2):
        # Its end is left out, where the smoothing sees the next command's motion.
        late = pace[start + answered : max(end - answered // 2, 0)]
        if len(faster := np.flatnonzero(late - np.minimum.accumulate(late) > _FASTER)):
            keep[start + faster[0] : end] = False
    if not keep.all():
        seconds = (~keep).sum() / settings.rate
        notes.append(f"Dropped {seconds:.0f} s of zero commands, in which it was driven otherwise.")
    return data[keep]


def training_count(data: Transitions, settings: BufferSettings) -> int:
    """Of the transitions that hold the first 70% of the way that the robot went on command."""
    if not len(data):
        return 0
    way = np.cumsum(_pace(data, settings) * data.commands.any(axis=1))
    return int(np.searchsorted(way, _TRAINING_SHARE * way[-1]))
