"""A linear fit of what the response leaves over one period, on [1, v, ω] and z.

It takes up what belongs to the odometry and not to the robot: poses that come late, that repeat,
or that are interpolated make one period's error depend on the last. Its terms are mostly changes,
and the gap between the motion and the command, so it hardly moves the response's steady motion.

Each velocity is fitted on its own past first. The other velocities, and a constant, count only if
they clearly help on held-out data. So a robot that only turns is not predicted to drive.
"""

import numpy as np

from dadee_core._base.types import Array
from dadee_core._dynamics.response import CROSS, GAIN, REVERSE, Response
from dadee_core.settings import BufferSettings
from dadee_core.transitions import Transitions

# Deviations of the weights before any data: on a change of the velocity, on a change of the
# command, on the gap, and on the command itself. Terms of another velocity have a share of these.
_VELOCITY, _COMMAND, _GAP, _LEVEL, _OTHER = 0.3, 0.1, 0.2, 0.03, 0.3
_ARRIVED = 3  # the oldest commands in z, which the last velocities have answered
_CLEARLY = 1.5  # standard errors
_OUTLIER, _PASSES = 2.0, 3  # deviations beyond which an error counts by its size, not its square
LEAST_ERROR = 1e-4  # of the bounds


def _terms(response: Response, settings: BufferSettings) -> list[Array]:
    """For each velocity, its terms as rows of weights on [1, v, ω, z], times their deviations."""
    past, sent = settings.velocity_history, settings.command_history
    columns = np.eye(3 + 3 * past + 2 * sent)
    velocities = columns[3 : 3 + 3 * past].reshape(past, 3, -1)
    commands = np.vstack([columns[1:3], columns[3 + 3 * past :]]).reshape(1 + sent, 2, -1)
    axes = response.axes.mean(axis=0)
    gains = axes[:, [GAIN, GAIN + REVERSE]].mean(axis=1, keepdims=True)
    driven = gains * commands[-_ARRIVED:].mean(axis=0)
    steady = np.insert(
        driven + axes[:, [CROSS]] * driven[::-1], 1, response.sideways.mean(axis=0)[:2] @ driven, 0
    )
    gaps = velocities.mean(axis=0) - steady
    terms = []
    for part in range(3):
        rows = [_GAP * gaps[[part]], _VELOCITY * np.diff(velocities[:, part], axis=0)]
        if part != 1:
            rows.append(_COMMAND * np.diff(commands[:, part // 2], axis=0))
            rows.append(_LEVEL * driven[[part // 2]])
        terms.append(np.vstack(rows))
    return terms


def _fit(basis: Array, target: Array, weights: Array) -> Array:
    """The most probable weights, each with a standard normal prior."""
    weighted = basis.T * weights
    return np.linalg.solve(weighted @ basis + np.eye(basis.shape[1]), weighted @ target)


def _held_out(basis: Array, target: Array, weights: Array, folds: Array) -> Array:
    """Each row's error, by a fit that has not seen its fold."""
    each = [_fit(basis, target, weights * (folds != fold)) for fold in range(folds.max() + 1)]
    return np.asarray(target - (basis * np.array(each)[folds]).sum(axis=-1))


def clearly_smaller(errors: Array, others: Array, folds: Array) -> bool:
    """Whether errors are smaller than others in stretch after stretch, quiet ones too."""
    stretches = np.cumsum(np.diff(folds, prepend=folds[0]) != 0)
    ours, theirs = (np.bincount(stretches, part**2) + 1e-12 for part in (errors, others))
    gains = np.log(theirs / ours)
    return bool(gains.mean() * np.sqrt(len(gains)) > _CLEARLY * gains.std())


def fit_line(
    data: Transitions, left: Array, folds: Array, response: Response, settings: BufferSettings
) -> Array:
    """The weights (3 + features, 3), for the velocities (n, 3) that the response leaves."""
    inputs = np.column_stack([np.ones(len(data)), data.commands, data.features])
    bounds = np.array([settings.max_speed, settings.max_speed, settings.max_turn_rate])
    terms, line = _terms(response, settings), []
    for part, target in enumerate(left.T):
        rows, errors, floor = terms[part], target, (LEAST_ERROR * bounds[part]) ** 2
        for _ in range(_PASSES):
            variance = np.mean(errors**2) + floor
            weights = 1 / np.maximum(variance, np.abs(errors) * np.sqrt(variance) / _OUTLIER)
            errors = _held_out(inputs @ rows.T, target, weights, folds)
        others = [
            _OTHER * bounds[part] / bounds[other] * terms[other]
            for other in range(3)
            if other != part
        ]
        constant = np.sqrt(variance) * np.eye(1, inputs.shape[1])
        for more in (*others, constant):
            wider = np.vstack([rows, more])
            tried = _held_out(inputs @ wider.T, target, weights, folds)
            if clearly_smaller(tried, errors, folds):
                rows, errors = wider, tried
        line.append(_fit(inputs @ rows.T, target, weights) @ rows)
    return np.column_stack(line)
