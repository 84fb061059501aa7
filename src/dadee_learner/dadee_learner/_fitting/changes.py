"""Noticing that the robot no longer answers its commands as it did, and taking that back.

Each new forecast is scored by the model from before it. Evidence for a change adds up as in a
CUSUM test: it is the log-likelihood that the errors are three times as large as they should be,
or that they lean one way. While there is some evidence, the model from before it goes on
scoring, because later ones learn to expect the errors.
After an alarm the older transitions stop counting, but they are kept. If the old response explains
what followed about as well as one that was fitted to it, the alarm was false, and they count again.

The same forecasts tell whether a round is worth its cost: when there is some evidence, or when the
members disagreed on them by more than the noise, so that the new data decides between them.
"""

import math

import numpy as np

from dadee_core._base.types import Array
from dadee_core._dynamics.motion import HORIZON
from dadee_core._dynamics.prior import DRIFT, logarithmic
from dadee_core._dynamics.response import Response
from dadee_core.model import DynamicsModel
from dadee_learner._fitting.drive import Drive
from dadee_learner._fitting.forecasts import forecasts_from, horizon
from dadee_learner._fitting.responses import Stretches

_LOUDER = 3.0  # times the deviation
_LEAN = 1.0  # deviations
_UNDER_WAY = 0.2  # of the bounds: a motion that has a clear direction
_TESTS = 9  # louder; and each of two errors leaning either way with each of two motions
_OUTLIER = 4.0  # deviations that one error counts for at most, so that a bump is no change
_ALARM = 6.0  # nats; about two seconds of forecasts that are far off
_SUSPICION = _ALARM / 3
_HARMLESS = 0.02  # of the bounds, for a second: an error that nobody would call a change
_LEAST_PAST = 10.0  # s of data before which a model is too young to say that anything has changed
_PROBATION = (10.0, 30.0)  # s after an alarm between which it can be taken back
_INFORMATIVE = 1.0  # nats that new data must be expected to tell of the members
_AS_WELL = 1.5  # times the new response's squared error


class Changes:
    """It counts transitions from the newest back, so it need not know when old ones are dropped."""

    def __init__(self, period: float, bounds: Array, alarms: bool) -> None:
        self._period, self._bounds, self._alarms = period, bounds, alarms
        self._information = 0.0  # nats, since the last round
        self.counted: float = math.inf  # the latest transitions, which follow the last change
        self._evidence = np.zeros(_TESTS)
        self._gathered = np.zeros(_TESTS, int)  # the latest transitions, over which it has added up
        self._unscored = 0
        self._judge: DynamicsModel | None = None
        self._before: tuple[Response, float] | None = None  # and how many more counted then

    def add(self, count: int) -> None:
        self.counted += count
        self._unscored += count

    @property
    def has_news(self) -> bool:
        return self._information >= _INFORMATIVE or self._evidence.max() >= _SUSPICION

    def note_round(self) -> None:
        self._information = 0.0

    def notice(self, model: DynamicsModel | None, drive: Drive) -> bool:
        """Score what is new, with the model that has not seen it. True for a change."""
        new, self._unscored, total = self._unscored, 0, len(drive.data)
        self._gathered += new
        if not (model and model.response and model.transitions * self._period >= _LEAST_PAST):
            self._information = math.inf
            return False
        if self._judge is None or self._evidence.max() < _SUSPICION:
            self._judge = model
        steps, starts = horizon(drive), np.arange(len(drive))
        starts = starts[drive.left(starts) >= steps]
        starts = starts[drive.rows[starts + steps - 1] >= total - new]
        for start, nats in zip(starts, self._score(self._judge, drive, starts), strict=True):
            self._gathered[self._evidence == 0] = total - drive.rows[start + steps // 2]
            self._evidence = np.maximum(self._evidence + nats, 0.0)
            if self._evidence.max() > _ALARM:
                since = min(int(self._gathered[self._evidence.argmax()]), total)
                self._evidence = np.zeros(_TESTS)
                if self._alarms:
                    self._before, self.counted = (model.response, self.counted - since), since
                    return True
        return False

    def _score(self, model: DynamicsModel, drive: Drive, starts: Array) -> Array:
        """(n, _TESTS). Errors count from the nearest member: what they differ on is only new."""
        response = model.response
        if not (response and len(starts)):
            return np.zeros((0, _TESTS))
        made = forecasts_from(model, drive, starts)
        errors = made.errors(np.zeros(3))[-1]  # the networks would soon hide a change
        beyond = np.maximum(errors.min(axis=0), 0) + np.minimum(errors.max(axis=0), 0)
        harmless = _HARMLESS * HORIZON * self._bounds[[0, 0, 1], None]
        variances = made.variances(response.drift if model.variance else DRIFT)[-1] + harmless**2
        gains = np.log1p(errors.var(axis=0) / variances) / 2
        self._information += float(gains.sum()) * drive.step / HORIZON
        scaled = (beyond / np.sqrt(variances)).clip(-_OUTLIER, _OUTLIER)
        louder = np.max(scaled**2, axis=0) * (1 - _LOUDER**-2) / 2 - math.log(_LOUDER)
        # The travel's and the yaw's errors, each times the direction of the travel and of the turn.
        ways = np.tanh(
            made.velocities.mean(axis=(0, 1))[::2] / (_UNDER_WAY * self._bounds[:, None])
        )
        leaning = _LEAN * (scaled[::2, None] * ways).reshape(4, -1)
        costs = np.tile(_LEAN * ways, (2, 1)) ** 2 / 2
        # The loudest of three errors is often loud by chance, so it counts half.
        nats = np.vstack([louder / 2, leaning - costs, -leaning - costs])
        return np.asarray(nats.T * drive.step / HORIZON)

    def take_back(self, response: Response, drive: Drive) -> bool:
        """`response` was fitted to `drive`, the data since the alarm. True for a false alarm."""
        if not (self._before and _PROBATION[0] <= len(drive) * drive.step <= _PROBATION[1]):
            return False
        old, more = self._before
        medians = [np.median(logarithmic(one.axes), axis=0) for one in (old, response)]
        errors = Stretches(drive, self._bounds).errors(np.array(medians))
        squares = np.mean(errors**2, axis=-1) + (_HARMLESS * self._bounds / 2) ** 2
        if (squares[0] > _AS_WELL * squares[1]).any():
            return False
        self.counted, self._before = self.counted + more, None
        return True
