"""Which model is in use, and how far its forecasts are trusted.

A new model is vetted first. Every forecast is then scored against what the robot did, which sets:

- c, for the usual errors;
- the lateness, for rare ones. A robot that loses commands, or that no response describes, now and
  then goes or turns much further. That is counted as the time that it needed for the extra way or
  turn, and the forecasts let a command come so much later;
- what the cautious member may take over from the model; see _core/trust.py. A surprise takes all
  that back.
"""

import math
from typing import Any

import numpy as np

from cbf_controller._core.answering import Answering
from cbf_controller._core.calibration import Calibration, RareBound
from cbf_controller._core.forecast import Forecast, Forecaster, Start
from cbf_controller._core.motion import Motion
from cbf_controller._core.perception import Sensed
from cbf_controller._core.scoring import Outcome, Pending, score
from cbf_controller._core.trust import RESERVE, STEPS, Trust
from cbf_controller._core.vetting import Vetting
from dadee_core._dynamics.history import CommandTrack, complete_features
from dadee_core._dynamics.motion import HORIZON, MEMORY, STEP
from dadee_core._dynamics.response import LONGEST_DELAY
from dadee_core._dynamics.stalls import ANSWER_TIME
from dadee_core._dynamics.words import in_words
from dadee_core._geometry.planar import clip
from dadee_core.errors import ModelError
from dadee_core.model import DynamicsModel, _starting_model
from dadee_core.settings import ControllerSettings

_LATER, _LATEST = 0.03, 0.3  # s of lateness: at a forecast that was overrun by more, and in all
# A CUSUM test shows a change: errors beyond so many deviations add up, to so many deviations · s.
_USUAL, _SURPRISE = 4.0, 0.1


class ModelInUse:
    """`applied` holds the commands that the base has been given."""

    def __init__(self, settings: ControllerSettings, motion: Motion, applied: CommandTrack) -> None:
        self._settings, self._motion, self._applied = settings, motion, applied
        self._period, self.learns = 1 / settings.rate, settings.dynamics == "learnt"
        self.calibration, self.pending = Calibration(settings), Pending()
        self.answering = Answering(motion, applied)
        self._first = _starting_model(settings.model, settings.rate) if settings.model else None
        self.lateness = RareBound(_LATER * min(self._period / STEP, 1.0), _LATEST)
        self.fresh_starts = 0  # how often trust that had been earned was taken away
        self._has_earned = False
        self.reset()

    def reset(self) -> None:
        self.forecaster = Forecaster(self._settings, self._first if self.learns else None)
        self.lateness.value = 0.0
        self.pending.forget()
        self._distrust(-math.inf)

    def new_episode(self) -> None:
        """The poses and the commands begin again. The model and the trust in it stay."""
        self.pending.forget()
        self.answering.reset()

    def _distrust(self, time: float) -> None:
        speed, turn = self.forecaster.prior_member
        self._trusts, self._vetting = (Trust(speed, False), Trust(turn, True)), Vetting()
        self.fresh_starts, self._has_earned = self.fresh_starts + self._has_earned, False
        self._surprise, self._surprised_at = 0.0, time

    @property
    def _cautious(self) -> tuple[float, ...]:
        if not self.forecaster.corrects or self.forecaster.is_certain:
            return ()
        return tuple(number for trust in self._trusts for number in trust.cautious.tolist())

    def retune(self, settings: ControllerSettings) -> None:
        """Take settings that differ in the live ones alone."""
        self._settings = settings
        self.calibration.retune(self._settings)
        self.forecaster = Forecaster(self._settings, self.model)

    @property
    def model(self) -> DynamicsModel | None:
        return self.forecaster.model

    def take(self, model: DynamicsModel) -> None:
        """A `ModelError` leaves the last model in use."""
        if not math.isclose(model.period, self._period, rel_tol=1e-3):
            raise ModelError(
                f"it predicts {model.period:g} s but the control period is {self._period:g} s; "
                "give every node the same 'rate'"
            )
        if self.learns:
            offered = Forecaster(self._settings, model)
            self._vetting.check(offered)
            self.forecaster = offered

    def settle(self) -> None:
        """Score the forecasts whose time has come."""
        settings, motion = self._settings, self._motion
        for outcome in self.pending.settle(motion.poses, motion.settled, self._applied):
            if motion.disputed_at > outcome.time - MEMORY * STEP or not (scored := score(outcome)):
                continue
            self.calibration.update(scored.missed)
            if settings.calibration and not self.forecaster.is_certain:
                self.lateness.update(scored.lateness, settings.confidence)
            self._surprise = max(self._surprise + (scored.surprise - _USUAL) * self._period, 0.0)
            if not self._surprise < _SURPRISE:
                self._distrust(outcome.time + HORIZON)
            self._vetting.add("motion", outcome)
            if outcome.forecast.start.cautious:
                self._bear_out(outcome)

    def _bear_out(self, outcome: Outcome) -> None:
        """The model has forecast it, unless there was a surprise in the time that is looked at."""
        motion, end, forecast = self._motion, outcome.time + HORIZON, outcome.forecast
        if end - STEPS * STEP < self._surprised_at <= end:
            return
        speeds = np.reshape(motion.poses.features(end, STEP, STEPS), (-1, 3))[::-1, ::2]
        told = np.reshape(self._applied.features(end, STEP, STEPS), (-1, 2))[::-1]
        is_measured = end - STEP * np.arange(STEPS, 0, -1)[:, None] >= motion.measured_since
        speeds, told = speeds * is_measured, told * is_measured
        for axis, trust in enumerate(self._trusts):
            learnt, bound = forecast.response.axes[0, axis], forecast.summary.limits[axis]
            trust.add_drive(learnt, outcome.moved[2 * axis] / HORIZON, bound)
            if trust.add_measured(learnt, speeds[:, axis], told[:, axis], bound):
                self._vetting.add(("stops", "ends of turns")[axis], outcome)
                self._has_earned = True

    @property
    def factor(self) -> float:
        """c. A model with no uncertainty has nothing for it to multiply."""
        return 0.0 if self.forecaster.is_certain else self.calibration.factor

    def forecast(self, now: float, sensed: Sensed) -> Forecast:
        applied, pose, features = self._applied, sensed.pose, []
        if model := self.model:
            features = complete_features(model, sensed.history, pose[2], applied, now, self._period)
        velocities, age = tuple(sensed.steps), sensed.age
        if self.answering.may_move_unseen:  # so it is taken to have obeyed
            speed, turn = applied.at(now - ANSWER_TIME)
            velocities, age = (speed, 0.0, turn), ANSWER_TIME
        oldest = now - age - MEMORY * self.forecaster.step - LONGEST_DELAY
        past = velocities, age, tuple(applied.changes(oldest, now, now))
        trust = self._cautious, self.factor, self.lateness.value
        return self.forecaster(Start(pose, *past, tuple(features), *trust))

    def in_words(self) -> str:
        words = in_words(self.forecaster.response, *self.forecaster.summary.limits)
        if not self.learns:
            return f"nothing is learnt; taken on trust: {words}"
        if self.forecaster.corrects:
            return words
        return f"{self.model.describe() if self.model else 'no model yet'}; assumed: {words}"

    def _doubt(self) -> float:
        """Where the cautious stop lies, from the model's own with the reserve to the prior's."""
        summary = self.forecaster.summary
        own, prior = summary.forward_stop / (1 - RESERVE), self.forecaster.prior_stop
        if prior <= own:
            return 0.0
        return round(clip((summary.cautious_stop - own) / (prior - own), 0.0, 1.0), 2)

    def figures(self) -> dict[str, Any]:
        """Its fields of a `Decision`."""
        calibration, forecaster, settings = self.calibration, self.forecaster, self._settings
        reaction = settings.reaction_time
        forecaster.take_cautious(cautious := self._cautious)
        if forecaster.corrects and settings.measure_delay:
            reaction = forecaster.summary.delays[0] + self._period
        return {
            "model_version": forecaster.model.version if forecaster.model else 0,
            "checked": calibration.checked,
            "missed": calibration.missed,
            "deviation_factor": self.factor,
            "miss_rate": calibration.miss_rate,
            "reaction_time": reaction,
            "doubt": self._doubt(),
            "cautious_member": cautious,
            "stopping_distance": forecaster.summary.forward_stop,
        }
