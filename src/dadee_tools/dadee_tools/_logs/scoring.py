"""A model's errors on held-out transitions, over a period and a second, beside two rivals."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial

import numpy as np

from dadee_core._base.types import Array
from dadee_core.model import DynamicsModel
from dadee_core.transitions import Transitions
from dadee_learner.metrics import Z_90
from dadee_tools._logs.intervals import forecasts_covered, periods_covered
from dadee_tools._logs.predictors import Rival, last_velocities, linear_fit, predict, unicycle
from dadee_tools._logs.travel import Seconds

_WARM_UP = 300  # transitions before the held-out ones, on which the intervals adapt first
_LEAST_DEVIATION = 1e-12

Splits = list[tuple[Transitions, Transitions]]
Scores = dict[str, Array]  # each is (n, 3): squared errors, or whether they were covered


def _of_model(errors: Array, deviations: Array, covered: Callable[[Array], Array]) -> Scores:
    sizes = np.abs(errors) / np.maximum(deviations, _LEAST_DEVIATION)
    return {
        "rmse": errors**2,
        "coverage_90": np.column_stack([covered(part) for part in sizes.T]),
        "coverage_90_fixed": sizes <= Z_90,
    }


def _over_a_period(
    model: DynamicsModel, rivals: dict[str, Rival], data: Transitions, skipped: int
) -> Scores:
    prediction, last = predict(model, data), last_velocities(model, data)
    errors, deviations = prediction.mean - data.velocities, np.sqrt(prediction.variance)
    scores = _of_model(errors, deviations, partial(periods_covered, period=model.period))
    for name, rival in rivals.items():
        scores[name] = (rival(last, data.commands) - data.velocities) ** 2
    return {name: values[skipped:] for name, values in scores.items()}


def _over_a_second(
    model: DynamicsModel, rivals: dict[str, Rival], data: Transitions, skipped: int
) -> Scores:
    seconds = Seconds(model, data)
    ended = np.searchsorted(seconds.end, seconds.first, side="right")
    scores = _of_model(
        *seconds.model_errors(), partial(forecasts_covered, ended=ended, rate=seconds.rate)
    )
    for name, rival in rivals.items():
        scores[name] = seconds.rival_errors(rival) ** 2
    return {f"{name}_1s": values[seconds.first >= skipped] for name, values in scores.items()}


def score(model: DynamicsModel, splits: Splits) -> dict[str, list[float] | None]:
    """Each figure is [forward, lateral, yaw], or None if there is no unbroken second to score.

    The linear rival learns the first parts.
    """
    linear = linear_fit(model, [first for first, _ in splits])
    rivals: dict[str, Rival] = {"rmse_unicycle": unicycle, "rmse_linear": linear}
    rows = defaultdict(list)
    for first, held_out in splits:
        before = first[-_WARM_UP:]
        for over in (_over_a_period, _over_a_second):
            for name, values in over(model, rivals, before + held_out, len(before)).items():
                rows[name].append(values)
    return {name: _figure(name, np.vstack(parts)) for name, parts in rows.items()}


def _figure(name: str, values: Array) -> list[float] | None:
    if not len(values):
        return None
    mean = values.mean(axis=0, dtype=float)
    return list(map(float, mean**0.5 if name.startswith("rmse") else mean))
