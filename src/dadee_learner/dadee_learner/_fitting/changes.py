"""Noticing that the robot no longer answers its commands as it did, and taking that back.

Each new forecast is scored by the model from before it. Evidence for a change adds up as in a
CUSUM test: it is the log-likelihood that the errors are three times as large as they should be.
After an alarm the older transitions stop counting, but they are kept. If the old response explains
what followed about as well as one that was fitted to it, the alarm was false, and they count again.
"""

import math

import numpy as np

from dadee_core._dynamics.motion import HORIZON
from dadee_core._dynamics.prior import DRIFT, logarithmic
from dadee_core._dynamics.response import Response
from dadee_core._types import Array
from dadee_core.model import DynamicsModel
from dadee_learner._fitting.drive import Drive
from dadee_learner._fitting.forecasts import forecasts_from, horizon
from dadee_learner._fitting.responses import Stretches

_LOUDER = 3.0  # times the deviation
_OUTLIER = 4.0  # deviations that one error counts for at most, so that a bump is no change
_ALARM = 12.0  # nats; about two seconds of forecasts that are far off
_HARMLESS = 0.02  # of the bounds, for a second: an error that nobody would call a change
_LEAST_PAST = 10.0  # s of data before which a model is too young to say that anything has changed
_PROBATION = 10.0  # s after an alarm before it can be taken back
_AS_WELL = 1.5  # times the new response's squared error


class Changes:
    """It counts transitions from the newest back, so it need not know when old ones are dropped."""

    def __init__(self, period: float, bounds: Array) -> None:
        self._period, self._bounds = period, bounds
        self.counted: float = math.inf  # the latest transitions, which follow the last change
        self._evidence, self._gathered = 0.0, 0  # and the transitions over which it has added up
        self._unscored = 0
        self._before: tuple[Response, float] | None = None  # and how many more counted then

    def add(self, count: int) -> None:
        self.counted += count
        self._unscored += count

    def notice(self, model: DynamicsModel | None, drive: Drive) -> bool:
        """Score what is new, with the model that has not seen it. Returns whether it is a change."""
        new, self._unscored, total = self._unscored, 0, len(drive.data)
        self._gathered += new
        if not (model and model.response and model.transitions * self._period >= _LEAST_PAST):
            return False
        steps, starts = horizon(drive), np.arange(len(drive))
        starts = starts[drive.left(starts) >= steps]
        starts = starts[drive.rows[starts + steps - 1] >= total - new]
        for start, nats in zip(starts, self._score(model, drive, starts), strict=True):
            if not self._evidence:
                self._gathered = total - int(drive.rows[start + steps // 2])
            self._evidence = max(self._evidence + nats, 0.0)
            if self._evidence > _ALARM:
                self._before = model.response, self.counted - self._gathered
                self.counted, self._evidence = min(self._gathered, total), 0.0
                return True
        return False

    def _score(self, model: DynamicsModel, drive: Drive, starts: Array) -> list[float]:
        """An error counts from the nearest member: what they disagree on is only new to them."""
        response = model.response
        if not (response and len(starts)):
            return []
        made = forecasts_from(model, drive, starts)
        errors = made.errors(response.persistence)[-1]
        beyond = np.maximum(np.maximum(errors.min(axis=0), -errors.max(axis=0)), 0)
        harmless = _HARMLESS * HORIZON * self._bounds[[0, 0, 1], None]
        variances = made.variances(response.drift if model.variance else DRIFT)[-1] + harmless**2
        squares = np.minimum(beyond**2 / variances, _OUTLIER**2).max(axis=0)
        nats = squares * (1 - _LOUDER**-2) / 2 - math.log(_LOUDER)
        return list(nats * drive.step / HORIZON)

    def take_back(self, response: Response, drive: Drive) -> bool:
        """`response` was fitted to `drive`, the data since the alarm. Returns whether it was false."""
        if not self._before or len(drive) * drive.step < _PROBATION:
            return False
        (old, more), self._before = self._before, None
        medians = [np.median(logarithmic(one.axes), axis=0) for one in (old, response)]
        errors = Stretches(drive, self._bounds).errors(np.array(medians))
        squares = np.mean(errors**2, axis=-1) + (_HARMLESS * self._bounds / 2) ** 2
        if (squares[0] > _AS_WELL * squares[1]).any():
            return False
        self.counted += more
        return True
