"""Working a recorded step out again, from what it says went into it."""

import numpy as np

from cbf_controller._chance import assumed_belief
from cbf_controller._filter import SafetyFilter, Situation
from cbf_controller._scene import Scene
from cbf_controller.decision import Decision, Status
from dadee_core._types import ZERO_COMMAND, Command
from dadee_core.model import DynamicsModel
from dadee_core.settings import ControllerSettings
from dadee_core.world import World


class Recomputer:
    """The model, the barriers, the guard and the solver all run again.

    The wish, the bounds and the calibrated factor hang on every earlier step, and are inputs here.
    """

    def __init__(self, settings: ControllerSettings, world: World) -> None:
        self._filter, self._assumed = SafetyFilter(Scene(settings, world)), assumed_belief(settings)

    def __call__(self, step: Decision, model: DynamicsModel | None) -> Command | None:
        """None if the record lacks the model, or a field that came with a later release."""
        if step.status >= Status.IDLE:
            return ZERO_COMMAND
        if step.pose is None or not step.reaction_time or (step.model_version and model is None):
            return None
        belief = model._belief(list(step.features)) if model else self._assumed
        situation = Situation(
            step.time, step.pose, step.velocity, belief, step.last_command, ZERO_COMMAND, 0.0,
            step.deviation_factor, step.reaction_time,
        )  # fmt: skip
        bounds = np.reshape(step.bounds, (2, 2))
        return self._filter.again(situation, step.nominal, step.kept_clearance, bounds).command
