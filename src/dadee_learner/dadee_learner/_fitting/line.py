"""A linear fit, on z and the command, of what the response leaves over one period.

It takes up what belongs to the odometry and not to the robot: poses that come late, that repeat,
or that are interpolated make one period's error depend on the last. It has no constant, so a robot
at rest is predicted to stay at rest.
"""

import numpy as np

from dadee_core._types import Array

_RIDGES = (1e-4, 1e-3, 1e-2, 1e-1, 1e6)


def fit_line(basis: Array, target: Array, folds: Array) -> Array:
    """The weights, under the ridge that does best on held-out folds."""
    fits = []
    for ridge in _RIDGES:
        penalty = ridge * len(basis) * np.eye(basis.shape[1])

        def solve(rows: Array, penalty: Array = penalty) -> Array:
            return np.linalg.solve(
                basis[rows].T @ basis[rows] + penalty, basis[rows].T @ target[rows]
            )

        each = np.array([solve(folds != fold) for fold in range(folds.max() + 1)])
        errors = target - np.vecdot(basis, each[folds])
        fits.append((float(np.abs(errors).mean() * errors.std()), solve(folds >= 0)))
    return min(fits, key=lambda fit: fit[0])[1]
