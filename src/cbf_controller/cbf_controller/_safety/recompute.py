"""Working a recorded step out again, from what it says went into it."""

from cbf_controller._paper.filter import PaperFilter, with_response
from cbf_controller._safety.forecast import Forecaster, Start
from cbf_controller._safety.rule import Proposal, Rule
from cbf_controller._sensing.scene import Scene
from cbf_controller._sensing.sensors import Sensors
from cbf_controller._sensing.sight import Blindness
from cbf_controller.decision import Decision, Status
from dadee_core._base.types import ZERO_COMMAND, Command
from dadee_core.model import DynamicsModel
from dadee_core.settings import ControllerSettings
from dadee_core.world import World


class Recomputer:
    """The model, the forecasts, the rule and the solver all run again.

    The proposal, the doubt and the calibrated factor hang on every earlier step, and are inputs.
    The creep has a memory too, so give it a run's steps in order.
    """

    def __init__(self, settings: ControllerSettings, world: World) -> None:
        self._scene = scene = Scene(settings, world)
        self._rule, self._forecaster = Rule(scene), Forecaster(scene, None)
        self._paper = (
            None
            if settings.barriers == "braking" or settings.guard or world.map
            else PaperFilter(scene)
        )
        unrecorded = Sensors(scene).are_wanted or settings.use_map == "always"
        self._explained = settings.mode == "goal" and not unrecorded

    def __call__(self, step: Decision, model: DynamicsModel | None) -> Command | None:
        """None if the record lacks the model, the scan, or a field of a later release."""
        if step.status >= Status.IDLE:
            return ZERO_COMMAND
        recorded = step.recent_commands or (self._paper and step.reaction_time)
        if not (step.pose and recorded and self._explained and (model or not step.model_version)):
            return None
        if model is not self._forecaster.model:
            self._forecaster = Forecaster(self._scene, model)
        self._scene.distance.focus(complex(*step.pose[:2]))
        factor, bounds = step.deviation_factor, step.bounds
        if self._paper:
            belief = self._forecaster.belief(step.features)
            belief = with_response(belief, model, step.features, step.last_command)
            again = self._paper(
                step.pose, belief, step.nominal, bounds, step.kept_clearance, factor
            )
            return again.account.command
        past = step.recent_velocities, step.odometry_age, step.recent_commands, step.features
        forecast = self._forecaster(Start(step.time, step.pose, *past, step.doubt))
        proposal = Proposal(step.proposal, (bounds[1], bounds[3]))
        return self._rule(forecast, proposal, factor, step.velocity, Blindness()).command
