"""Which model is in use, and how far its forecasts are trusted.

A new model is vetted first. Every forecast is then scored against what the robot did, which sets:

- c, for the usual errors;
- the lateness, for rare ones. A robot that loses commands, or that no response describes, now and
  then goes or turns much further. That is counted as the time that it needed for the extra way or
  turn, and the rule's headroom lets a command come so much later;
- the doubt, for a robot that has changed.
"""

import math
from typing import Any

from cbf_controller._safety.belief import assumed_belief
from cbf_controller._safety.calibration import Calibration, RareBound
from cbf_controller._safety.doubt import Doubt
from cbf_controller._safety.forecast import Forecast, Forecaster, Start
from cbf_controller._safety.scoring import Scoring
from cbf_controller._safety.vetting import Vetting
from cbf_controller._sensing.scene import Scene
from cbf_controller._sensing.senses import Motion
from dadee_core._dynamics.history import CommandTrack, PoseTrack, complete_features
from dadee_core._dynamics.motion import MEMORY, STEP
from dadee_core._dynamics.response import LONGEST_DELAY
from dadee_core._dynamics.words import in_words
from dadee_core.errors import ModelError
from dadee_core.model import DynamicsModel, _starting_model

_LATER, _LATEST = 0.03, 0.3  # s of lateness: at a forecast that was overrun by more, and in all


class Trust:
    """`applied` holds the commands that the base has been given."""

    def __init__(self, scene: Scene, poses: PoseTrack, applied: CommandTrack) -> None:
        settings = scene.settings
        self._scene, self._poses, self._applied = scene, poses, applied
        self._period, self.learns = 1 / settings.rate, settings.dynamics == "learnt"
        self.calibration, self.scoring = Calibration(settings), Scoring(scene)
        self.vetting = Vetting(poses, applied, self._period)
        self._first = _starting_model(settings.model, settings.rate) if settings.model else None
        self.lateness = RareBound(_LATER * min(self._period / STEP, 1.0), _LATEST)
        self.reset()

    def reset(self) -> None:
        self.forecaster = Forecaster(self._scene, self._first if self.learns else None)
        self.lateness.value = 0.0
        self._doubt = Doubt(self._period)
        self.scoring.forget()

    def retune(self) -> None:
        """After the scene's settings have changed."""
        self.calibration.retune(self._scene.settings)
        self.forecaster = Forecaster(self._scene, self.model)

    @property
    def model(self) -> DynamicsModel | None:
        return self.forecaster.model

    def take(self, model: DynamicsModel) -> None:
        """A `ModelError` leaves the last model in use."""
        settings = self._scene.settings
        if not math.isclose(model.period, self._period, rel_tol=1e-3):
            raise ModelError(
                f"it predicts {model.period:g} s but the control period is {self._period:g} s; "
                "give every node the same 'rate'"
            )
        if self.learns:
            assumed = None if settings.prior == "none" else assumed_belief(settings).mean
            self.vetting.check(model, self.model or assumed, self._scene.limits)
            self.forecaster = Forecaster(self._scene, model)

    def settle(self) -> None:
        """Score the forecasts whose time has come."""
        settings = self._scene.settings
        for score in self.scoring.settle(self._poses, self._applied):
            self.calibration.update(score.missed)
            if settings.calibration and not self.forecaster.is_certain:
                self._doubt.update(score)
                self.lateness.update(score.lateness, settings.confidence)

    @property
    def factor(self) -> float:
        """c. A model with no uncertainty has nothing for it to multiply."""
        return 0.0 if self.forecaster.is_certain else self.calibration.factor

    def forecast(self, now: float, motion: Motion) -> Forecast:
        applied, pose, features = self._applied, motion.pose, []
        if model := self.model:
            features = complete_features(model, motion.history, pose[2], applied, now, self._period)
        oldest = now - motion.age - MEMORY * self._scene.step - LONGEST_DELAY
        past = tuple(motion.steps), motion.age, tuple(applied.changes(oldest, now, now))
        return self.forecaster(Start(now, pose, *past, tuple(features), self._doubt.level))

    def in_words(self) -> str:
        words = in_words(self.forecaster.response, *self._scene.limits)
        if not self.learns:
            return f"nothing is learnt; taken on trust: {words}"
        if self.forecaster.corrects:
            return words
        return f"{self.model.describe() if self.model else 'no model yet'}; assumed: {words}"

    def figures(self) -> dict[str, Any]:
        """Its fields of a `Decision`."""
        calibration, forecaster, settings = self.calibration, self.forecaster, self._scene.settings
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
            "doubt": self._doubt.level,
            "stopping_distance": forecaster.summary.forward_stop,
        }
