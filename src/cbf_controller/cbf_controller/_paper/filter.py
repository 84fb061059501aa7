"""The paper's filter: the command nearest to the wish whose next period meets every barrier."""

from typing import NamedTuple

import numpy as np

from cbf_controller._core.belief import Belief
from cbf_controller._core.body import Twist
from cbf_controller._core.obstacles import SCAN
from cbf_controller._paper.barriers import Conditions, DiscBarriers, Distances, PaperBarriers
from cbf_controller._paper.cones import cones
from cbf_controller._paper.fallback import fall_back
from cbf_controller._record.explain import Account
from cbf_controller._record.record import Step
from cbf_controller._search.drive import within_limits
from cbf_controller._search.socp import TOLERANCE, Problem
from cbf_controller._search.solvers import make_solver
from cbf_controller.decision import Barrier, Status
from dadee_core._base.types import Command, Pose
from dadee_core._dynamics.motion import next_velocities
from dadee_core._geometry.footprint import Footprint
from dadee_core._geometry.planar import clip
from dadee_core.model import DynamicsModel
from dadee_core.settings import ControllerSettings
from dadee_core.world import World

_HEADROOM = 0.05  # m that a robot needs beyond its margin to move at all
_NUDGE = 0.05  # m/s or rad/s, over which a response is linearised
_FALLBACKS = {
    "least_violation": "the least-violating one",
    "scale_uncertainty": "the one for less uncertainty",
    "expectation": "the one for no uncertainty",
}

Condition = tuple[list[float], float]  # gradient · ν + offset ≥ 0


class Filtered(NamedTuple):
    account: Account
    tight: list[Condition]
    bounds: tuple[float, ...] = ()
    kept: float = 0.0


def with_response(
    belief: Belief, model: DynamicsModel | None, features: tuple[float, ...], last: Command
) -> Belief:
    """F for the whole velocity, with a model's response linearised at the last command."""
    if not (model and model.response):
        return belief
    commands = np.array([last, (last[0] + _NUDGE, last[1]), (last[0], last[1] + _NUDGE)])
    rows = np.tile(features, (3, 1))
    moved = next_velocities(model.response, rows, commands, model.velocity_history, model.period)
    each = np.linalg.solve(np.insert(commands, 0, 1, axis=1), moved).swapaxes(1, 2)
    spread = (each - each.mean(axis=0)) / max(len(each) - 1, 1) ** 0.5
    mean = np.ascontiguousarray(belief.mean + each.mean(axis=0))
    return Belief(mean, np.ascontiguousarray(belief.spread + spread), belief.noise)


class PaperFilter:
    """It ramps the command, so that the motion stays affine in it."""

    def __init__(self, settings: ControllerSettings, world: World, distances: Distances) -> None:
        """Its live settings may be replaced."""
        self.settings, self._best_clearance = settings, 0.0
        self.solve = make_solver(settings.solver)
        self._names = [*(shape.name for shape in world.obstacles), SCAN]
        self._barriers = (
            PaperBarriers(settings, world)
            if settings.barriers == "quadratic"
            else DiscBarriers(Footprint.of(settings), distances)
        )

    def _kept(self, clearance: float) -> float:
        """A robot that starts within its margin must be able to move before it can get out."""
        best, self._best_clearance = self._best_clearance, max(self._best_clearance, clearance)
        settings = self.settings
        return min(settings.margin + settings.reserve, max(best - _HEADROOM, 0.6 * best))

    def _bounds(self, wish: Command, last: Command, limits: Command) -> tuple[float, ...]:
        """The least v and ω, then the most."""
        settings, (v, w) = self.settings, wish
        if settings.mode == "filter":
            return min(v, 0.0), min(w, 0.0), max(v, 0.0), max(w, 0.0)
        ramps = settings.max_acceleration, settings.max_turn_acceleration
        return tuple(
            clip(side * top, now - ramp / settings.rate, now + ramp / settings.rate)
            for side in (-1, 1)
            for top, now, ramp in zip(limits, last, ramps, strict=True)
        )

    def decide(
        self, step: Step, model: DynamicsModel | None, last: Command, limits: Command
    ) -> Filtered:
        """`last` is the command that was last sent."""
        start, wish = step.forecast.start, step.wish.command
        if self.settings.mode == "filter":
            wish = within_limits(Twist.of(wish), self.settings).pair
        belief = with_response(step.forecast.belief, model, start.features, last)
        bounds, kept = self._bounds(wish, last, limits), self._kept(step.clearance.least)
        return self(start.pose, belief, wish, bounds, kept, start.factor)._replace(
            bounds=bounds, kept=kept
        )

    def __call__(
        self,
        pose: Pose,
        belief: Belief,
        wish: Command,
        bounds: tuple[float, ...],
        kept: float,
        factor: float,
    ) -> Filtered:
        settings, conditions = self.settings, self._barriers(pose, kept)
        conditions = conditions._replace(offsets=conditions.offsets - settings.zeta)
        # The paper's objective weighs both parts alike.
        limits = settings.max_speed, settings.max_turn_rate
        scale = (1.0, 1.0) if settings.guidance == "lyapunov" else limits
        moments = cones(conditions.gradients, conditions.offsets, belief)
        box = (bounds[0], bounds[1]), (bounds[2], bounds[3])
        problem = Problem(wish, scale, *box, *moments, factor)
        filtered = self._explain(conditions, problem, self.solve(problem))
        if filtered.account.status is Status.RELAXED and settings.fallback != "least_violation":
            command = fall_back(settings.fallback, problem, self.solve)
            return self._explain(conditions, problem, command)
        return filtered

    def _explain(self, conditions: Conditions, problem: Problem, command: Command) -> Filtered:
        barriers, tight, names = [], [], self._names
        for slack, row, mean, deviation in problem.weakest(command, TOLERANCE):
            obstacle, disc = self._barriers.locate(row)
            state = abs(slack) <= TOLERANCE, slack < -TOLERANCE
            h = conditions.h.item(row)
            barriers.append(Barrier(names[obstacle], disc, 0, h, mean, deviation, *state))
            if state[0]:
                tight.append((conditions.gradients[row].tolist(), conditions.offsets.item(row)))
        status, reason = Status.CLEAR, ""
        if barriers and (worst := barriers[0]).relaxed:
            short, sent = (
                problem.factor * worst.deviation - worst.mean,
                _FALLBACKS[self.settings.fallback],
            )
            status = Status.RELAXED
            reason = (
                f"no command is safe from '{worst.obstacle}'; {sent} falls {short:.3f} m/s short"
            )
        elif tight:
            status, reason = Status.FILTERED, f"keeping clear of '{barriers[0].obstacle}'"
        active = status is not Status.CLEAR
        return Filtered(Account(command, status, reason, active, tuple(barriers)), tight)
