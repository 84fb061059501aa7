"""Assistance: from a wish to the proposal that the rule is given."""

import math

from cbf_controller._safety.forecast import Forecast
from cbf_controller._safety.rule import Proposal
from cbf_controller._sensing.scene import Scene
from cbf_controller._wishes.steering import swerve
from dadee_core._planar import clip
from dadee_core._types import ZERO_COMMAND, Command, Velocity

_TRIAL_TIME = 0.3  # s for which the brakes are tried
_DISAGREEMENT = 0.4  # of the longest stop, between the members
_TELLING = 0.3  # of the bound: a slower motion shows little of the brakes


def within_limits(scene: Scene, wish: Command) -> Command:
    """On the same arc."""
    speed, turn = scene.limits
    if (excess := max(abs(wish[0]) / speed, abs(wish[1]) / turn)) <= 1:
        return wish
    return clip(wish[0] / excess, -speed, speed), clip(wish[1] / excess, -turn, turn)


class Assistant:
    def __init__(self, scene: Scene) -> None:
        self._scene, self._trying_until, self._may_try = scene, -math.inf, False

    def note_model(self) -> None:
        """A learner is at work, so the brakes may be tried once more."""
        self._may_try = True

    def first_proposal(
        self, wish: Command, forecast: Forecast, limits: Command, velocity: Velocity
    ) -> Proposal:
        """An operator's command is only held to the limits. Our own is also ramped."""
        settings, summary = self._scene.settings, forecast.summary
        if settings.mode == "filter":
            return Proposal.of(within_limits(self._scene, wish))
        ramps, spans = (settings.max_acceleration, settings.max_turn_acceleration), []
        for axis, last in enumerate(forecast.start.commands[-2:]):
            # After a stop that the rule has cut in, the ramp goes on from the robot's own motion.
            moving = clip(velocity[2 * axis] / summary.gains[axis], -limits[axis], limits[axis])
            froms = (last,) if last else (0.0, moving)
            reach = max(ramps[axis] / settings.rate, summary.least_commands[axis])
            low, high = min(froms) - reach, max(froms) + reach
            spans.append((clip(-limits[axis], low, high), clip(limits[axis], low, high)))
        lifted = summary.lifted(summary.effective((2 * wish[0], 2 * wish[1])))
        v, w = summary.lifted((wish[0] * bool(lifted[0]), wish[1] * bool(lifted[1])))
        command = summary.effective((clip(v, *spans[0]), clip(w, *spans[1])))
        return Proposal(command, (min(spans[1][0], 0.0), max(spans[1][1], 0.0)))

    def __call__(
        self, now: float, proposal: Proposal, forecast: Forecast, velocity: Velocity, steers: bool
    ) -> Proposal:
        """For a proposal that the rule would not pass."""
        if self._may_try and self._brakes_are_unknown(forecast, velocity):
            self._trying_until, self._may_try = now + _TRIAL_TIME, False
        if self.is_trying(now):
            return TRYING
        if not (steers and self._scene.settings.steering and proposal.command[0]):
            return proposal
        v, w = swerve(self._scene, forecast, proposal.command)
        if w == proposal.command[1]:
            return proposal
        turns = min(proposal.turns[0], w), max(proposal.turns[1], w)
        return Proposal((v, w), turns, "steering round an obstacle")

    def is_trying(self, now: float) -> bool:
        return 0 < self._trying_until - now <= _TRIAL_TIME + 1e-6

    def _brakes_are_unknown(self, forecast: Forecast, velocity: Velocity) -> bool:
        """Slowing gently for the weakest member would never show that the brakes are better.

        So a robot that has to slow anyway, and whose members disagree, is told to stop for a moment.
        """
        return any(
            abs(rate) > _TELLING * top and disagreements[rate < 0] > _DISAGREEMENT
            for rate, top, disagreements in zip(
                velocity[::2], self._scene.limits, forecast.summary.disagreements, strict=True
            )
        )


TRYING = Proposal(ZERO_COMMAND, (0.0, 0.0), "trying the brakes, to learn how the robot stops")
