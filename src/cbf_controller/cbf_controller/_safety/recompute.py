"""Working a recorded step out again, from what it says went into it."""

from dataclasses import replace

import numpy as np

from cbf_controller._paper.filter import PaperFilter, with_response
from cbf_controller._safety.calibration import RareBound
from cbf_controller._safety.forecast import Forecaster, Start
from cbf_controller._safety.rule import Proposal, Rule
from cbf_controller._safety.rule_input import RuleInput
from cbf_controller._sensing.scene import NO_MOVERS, Scene
from cbf_controller._sensing.sensors import Sensors
from cbf_controller._sensing.sight import Blindness
from cbf_controller.decision import Decision, Status
from dadee_core._base.types import ZERO_COMMAND, Command
from dadee_core.model import DynamicsModel
from dadee_core.settings import ControllerSettings
from dadee_core.world import World


class Recomputer:
    """The model, the forecasts, the rule and the solver all run again.

    The proposal, the brakes seen and c hang on every earlier step, and so are inputs.
    With sensors, each step needs its `RuleInput`. Without that, give it a run's steps in order,
    because the creep has a memory.
    """

    def __init__(self, settings: ControllerSettings, world: World) -> None:
        self._scene = scene = Scene(settings, world)
        self._rule, self._forecaster = Rule(scene, RareBound(0.0)), Forecaster(scene, None)
        self._paper = (
            None
            if settings.barriers == "braking"
            or settings.guard
            or world.map
            or settings.mode == "filter"
            else PaperFilter(scene)
        )
        unrecorded = Sensors(scene).are_wanted or settings.use_map == "always"
        self._explained = not unrecorded

    def __call__(
        self, step: Decision, model: DynamicsModel | None, given: RuleInput | None = None
    ) -> Command | None:
        """None if the record lacks the model, the rule's input, or a field of a later release."""
        if step.status >= Status.IDLE:
            return ZERO_COMMAND
        paper, scene = None if given else self._paper, self._scene
        recorded = step.recent_commands or (paper and step.reaction_time)
        has_model = model or not step.model_version
        if not (step.pose and recorded and (given or self._explained) and has_model):
            return None
        limits = (float(given.limits[0]), float(given.limits[1])) if given else scene.limits
        if limits != scene.limits or model is not self._forecaster.model:
            scene.retune(replace(scene.settings, max_speed=limits[0], max_turn_rate=limits[1]))
            self._forecaster = Forecaster(scene, model)
        if given:
            self._rule.restore(given)
            scene.movers = np.reshape(step.movers, (-1, NO_MOVERS.shape[1]))
        scene.distance.focus(complex(*step.pose[:2]))
        factor, bounds = step.deviation_factor, step.bounds
        if paper:
            belief = self._forecaster.belief(step.features)
            belief = with_response(belief, model, step.features, step.last_command)
            again = paper(step.pose, belief, step.nominal, bounds, step.kept_clearance, factor)
            return again.account.command
        past = step.recent_velocities, step.odometry_age, step.recent_commands, step.features
        forecast = self._forecaster(Start(step.time, step.pose, *past, step.seen_brakes))
        proposal = Proposal(step.proposal, (bounds[1], bounds[3]))
        if step.docking > 0:
            return self._rule.while_docking(forecast, proposal, factor).command
        blind = given.blindness() if given else Blindness()
        return self._rule(forecast, proposal, factor, step.velocity, blind).command
