"""For programs that look at a run afterwards: its steps read, drawn and worked out again.

It imports no ROS.
"""

from dataclasses import replace

from cbf_controller._core.body import Twist
from cbf_controller._core.calibration import Calibration
from cbf_controller._core.forecast import Forecaster, Start
from cbf_controller._core.rule import first_that_passes
from cbf_controller._paper.filter import PaperFilter, with_response
from cbf_controller._record.rule_input import RuleInput, discs_of, surroundings
from cbf_controller._ros.state_fields import read_decision, read_rule_input
from cbf_controller._ros.stop_outline import StopOutline, placed, stop_outline
from cbf_controller._search.search import Proposal, Search
from cbf_controller._search.solvers import make_solver
from cbf_controller.decision import Decision, Status
from dadee_core._base.types import ZERO_COMMAND, Command, Pose
from dadee_core._geometry.distance import SignedDistance
from dadee_core.model import DynamicsModel
from dadee_core.settings import ControllerSettings
from dadee_core.world import World

__all__ = [
    "Calibration",
    "Recomputer",
    "RuleInput",
    "StopOutline",
    "placed",
    "read_decision",
    "read_rule_input",
    "stop_outline",
]


class Recomputer:
    """The model, the forecasts, the search and the rule all run again.

    The proposal, the cautious member and c hang on every earlier step, and so are inputs.
    """

    def __init__(self, settings: ControllerSettings, world: World) -> None:
        self._forecaster = Forecaster(settings, None)
        is_paper = settings.barriers != "braking" and settings.mode == "goal" and not settings.guard
        distances = SignedDistance(world.obstacles)
        self._paper = PaperFilter(settings, world, distances) if is_paper else None

    def __call__(
        self, step: Decision, model: DynamicsModel | None, given: RuleInput | None = None
    ) -> Command | None:
        """None if the record lacks the model or the rule's input, as an older release's does."""
        if step.status >= Status.IDLE:
            return ZERO_COMMAND
        if not step.pose or (step.model_version and not model):
            return None
        settings = self._forecaster.settings
        if given:
            speed, turn = map(float, given.limits)
            settings = replace(settings, max_speed=speed, max_turn_rate=turn)
        if settings != self._forecaster.settings or model is not self._forecaster.model:
            self._forecaster = Forecaster(settings, model)
        if not given:
            return self._as_the_paper(step, step.pose)
        past = step.recent_velocities, step.odometry_age, step.recent_commands, step.features
        trust = step.cautious_member, step.deviation_factor, given.lateness
        forecast = self._forecaster(Start(step.pose, *past, *trust))
        discs, docks = discs_of(step.movers, step.pose), step.docking > 0
        around = surroundings(given, discs, step.kept_clearance, settings.dock_speed * docks)
        turns, may_turn = (step.bounds[1], step.bounds[3]), (given.may_turn[0], given.may_turn[1])
        proposal = Proposal(Twist.of(step.proposal), turns, "", may_turn, given.least_gap)
        offers = Search(settings, make_solver(settings.solver), proposal, forecast, around)
        return first_that_passes(offers, forecast, around)[0].pair

    def _as_the_paper(self, step: Decision, pose: Pose) -> Command | None:
        if not (self._paper and step.reaction_time):
            return None
        belief, model = self._forecaster.belief(step.features), self._forecaster.model
        belief = with_response(belief, model, step.features, step.last_command)
        terms = step.bounds, step.kept_clearance, step.deviation_factor
        return self._paper(pose, belief, step.nominal, *terms).account.command
