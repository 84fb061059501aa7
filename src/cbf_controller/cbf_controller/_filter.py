"""The safety filter: state and wish in, the nearest safe command and its reasons out."""

from typing import NamedTuple

import numpy as np

from cbf_controller._barriers import Barriers, Conditions
from cbf_controller._chance import cones
from cbf_controller._fallback import fall_back
from cbf_controller._guard import Guard
from cbf_controller._plain_barriers import DiscBarriers, PaperBarriers
from cbf_controller._scene import Scene
from cbf_controller._socp import TOLERANCE, Problem, Solver
from cbf_controller._socp_clarabel import ClarabelSolver
from cbf_controller.decision import Barrier
from dadee_core._types import Array, Command, Pose, Velocity
from dadee_core.model import _Belief

_HEADROOM = 0.05  # m that a robot needs beyond its margin to move at all
_BARRIERS: dict[str, type[Barriers | DiscBarriers | PaperBarriers]] = {
    "braking": Barriers,
    "discs": DiscBarriers,
    "quadratic": PaperBarriers,
}


class Situation(NamedTuple):
    time: float
    pose: Pose
    velocity: Velocity  # over the last period
    belief: _Belief
    last_command: Command
    limits: Command
    reserve: float  # m to keep beyond the margin; a manoeuvre may take some of that, too
    factor: float  # c
    reaction: float  # τ


class Filtered(NamedTuple):
    command: Command
    barriers: tuple[Barrier, ...]
    clearance: float
    braking: bool
    overruled: bool  # the least-violating command failed the second opinion
    tight_gradients: Array
    tight_offsets: Array
    kept: float  # m of clearance
    bounds: Array  # (2, 2), the least command and the most


def _make_solver(name: str) -> Solver:
    if name == "clarabel":
        return ClarabelSolver()
    from cbf_controller._socp_cvxpy import solve_with_cvxpy  # takes a second to import

    # With every cone of a scene written out, a solve would take several control periods.
    return lambda problem: solve_with_cvxpy(problem.screened())


class SafetyFilter:
    def __init__(self, scene: Scene) -> None:
        self._settings = settings = scene.settings
        self.solve = _make_solver(settings.solver)
        self._barriers = _BARRIERS[settings.barriers](scene)
        self._guard = Guard(scene) if settings.guard else None
        self._best_clearance = 0.0
        self._names = [obstacle.name for obstacle in scene.world.obstacles]
        self._scale = np.array((settings.max_speed, settings.max_turn_rate))
        if settings.guidance == "lyapunov":
            self._scale = np.ones(2)  # the paper's objective weighs both parts alike
        self._reach = (
            settings.max_acceleration / settings.rate,
            settings.max_turn_acceleration / settings.rate,
        )

    def _bounds(self, situation: Situation, room: float) -> Array:
        """Commands within the limits that the base can reach in one period.

        Beyond those the base's own limiter takes over, and the motion is no longer affine in the
        command. A limit that has just been lowered is approached at the same pace.
        """
        limits, guard = situation.limits, self._guard
        if guard:
            limits = limits[0], min(limits[1], guard.turn_limit(room, situation.reaction))
        lower, upper = [], []
        for axis, (last, reach) in enumerate(zip(situation.last_command, self._reach, strict=True)):
            limit = limits[axis]
            low, high = guard.allowed(situation.time, axis, limit) if guard else (-limit, limit)
            lower.append(min(max(low, last - reach), last + reach))
            upper.append(max(min(high, last + reach), last - reach))
        return np.array((lower, upper))

    def __call__(self, situation: Situation, wish: Command) -> Filtered:
        # A robot that starts within its margin must be able to move before it can get out.
        best = self._best_clearance
        kept = min(self._settings.margin + situation.reserve, max(best - _HEADROOM, 0.6 * best))
        conditions, margin, braking = self._assess(situation, kept)
        self._best_clearance = max(best, conditions.clearance)
        if guard := self._guard:
            guard.note(
                situation.time, braking, situation.last_command, conditions.clearance < margin
            )
        bounds = self._bounds(situation, conditions.clearance - margin / 2)
        return self._choose(situation, wish, conditions, braking, kept, bounds)

    def again(self, situation: Situation, wish: Command, kept: float, bounds: Array) -> Filtered:
        """The same for a recorded step, which says what the filter's memory made of it."""
        conditions, _, braking = self._assess(situation, kept)
        return self._choose(situation, wish, conditions, braking, kept, bounds)

    def _assess(self, situation: Situation, kept: float) -> tuple[Conditions, float, bool]:
        """The conditions, the guard's margin, and whether that makes the robot brake."""
        settings, guard = self._settings, self._guard
        conditions = self._barriers(
            situation.pose, situation.velocity, situation.last_command, kept, situation.reaction
        )
        if settings.zeta:
            conditions = conditions._replace(offsets=conditions.offsets - settings.zeta)
        margin, clearances = (
            min(settings.margin, kept),
            (conditions.clearance, conditions.braking_clearance),
        )
        return conditions, margin, guard is not None and guard.must_brake(*clearances, margin)

    def _choose(
        self,
        situation: Situation,
        wish: Command,
        conditions: Conditions,
        braking: bool,
        kept: float,
        bounds: Array,
    ) -> Filtered:
        settings, guard, (lower, upper) = self._settings, self._guard, bounds
        mean, spread = cones(conditions.gradients, conditions.offsets, situation.belief)
        problem = Problem(np.array(wish), self._scale, lower, upper, mean, spread, situation.factor)
        command = problem.bounded(np.zeros(2)) if braking else self.solve(problem)
        barriers, tight = self._explain(conditions, problem, command)
        overruled = False
        if not braking and barriers and barriers[0].relaxed:
            chosen = command
            if settings.fallback != "least_violation":
                chosen = fall_back(settings.fallback, problem, self.solve)
            vetted = (
                guard.second_opinion(problem, conditions, chosen, self.solve) if guard else chosen
            )
            overruled = vetted is not chosen
            if vetted is not command:
                command = vetted
                barriers, tight = self._explain(conditions, problem, command)
        v, w = command.tolist()
        return Filtered(
            (v, w),
            barriers,
            conditions.clearance,
            braking,
            overruled,
            conditions.gradients[tight],
            conditions.offsets[tight],
            kept,
            bounds,
        )

    def _explain(
        self, conditions: Conditions, problem: Problem, command: Array
    ) -> tuple[tuple[Barrier, ...], list[int]]:
        """The barriers worth reporting, worst first, and the rows of those that are tight."""
        mean, deviation = problem.moments(command)
        if not len(mean):
            return (), []
        slack = mean - problem.factor * deviation
        rows = (slack <= TOLERANCE).nonzero()[0].tolist() or [int(slack.argmin())]
        rows.sort(key=slack.item)
        barriers = []
        for row in rows:
            obstacle, stage, disc = self._barriers.locate(row)
            values = conditions.h.item(row), mean.item(row), deviation.item(row)
            state = abs(slack.item(row)) <= TOLERANCE, slack.item(row) < -TOLERANCE
            barriers.append(Barrier(self._names[obstacle], disc, stage, *values, *state))
        return tuple(barriers), [row for row, b in zip(rows, barriers, strict=True) if b.tight]
