"""Forecasts over a second, from what was known at their start and the commands that followed.

Travel is the integral of the body's velocities: forward and lateral in m, and yaw in rad.
"""

import numpy as np

from dadee_core._base.types import Array
from dadee_core.model import DynamicsModel
from dadee_core.transitions import Transitions
from dadee_learner.offline import Drive, forecasts_from, horizon
from dadee_tools._logs.predictors import Rival, last_velocities

_BLOCK = 1000  # forecasts that are made at once


class Seconds:
    """Every unbroken second of some transitions. They overlap, and begin a step apart."""

    def __init__(self, model: DynamicsModel, data: Transitions) -> None:
        self._model, self._data = model, data
        known = data
        if model.features != "history":
            known = Transitions(data.stamps, last_velocities(model, data), *data._columns()[2:])
        history = model.velocity_history if model.features == "history" else 1
        self._drive = drive = Drive(known, model.period, history)
        self._starts = np.flatnonzero(drive.left(np.arange(len(drive))) >= horizon(drive))
        self._periods = round(horizon(drive) * drive.step / model.period)
        self.rate = 1 / drive.step  # Hz at which they begin
        self.first = drive.rows[self._starts]  # each one's first transition
        self.end = self.first + self._periods
        sums = np.cumsum(np.insert(data.velocities, 0, 0, axis=0), axis=0, dtype=float)
        self._travel = (sums[self.end] - sums[self.first]) * model.period

    def rival_errors(self, rival: Rival) -> Array:
        """(n, 3). The rival is fed its own predictions."""
        last, total = last_velocities(self._model, self._data)[self.first], 0 * self._travel
        for period in range(self._periods):
            last = rival(last, self._data.commands[self.first + period])
            total += last
        return np.asarray(total * self._model.period - self._travel)

    def model_errors(self) -> tuple[Array, Array]:
        """The errors (n, 3), and the deviations that the model gave them."""
        forecast = self._by_response if self._model.response else self._by_periods
        errors, variances = np.empty((2, *self._travel.shape))
        for start in range(0, len(errors), _BLOCK):
            block = slice(start, start + _BLOCK)
            errors[block], variances[block] = forecast(block)
        return errors, np.sqrt(variances)

    def _by_response(self, block: slice) -> tuple[Array, Array]:
        """As the controller forecasts: the members' mean, their spread, and the drift."""
        response = self._model.response
        assert response is not None
        made = forecasts_from(self._model, self._drive, self._starts[block])
        errors = made.errors(response.persistence)[-1]
        spread = errors.var(axis=0, ddof=min(len(errors) - 1, 1))
        return errors.mean(axis=0).T, (spread + made.variances(response.drift)[-1]).T

    def _by_periods(self, block: slice) -> tuple[Array, Array]:
        """A model of format 1 is fed its own predictions, and its periods' variances add up."""
        model, first = self._model, self.first[block]
        features, (total, variance) = self._data.features[first], np.zeros((2, len(first), 3))
        for period in range(self._periods):
            commands = self._data.commands[first + period]
            prediction = model.predict(features, commands)
            total, variance = total + prediction.mean, variance + prediction.variance
            features = _advanced(model, features, commands, prediction.mean)
        return total * model.period - self._travel[block], variance * model.period**2


def _advanced(model: DynamicsModel, features: Array, commands: Array, velocities: Array) -> Array:
    """z after one more period."""
    if model.features != "history":
        yaw = np.arctan2(*features.T) + velocities[:, 2] * model.period
        return np.column_stack([np.sin(yaw), np.cos(yaw)])
    measured, sent = np.hsplit(features, [3 * model.velocity_history])
    newest = np.hstack([velocities, measured])[:, :-3], np.hstack([commands, sent])[:, :-2]
    return np.hstack(newest)
