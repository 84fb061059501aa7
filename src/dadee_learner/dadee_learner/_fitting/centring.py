"""Moving all members alike, so that their mean is the best guess.

Members are spread on purpose, and unevenly: one that brakes weakly lags far behind, while one that
brakes hard is hardly ahead. Their mean is therefore late, and a short log leaves it with gains and
a veer that are mostly noise. One shift of all members mends both and keeps their disagreement. The
limits on braking are never moved.
"""

import numpy as np

from dadee_core._base.types import Array
from dadee_core._dynamics.prior import Hints, Prior, logarithmic, physical
from dadee_core._dynamics.response import AXIS_SIZE, CROSS, DELAY, DRAG, GAIN, LAG, PULL, REVERSE
from dadee_learner._fitting.drive import Drive
from dadee_learner._fitting.responses import Stretches

_TIMES, _GAINS = [DELAY, LAG], [GAIN, GAIN + REVERSE]
_MOVED = [*_TIMES, CROSS, PULL, DRAG, *_GAINS]
# What is usual among robots, which is less than the members must allow for.
_USUAL_CROSS = (0.01, 0.2)  # m, as of a sensor off the centre line; and rad/m, as of uneven wheels
_USUAL_PULL = (0.002, 0.05)  # m and rad/m
_USUAL_GAIN = 0.1  # scale of a Cauchy prior: most gains are near 1, but a skid steer's may be 0.3
_OTHER_GAIN = 0.99  # correlation of the gains in the two directions
_ALIKE = 2.5  # s for which errors go together
_LEAST_ERROR = 0.005  # of the bounds
_PASSES, _NUDGE = 6, 0.04
_SHARES = np.array([0.0, 0.1, 0.3, 1.0])  # of a Gauss-Newton step; the best is taken


def _precisions(offsets: Array) -> Array:
    """Of the prior, for each axis. Its pull on the gains weakens as they move away from 1."""
    precisions = np.tile(np.eye(len(_MOVED)), (2, 1, 1))
    pulls = 2 / (1 + offsets[:, -2:].mean(axis=1) ** 2)
    both_ways = np.linalg.inv([[1, _OTHER_GAIN], [_OTHER_GAIN, 1]])
    precisions[:, -2:, -2:] = pulls[:, None, None] * both_ways
    return precisions


def centred(axes: Array, drive: Drive, hints: Hints) -> Array:
    """The axes (members, 2, AXIS_SIZE), shifted so that their mean response fits the drive."""
    if not len(drive):
        return axes
    prior, bounds = Prior(hints), np.array([hints.max_speed, hints.max_turn_rate])
    stretches, values = Stretches(drive, bounds), logarithmic(axes)
    deviations = prior.deviations.copy()
    deviations[:, CROSS], deviations[:, _GAINS] = _USUAL_CROSS, _USUAL_GAIN
    deviations[:, PULL] = _USUAL_PULL
    first = ((values.mean(axis=0) - prior.centre) / deviations)[:, _MOVED]
    first[:, : len(_TIMES)] = 0  # without data, no member is made to answer sooner

    def shifted(offsets: Array) -> Array:
        """For the mean's offsets (…, 2, moved) from what is usual, in deviations."""
        shifts = (offsets - first) @ np.eye(AXIS_SIZE)[_MOVED] * deviations
        return np.asarray((values + shifts[..., None, :, :]).clip(prior.least, prior.most))

    def errors(offsets: Array) -> Array:
        return np.asarray(stretches.errors(shifted(offsets)).mean(axis=-3, dtype=float))

    variances = np.mean(errors(first) ** 2, axis=-1) + (_LEAST_ERROR * bounds) ** 2
    weights, offsets = min(drive.step / _ALIKE, 1) / variances, first
    for _ in range(_PASSES):
        precisions = _precisions(offsets)
        now, *nudged = errors(offsets + _NUDGE * np.eye(len(_MOVED) + 1)[:, None, 1:])
        slopes = np.stack(nudged - now, axis=1) / _NUDGE
        weighted = weights[:, None, None] * slopes
        gradients = weighted @ now[..., None] + precisions @ offsets[..., None]
        step = np.linalg.solve(weighted @ slopes.swapaxes(-1, -2) + precisions, -gradients)[..., 0]
        tried = offsets + _SHARES[:, None, None] * step
        pulls = np.einsum("tai,aij,taj->ta", tried, precisions, tried)
        costs = weights * np.sum(errors(tried) ** 2, axis=-1) + pulls
        offsets = tried[np.nan_to_num(costs, nan=np.inf).argmin(axis=0), [0, 1]]
    return physical(shifted(offsets))
