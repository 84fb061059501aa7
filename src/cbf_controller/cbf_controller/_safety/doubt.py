"""Doubt: how far the controller falls back on the prior, after the robot has surprised its model.

The learner needs seconds to notice a change and to send a new model, and may be out of reach.
Doubt comes with the first forecasts that are far off. It leaves as changes of speed are forecast
well again, since cruising says nothing of the brakes.
"""

from cbf_controller._safety.scoring import Score

_SURPRISE = 5.0  # deviations
_RISE_TIME = 0.5  # s of surprises that bring full doubt
_PROOF = 2.0  # changes of speed by the whole bound, forecast well, that take it away
_FADE_TIME = 60.0  # s of any driving that do the same
_LEVELS = 16  # so that the ensemble is not made anew at every step


class Doubt:
    def __init__(self, period: float) -> None:
        self._period, self._exact, self.level = period, 0.0, 0.0

    def update(self, score: Score) -> None:
        pace = -score.change / _PROOF - 1 / _FADE_TIME
        if not score.surprise <= _SURPRISE:
            pace = 1 / _RISE_TIME
        self._exact = min(max(self._exact + pace * self._period, 0.0), 1.0)
        self.level = round(self._exact * _LEVELS) / _LEVELS
