"""A model's errors on held-out transitions, beside two simple rivals; and the robot in words."""

from typing import Any

import numpy as np

from cbf_controller._paper.outcomes import Outcome
from cbf_controller._safety.calibration import Calibration
from dadee_core._types import Array
from dadee_core.model import DynamicsModel, Prediction
from dadee_core.settings import ControllerSettings
from dadee_core.transitions import Transitions
from dadee_learner.metrics import _Z_90

_WARM_UP = 300  # transitions before the held-out ones, on which the intervals adapt first
_BLOCK = 5000
_LAGS = np.arange(0, 1.51, 0.05)  # s


def predict(model: DynamicsModel, data: Transitions) -> Prediction:
    blocks = (data[start : start + _BLOCK] for start in range(0, len(data), _BLOCK))
    parts = [model.predict(block.features, block.commands) for block in blocks]
    return Prediction(*map(np.concatenate, zip(*parts, strict=True)))


def _linear(data: Transitions, previous: Array) -> Array:
    return np.column_stack([np.ones(len(data)), data.commands, previous])


def _previous(model: DynamicsModel, data: Transitions) -> Array:
    if model.features == "history":
        return data.features[:, :3]
    return np.roll(data.velocities, 1, axis=0)


def _covered(errors: Array, deviations: Array, rate: float) -> Array:
    """Whether each error is in a 90% interval that adapts as the robot's c does."""
    settings = ControllerSettings(
        confidence=0.9, rate=rate, reaction_time=1.0, max_deviation_factor=1000
    )
    calibration, inside = Calibration(settings), []
    for size in (np.abs(errors) / np.maximum(deviations, 1e-12)).tolist():
        inside.append(size <= calibration.factor)
        calibration.update(Outcome(size * size, 1, not inside[-1], False))
    return np.array(inside)


def score(model: DynamicsModel, splits: list[tuple[Transitions, Transitions]]) -> dict[str, Any]:
    """Each figure is [forward, lateral, yaw rate]. The linear rival learns the first parts."""
    basis = np.vstack([_linear(first, _previous(model, first)) for first, _ in splits])
    targets = np.vstack([first.velocities for first, _ in splits])
    weights = np.linalg.lstsq(basis, targets.astype(float))[0]
    rows: dict[str, list[Array]] = {}
    for first, held_out in splits:
        data = first[-_WARM_UP:] + held_out
        prediction, last = predict(model, data), slice(-len(held_out), None)
        errors, deviations = prediction.mean - data.velocities, np.sqrt(prediction.variance)
        axes = zip(errors.T, deviations.T, strict=True)
        for name, values in {
            "rmse": errors**2,
            "rmse_unicycle": (np.insert(data.commands, 1, 0, axis=1) - data.velocities) ** 2,
            "rmse_linear": (_linear(data, _previous(model, data)) @ weights - data.velocities) ** 2,
            "coverage_90": np.column_stack([_covered(*axis, 1 / model.period) for axis in axes]),
            "coverage_90_fixed": np.abs(errors) <= _Z_90 * deviations,
        }.items():
            rows.setdefault(name, []).append(values[last])
    means = {name: np.vstack(parts).mean(axis=0, dtype=float) for name, parts in rows.items()}
    return {name: (mean**0.5 if "rmse" in name else mean).tolist() for name, mean in means.items()}


def response(parts: list[Transitions], axis: int) -> tuple[float, float] | None:
    """The gain and the lag by which the velocity best follows one part of the command."""
    fits = []
    measured = np.concatenate([data.velocities[:, 2 * axis] for data in parts]).astype(float)
    for lag in _LAGS.tolist():
        told = np.concatenate(
            [np.interp(d.stamps - lag, d.stamps, d.commands[:, axis]) for d in parts]
        )
        if told.std() < 1e-4:
            return None
        fits.append(((told @ measured) ** 2 / (told @ told), told @ measured / (told @ told), lag))
    _, gain, lag = max(fits)
    return float(gain), round(lag, 2)


def in_words(what: str, fit: tuple[float, float] | None) -> str:
    if fit is None:
        return (
            f"The commanded {what} never varies, so the log says nothing of how that is followed."
        )
    gain, lag = fit
    late = f"about {lag:.2f} s late" if lag else "with no lag to speak of"
    backwards = ", with the opposite sign" if gain < 0 else ""
    return f"The {what} comes to {abs(gain):.0%} of the command{backwards}, {late}."
