"""One fit of the regression study, and its figures."""

import time
from typing import Any, NamedTuple

import numpy as np

from dadee_core._base.types import Array
from dadee_core.errors import DadeeError
from dadee_core.model import Prediction
from dadee_lab._studies.datasets import PAPER_NOISE, Split, paper_function
from dadee_learner import metrics
from dadee_learner._data.arrays import Scaling
from dadee_learner.estimators import make_estimator

ORACLE = "oracle"
_NUDGE = 0.005  # of each input's deviation: the Δx of the sensitivity
_GRID = 400


class Fit(NamedTuple):
    estimator: str
    seed: int
    split: Split
    preset: str
    options: dict[str, int]
    rows: int  # of the training set to use


class Outcome(NamedTuple):
    figures: dict[str, float]
    calibration: dict[str, Array]  # observed coverage, by suffix of the part of the test set
    picture: Prediction | None = None  # at `picture_inputs`
    failure: str = ""

    @classmethod
    def restored(cls, stored: list[Any]) -> "Outcome":
        """From what JSON makes of one."""
        figures, calibration, picture, failure = stored
        curves = {suffix: np.array(curve) for suffix, curve in calibration.items()}
        return cls(figures, curves, picture and Prediction(*np.array(picture)), failure)


def picture_inputs(split: Split) -> Array:
    """With one input a line across the data, and otherwise the test rows."""
    if split.test.x.shape[1] > 1:
        return split.test.x
    x = np.concatenate([split.train.x, split.test.x])
    return np.linspace(x.min(axis=0), x.max(axis=0), _GRID)


def _score(split: Split, valid_mean: Array, prediction: Prediction, epsilon: float) -> Outcome:
    variance = np.maximum(prediction.variance, 1e-12 * split.epsilon)  # zero has no likelihood
    scored = split.test.y, prediction.mean, variance
    figures = {
        "mse": metrics.mse(split.valid.y, valid_mean),
        "rmse": metrics.mse(*scored[:2]) ** 0.5,
        "nll": metrics.nll(*scored),
        "crps": metrics.crps(*scored),
        "sharpness": metrics.sharpness(variance),
    }
    calibration = {}
    for suffix, rows in (("", slice(None)), ("_in", split.in_domain), ("_ood", ~split.in_domain)):
        y, mean, spread = (values[rows] for values in scored)
        if len(y):
            figures[f"msll{suffix}"] = metrics.msll(y, mean, spread, epsilon)
            figures[f"rmsce{suffix}"] = metrics.rmsce(y, mean, spread)
            figures[f"coverage_90{suffix}"] = metrics.coverage(y, mean, spread)
            figures[f"variance{suffix}"] = float(spread.mean())
            calibration[suffix] = metrics.calibration_curve(y, mean, spread)[1]
    return Outcome(figures, calibration)


def score_oracle(split: Split) -> Outcome:
    """The paper's true function, with a Gaussian of the true noise's variance."""
    mean = paper_function(split.test.x)
    truth = Prediction(mean, np.zeros_like(mean), np.full_like(mean, PAPER_NOISE))
    return _score(split, paper_function(split.valid.x), truth, split.epsilon)


def run_fit(fit: Fit) -> Outcome:
    split = fit.split
    train = split.train
    if fit.rows < len(train.x):
        train = train.rows(
            np.random.default_rng([fit.seed, 6]).permutation(len(train.x))[: fit.rows]
        )
    estimator = make_estimator(fit.estimator, fit.seed, fit.preset, **fit.options)
    try:
        began = time.perf_counter()
        estimator.fit(*train)
        valid = estimator.predict(split.valid.x)  # a GP factorises its kernel in the first call
        fitted = time.perf_counter()
        prediction = estimator.predict(split.test.x)
        predicted = time.perf_counter()
        epsilon = split.gp_epsilon if fit.estimator.startswith("gp") else split.epsilon
        outcome = _score(split, valid.mean, prediction, epsilon)
    except DadeeError as fault:
        return Outcome({}, {}, failure=str(fault))
    nudge = _NUDGE * Scaling.of(train.x, 1.0).scale
    outcome.figures.update(
        train_s=fitted - began,
        infer_s=predicted - fitted,
        memory_bytes=estimator.memory_bytes,
        parameters=estimator.parameter_count,
        sensitivity=metrics.sensitivity(estimator, split.test.x, nudge),
    )
    return outcome._replace(picture=estimator.predict(picture_inputs(split)))
