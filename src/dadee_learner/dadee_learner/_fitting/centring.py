"""Moving all members alike, so that their mean is the best guess.

Members are spread on purpose, and unevenly: one that brakes weakly lags far behind, while one that
brakes hard is hardly ahead. Their mean is therefore late, and a short log leaves it with gains and
a pull that are mostly noise. One shift of all members mends both and keeps their disagreement. The
limits on braking are never moved.
"""

import numpy as np

from dadee_core._dynamics.prior import Hints, Prior, logarithmic, physical
from dadee_core._dynamics.response import AXIS_SIZE, CROSS, DELAY, GAIN, LAG, REVERSE
from dadee_core._types import Array
from dadee_learner._fitting.drive import Drive
from dadee_learner._fitting.responses import Stretches

_MOVED = [DELAY, LAG, CROSS, GAIN, GAIN + REVERSE]
# What is usual among robots, which is less than the members must allow for.
_USUAL_CROSS = (0.01, 0.2)  # m, as of a sensor off the centre line; and rad/m, as of uneven wheels
_OTHER_GAIN = 0.99  # correlation of the gains in the two directions
_ALIKE = 2.5  # s for which errors go together
_LEAST_ERROR = 0.005  # of the bounds
_PASSES, _NUDGE = 6, 0.04
_SHARES = np.array([0.0, 0.1, 0.3, 1.0])  # of a Gauss-Newton step; the best is taken


def centred(axes: Array, drive: Drive, hints: Hints) -> Array:
    """The axes (members, 2, AXIS_SIZE), shifted so that their mean response fits the drive."""
    if not len(drive):
        return axes
    prior, bounds = Prior(hints), np.array([hints.max_speed, hints.max_turn_rate])
    stretches, values = Stretches(drive, bounds), logarithmic(axes)
    deviations = prior.deviations.copy()
    deviations[:, CROSS] = _USUAL_CROSS
    correlations = np.eye(len(_MOVED))
    correlations[-1, -2] = correlations[-2, -1] = _OTHER_GAIN
    precision = np.linalg.inv(correlations)
    first = ((values.mean(axis=0) - prior.centre) / deviations)[:, _MOVED]

    def shifted(offsets: Array) -> Array:
        """For the mean's offsets (…, 2, moved) from the prior's centre, in its deviations."""
        shifts = (offsets - first) @ np.eye(AXIS_SIZE)[_MOVED] * deviations
        return np.asarray((values + shifts[..., None, :, :]).clip(prior.least, prior.most))

    def errors(offsets: Array) -> Array:
        return np.asarray(stretches.errors(shifted(offsets)).mean(axis=-3, dtype=float))

    variances = np.mean(errors(first) ** 2, axis=-1) + (_LEAST_ERROR * bounds) ** 2
    weights, offsets = min(drive.step / _ALIKE, 1) / variances, first
    for _ in range(_PASSES):
        now, *nudged = errors(offsets + _NUDGE * np.eye(len(_MOVED) + 1)[:, None, 1:])
        slopes = np.stack(nudged - now, axis=1) / _NUDGE
        weighted = weights[:, None, None] * slopes
        gradients = weighted @ now[..., None] + precision @ offsets[..., None]
        step = np.linalg.solve(weighted @ slopes.mT + precision, -gradients)[..., 0]
        tried = offsets + _SHARES[:, None, None] * step
        costs = weights * np.sum(errors(tried) ** 2, axis=-1) + np.vecdot(tried @ precision, tried)
        offsets = tried[np.nan_to_num(costs, nan=np.inf).argmin(axis=0), [0, 1]]
    return physical(shifted(offsets))
