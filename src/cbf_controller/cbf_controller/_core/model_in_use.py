"""Which model is in use, and how far its forecasts are trusted.

A new model is vetted first. Every forecast is then scored against what the robot did, which sets:

- c, for the usual errors;
- the lateness, for rare ones. A robot that loses commands, or that no response describes, now and
  then goes or turns much further. That is counted as the time that it needed for the extra way or
  turn, and the rule's headroom lets a command come so much later;
- whether the robot has changed. Then the stops that bore the model out do not count any more; see
  _core/trust.py.
"""

import math
from typing import Any

from cbf_controller._core.answering import Answering
from cbf_controller._core.belief import assumed_belief
from cbf_controller._core.calibration import Calibration, RareBound
from cbf_controller._core.forecast import Forecast, Forecaster, Start
from cbf_controller._core.motion import Motion
from cbf_controller._core.perception import Sensed
from cbf_controller._core.scoring import Scoring
from cbf_controller._core.slowings import Slowings
from cbf_controller._core.trust import RESERVE, Evidence
from cbf_controller._core.vetting import Vetting
from dadee_core._dynamics.history import CommandTrack, complete_features
from dadee_core._dynamics.motion import MEMORY, STEP, stopping_distances
from dadee_core._dynamics.response import LONGEST_DELAY
from dadee_core._dynamics.stalls import ANSWER_TIME
from dadee_core._dynamics.words import in_words
from dadee_core._geometry.footprint import Footprint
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
        self.calibration, self.scoring = Calibration(settings), Scoring(Footprint.of(settings))
        self._vetting = Vetting(motion.poses, applied, self._period)
        self._slowings, self.answering = Slowings(motion, applied), Answering(motion, applied)
        self._first = _starting_model(settings.model, settings.rate) if settings.model else None
        self.lateness = RareBound(_LATER * min(self._period / STEP, 1.0), _LATEST)
        self.fresh_starts = 0  # how often the evidence has been dropped
        self.reset()

    def reset(self) -> None:
        self.forecaster = Forecaster(self._settings, self._first if self.learns else None)
        self.lateness.value = 0.0
        self.scoring.forget()
        self._drop_evidence()

    def new_episode(self) -> None:
        """The poses and the commands begin again. The model and its evidence stay."""
        self.scoring.forget()
        self._slowings.restart()
        self.answering.reset()

    def _drop_evidence(self) -> None:
        self._evidence, self._surprise = Evidence(), 0.0
        self.fresh_starts += 1
        self._weigh_evidence()

    def _weigh_evidence(self) -> None:
        forecaster = self.forecaster
        self._seen_brakes: tuple[float, ...] = ()
        if forecaster.corrects and not forecaster.is_certain:
            members = forecaster.response.axes[0], forecaster.prior_member
            self._seen_brakes = self._evidence.seen_brakes(*members, self.forecaster.summary.limits)
        forecaster.take_evidence(self._seen_brakes)
        self._doubt = self._share_of_prior()

    def _share_of_prior(self) -> float:
        """Where the cautious stop lies, from the model's own with the reserve to the prior's."""
        forecaster, speed = self.forecaster, self.forecaster.summary.limits[0]
        own = forecaster.summary.forward_stop / (1 - RESERVE)
        prior = float(stopping_distances(forecaster.prior_member[:1], speed)[0, 0])
        if prior <= own:
            return 0.0
        return round(clip((forecaster.summary.cautious_stop - own) / (prior - own), 0.0, 1.0), 2)

    def retune(self, settings: ControllerSettings) -> None:
        """Take settings that differ in the live ones alone."""
        self._settings = settings
        self.calibration.retune(self._settings)
        self.forecaster = Forecaster(self._settings, self.model)
        self._weigh_evidence()

    @property
    def model(self) -> DynamicsModel | None:
        return self.forecaster.model

    def take(self, model: DynamicsModel) -> None:
        """A `ModelError` leaves the last model in use."""
        settings = self._settings
        if not math.isclose(model.period, self._period, rel_tol=1e-3):
            raise ModelError(
                f"it predicts {model.period:g} s but the control period is {self._period:g} s; "
                "give every node the same 'rate'"
            )
        if self.learns:
            assumed = None if settings.prior == "none" else assumed_belief(settings).mean
            self._vetting.check(model, self.model or assumed, self.forecaster.summary.limits)
            if model.response:
                self._evidence.vet(model.response.axes, self.forecaster.response.axes)
            self.forecaster = Forecaster(self._settings, model)
            self._weigh_evidence()

    def note_period(self, now: float) -> None:
        """Call it as each period begins."""
        self._vetting.note(self._applied.mean(now - self._period, now))
        self.answering.update(self.forecaster.summary.limits)
        kept = [self._evidence.add(slowing) for slowing in self._slowings.find()]
        if any(kept):
            self._weigh_evidence()

    def settle(self) -> None:
        """Score the forecasts whose time has come."""
        settings, motion = self._settings, self._motion
        for score in self.scoring.settle(motion.poses, motion.settled, self._applied):
            self.calibration.update(score.missed)
            if settings.calibration and not self.forecaster.is_certain:
                self.lateness.update(score.lateness, settings.confidence)
            excess = (score.surprise - _USUAL) * self._period * any(self._seen_brakes)
            self._surprise = max(self._surprise + excess, 0.0)
            if not self._surprise < _SURPRISE:
                self._drop_evidence()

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
        trust = self._seen_brakes, self.factor, self.lateness.value
        return self.forecaster(Start(pose, *past, tuple(features), *trust))

    def in_words(self) -> str:
        words = in_words(self.forecaster.response, *self.forecaster.summary.limits)
        if not self.learns:
            return f"nothing is learnt; taken on trust: {words}"
        if self.forecaster.corrects:
            return words
        return f"{self.model.describe() if self.model else 'no model yet'}; assumed: {words}"

    def figures(self) -> dict[str, Any]:
        """Its fields of a `Decision`."""
        calibration, forecaster, settings = self.calibration, self.forecaster, self._settings
        reaction = settings.reaction_time
        if forecaster.corrects and settings.measure_delay:
            reaction = forecaster.summary.delays[0] + self._period
        return {
            "model_version": forecaster.model.version if forecaster.model else 0,
            "checked": calibration.checked,
            "missed": calibration.missed,
            "deviation_factor": self.factor,
            "miss_rate": calibration.miss_rate,
            "reaction_time": reaction,
            "doubt": self._doubt,
            "seen_brakes": self._seen_brakes,
            "stopping_distance": forecaster.summary.forward_stop,
        }
