"""Scores of Gaussian predictions. `y`, `mean` and `variance` have one shape, which may be any.

Each score is a mean over all entries. Lower is better, but for `coverage`.
"""

import math
from typing import Any

import numpy as np
from scipy import special

from dadee_core._base.types import Array
from dadee_core.errors import DataError
from dadee_learner._data.arrays import as_numbers, as_table
from dadee_learner.estimators import Estimator

Z_90 = 1.645  # deviations to either end of a 90% interval
_LEVELS = np.linspace(0, 1, 101)


def _checked(**named: Any) -> list[Array]:
    arrays = {name: as_numbers(name, values, 1e308) for name, values in named.items()}
    shapes = {name: array.shape for name, array in arrays.items()}
    if len(set(shapes.values())) > 1:  # (n,) against (n, 1) would broadcast to a wrong score
        raise DataError(f"the arrays must have one shape, but have {shapes}")
    if not all(array.size for array in arrays.values()):
        raise DataError("there is nothing to score: the arrays are empty")
    if np.any(arrays.get("variance", 0) < 0):
        raise DataError(f"a variance cannot be negative, but one is {arrays['variance'].min()}")
    return [array.ravel() for array in arrays.values()]


def _standardised(y: Any, mean: Any, variance: Any) -> tuple[Array, Array, Array]:
    """The errors' sizes, the deviations, and the one in units of the other."""
    y, mean, variance = _checked(y=y, mean=mean, variance=variance)
    errors, deviations = np.abs(y - mean), np.sqrt(variance)
    with np.errstate(all="ignore"):
        return errors, deviations, np.where(errors == 0, 0.0, errors / deviations)


def mse(y: Any, mean: Any) -> float:
    """Mean squared error."""
    y, mean = _checked(y=y, mean=mean)
    return float(np.mean((y - mean) ** 2))


def nll(y: Any, mean: Any, variance: Any) -> float:
    """Negative log-likelihood, in nats."""
    _, deviations, sizes = _standardised(y, mean, variance)
    if not deviations.all():
        raise DataError("a variance of zero has no likelihood; msll adds a little to each")
    return float(np.mean(np.log(deviations) + sizes**2 / 2) + math.log(math.tau) / 2)


def msll(y: Any, mean: Any, variance: Any, epsilon: float = 0.01) -> float:
    """The paper's mean standardised log loss: `nll` with `epsilon` added to each variance.

    Unlike Rasmussen and Williams's, it takes off no baseline.
    """
    _checked(variance=variance)
    return nll(y, mean, np.add(variance, epsilon))


def crps(y: Any, mean: Any, variance: Any) -> float:
    """Continuous ranked probability score, in the units of y."""
    errors, deviations, sizes = _standardised(y, mean, variance)
    density = np.exp(-(np.minimum(sizes, 40) ** 2) / 2) / math.sqrt(math.tau)
    spread = deviations * (2 * density - 1 / math.sqrt(math.pi))
    return float(np.mean(errors * special.erf(sizes / math.sqrt(2)) + spread))


def _inside(y: Any, mean: Any, variance: Any, levels: Any) -> Array:
    sizes = np.sort(_standardised(y, mean, variance)[2])
    return np.searchsorted(sizes, special.ndtri(0.5 + levels / 2), side="right") / len(sizes)


def coverage(y: Any, mean: Any, variance: Any, level: float = 0.9) -> float:
    """The share of y within the central interval that should hold `level` of it."""
    if not 0 <= level <= 1:
        raise DataError(f"level is a probability from 0 to 1, not {level!r}")
    return float(_inside(y, mean, variance, level))


def calibration_curve(y: Any, mean: Any, variance: Any) -> tuple[Array, Array]:
    """The levels 0, 0.01, … 1, and the `coverage` at each."""
    return _LEVELS.copy(), _inside(y, mean, variance, _LEVELS)


def rmsce(y: Any, mean: Any, variance: Any) -> float:
    """Root mean squared calibration error: how far `calibration_curve` is from the diagonal."""
    levels, observed = calibration_curve(y, mean, variance)
    return float(np.sqrt(np.mean((levels - observed) ** 2)))


def sharpness(variance: Any) -> float:
    """The root of the mean variance."""
    return float(np.sqrt(np.mean(_checked(variance=variance)[0])))


def sensitivity(estimator: Estimator, x: Any, step: Any = 0.01) -> float:
    """The paper's Σ |Var(x + Δx) − Var(x)| / ‖Δx‖, a sum over the rows of x and the targets.

    `step` is Δx: one number for all inputs, or one for each.
    """
    inputs, shift = as_table("x", x), as_numbers("step", step)
    if shift.shape not in ((), inputs.shape[1:]) or not shift.any():
        raise DataError(f"step must be one number or {inputs.shape[1]}, not all zero: {step!r}")
    shift = np.broadcast_to(shift, inputs.shape[1:])
    change = estimator.predict(inputs + shift).variance - estimator.predict(inputs).variance
    return float(np.abs(change).sum() / np.linalg.norm(shift))
