"""Online calibration: the factor c that makes the miss rate the risk that was asked for.

    c = c₀ + offset,   from a quarter of c₀ to `max_deviation_factor`

c₀ is the bound's own factor. The offset is adaptive conformal inference: each forecast that has
been scored moves it by γ·(miss − risk). While c stays within its range, n forecasts therefore have
a miss rate within (that range) / (γ·n) of the risk, whatever the errors' distribution.

It counts in the deviations that each forecast came with, so a new model inherits it.

c is set by the usual errors. `RareBound` does the same for rare ones that are far larger, at a
tenth of the risk.
"""

import math
from collections import deque
from statistics import NormalDist

from dadee_core._dynamics.motion import HORIZON, STEP
from dadee_core.settings import ControllerSettings

_PACE, _LARGEST_STEP = 0.012, 0.25  # γ is the first over the normal density at the risk's quantile
_LEAST_SHARE = 0.25  # of c₀; a run of luck must not talk the margin away
_LEAST_WINDOW, _WINDOW_MISSES = 60.0, 30  # s, and the misses that the window should expect
_ALARM = 3.0  # standard errors
_RARE = 0.1  # of the risk


def deviation_factor(confidence: float, bound: str) -> float:
    """Standard deviations by which a mean must exceed zero for the condition to hold."""
    if bound == "cantelli":
        return math.sqrt(confidence / (1 - confidence))
    return NormalDist().inv_cdf(confidence)


class Calibration:
    """With `calibration` off, it only counts and warns."""

    def __init__(self, settings: ControllerSettings) -> None:
        self.checked = self.missed = 0
        self._risk, self._offset = math.nan, 0.0
        self.retune(settings)

    def retune(self, settings: ControllerSettings) -> None:
        """The offset is kept, so that a higher confidence gives a higher c at once."""
        if self._risk == 1 - settings.confidence:
            return
        self._settings, self._risk = settings, 1 - settings.confidence
        self._base = deviation_factor(settings.confidence, settings.bound)
        density = NormalDist().pdf(deviation_factor(settings.confidence, "gaussian"))
        each = min(1 / settings.rate / STEP, 1.0)  # c moves as fast at any control rate
        self._step = each * min(_PACE / density, _LARGEST_STEP)
        self._most = max(settings.max_deviation_factor, self._base)
        window = max(_LEAST_WINDOW * settings.rate, _WINDOW_MISSES / self._risk / each)
        self._window: deque[bool] = deque(maxlen=round(window))
        self._window_misses = 0
        self._move(0.0)

    def _move(self, change: float) -> None:
        least, most = (_LEAST_SHARE - 1) * self._base, self._most - self._base
        self._offset = min(max(self._offset + change, least), most)
        self.factor = self._base + self._offset * self._settings.calibration

    @property
    def miss_rate(self) -> float:
        """Among the latest forecasts."""
        return self._window_misses / max(len(self._window), 1)

    def update(self, missed: bool) -> None:
        self._move(self._step * (missed - self._risk))
        self.checked, self.missed = self.checked + 1, self.missed + missed
        if len(self._window) == self._window.maxlen:
            self._window_misses -= self._window[0]
        self._window.append(missed)
        self._window_misses += missed

    @property
    def warning(self) -> str:
        """Why the confidence is not being met, or "" if nothing speaks against it."""
        expected = self._risk * len(self._window)
        alike = max(HORIZON * self._settings.rate, 1)  # forecasts overlap, and are missed together
        if self._window_misses > expected + _ALARM * math.sqrt(alike * expected) + alike:
            cause = f"the robot overran {self._window_misses} of {len(self._window)} forecasts"
        elif self.factor >= self._most > self._base:
            cause = "the model's errors call for more than max_deviation_factor"
        else:
            return ""
        return f"confidence {self._settings.confidence:g} is not met: {cause}"


class RareBound:
    """It starts at zero, rises by `rise` whenever it is exceeded, and otherwise sinks slowly."""

    def __init__(self, rise: float, most: float = math.inf) -> None:
        self.value, self._rise, self._most = 0.0, rise, most

    def update(self, observed: float, confidence: float) -> None:
        change = self._rise * ((observed > self.value) - _RARE * (1 - confidence))
        self.value = min(max(self.value + change, 0.0), self._most)
