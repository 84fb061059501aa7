"""Assistance: from a wish to the proposal that the rule is given."""

import math

from cbf_controller._safety.brake_trials import BrakeTrials
from cbf_controller._safety.car import drivable
from cbf_controller._safety.forecast import Forecast
from cbf_controller._safety.rule import Proposal
from cbf_controller._safety.summary import Summary
from cbf_controller._sensing.scene import Scene
from cbf_controller._wishes.steering import swerve
from dadee_core._base.types import ZERO_COMMAND, Command, Velocity
from dadee_core._geometry.planar import clip

TRYING = Proposal(ZERO_COMMAND, (0.0, 0.0), "trying the brakes, to learn how the robot stops")


def within_limits(scene: Scene, wish: Command) -> Command:
    """On the same arc, if the base can drive that."""
    (speed, turn), wish = scene.limits, drivable(scene.settings.min_turning_radius, wish)
    if (excess := max(abs(wish[0]) / speed, abs(wish[1]) / turn)) <= 1:
        return wish
    return clip(wish[0] / excess, -speed, speed), clip(wish[1] / excess, -turn, turn)


class Assistant:
    def __init__(self, scene: Scene, trials: BrakeTrials) -> None:
        self._scene, self.trials = scene, trials
        self._ramp, self._ramped_at = [0.0, 0.0], -math.inf

    def first_proposal(
        self, now: float, wish: Command, sent: Command, summary: Summary, limits: Command
    ) -> Proposal:
        """An operator's command is only held to the limits. Our own is also ramped."""
        settings = self._scene.settings
        if settings.mode == "filter":
            return Proposal.of(within_limits(self._scene, wish))
        elapsed, self._ramped_at = abs(now - self._ramped_at), now
        ramps, spans = (settings.max_acceleration, settings.max_turn_acceleration), []
        for axis, last in enumerate(sent):
            # The ramp follows what was sent at its own pace, so a short stop does not reset it.
            reach = max(ramps[axis] / settings.rate, summary.least_commands[axis])
            way = max(ramps[axis] * elapsed, reach)
            ramp = self._ramp[axis] = clip(last, self._ramp[axis] - way, self._ramp[axis] + way)
            low, high = ramp - reach, ramp + reach
            spans.append((clip(-limits[axis], low, high), clip(limits[axis], low, high)))
        # A wish within the dead band goes to the nearer of its edge and zero.
        counts = summary.effective((2 * wish[0], 2 * wish[1]))
        v, w = summary.lifted((counts[0] and wish[0], counts[1] and wish[1]))
        command = summary.effective((clip(v, *spans[0]), clip(w, *spans[1])))
        command = drivable(settings.min_turning_radius, command)
        return Proposal(command, (min(spans[1][0], 0.0), max(spans[1][1], 0.0)))

    def __call__(
        self,
        now: float,
        proposal: Proposal,
        forecast: Forecast,
        velocity: Velocity,
        is_blocked: bool,
    ) -> Proposal:
        """`is_blocked` says that the rule would not pass the proposal."""
        scene, (v, w) = self._scene, proposal.command
        may_try = is_blocked and not scene.settings.shadow  # a shadow's zero stops nothing
        if self.trials.is_on(now, velocity) or (
            may_try and self.trials.begins(now, forecast.summary, velocity)
        ):
            return TRYING
        # An operator's safe command is left alone. Guidance goes round obstacles by itself.
        if not (scene.settings.steering and scene.settings.mode == "filter" and v and is_blocked):
            return proposal
        turn = swerve(scene, forecast.summary, forecast.start.pose, proposal.command)
        if (turn := drivable(scene.settings.min_turning_radius, (v, turn))[1]) == w:
            return proposal
        turns = min(proposal.turns[0], turn), max(proposal.turns[1], turn)
        return Proposal((v, turn), turns, "steering round an obstacle")
