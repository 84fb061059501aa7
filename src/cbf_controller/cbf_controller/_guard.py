"""A last line of defence that does not rest on the model.

A model can be wrong and sure of itself, most of all when it is new, and its least-violating
command may then lead into the obstacle. So when the measured motion eats into the margin, the
robot brakes whatever the model says. That takes one assumption only: a zero command stops it.
"""

import math

import numpy as np

from cbf_controller._barriers import Conditions
from cbf_controller._braking import BRAKING_SHARE
from cbf_controller._scene import Scene
from cbf_controller._socp import Problem, Solver
from dadee_core._types import Array, Command

_BAN_TIME = 2.0  # s
_BETTER, _BETTER_SHARE = 0.01, 0.3  # m/s, and of the condition's deviation
_CREEP = 0.5  # of the speed that a turn gives the corners
_SKID = 0.25  # the same, as a rule rather than at worst
_SLOWEST_TURN = 0.3  # of max_turn_rate


class Guard:
    def __init__(self, scene: Scene) -> None:
        settings = scene.settings
        self._turn_braking = BRAKING_SHARE * settings.max_turn_acceleration
        self._slowest_turn = _SLOWEST_TURN * settings.max_turn_rate
        self._turning_radius = scene.footprint.turning_radius
        self._banned: dict[tuple[int, bool], float] = {}  # (axis, is positive): since when
        self._braking = False

    def turn_limit(self, room: float, reaction: float) -> float:
        """The turn rate from which the robot stops within `room`, whichever way it creeps.

        A turning skid-steer creeps in a direction that can flip too fast for any model.
        """
        angle = max(room, 0.0) / (_CREEP * self._turning_radius)
        lag = self._turn_braking * reaction
        rate = math.sqrt(lag**2 + 2 * self._turn_braking * angle) - lag
        return max(rate, self._slowest_turn)

    def must_brake(self, clearance: float, braking_clearance: float, margin: float) -> bool:
        """A robot that is already within the margin stays free to move along it or out of it."""
        return braking_clearance < min(0.75 * margin, 0.6 * clearance, clearance - 0.005)

    def note(self, now: float, braking: bool, last_command: Command, within_margin: bool) -> None:
        """Ban the direction that led deeper, or the same model would try it at once again."""
        if braking and not self._braking and within_margin and any(last_command):
            axis = int(abs(last_command[1]) * self._turning_radius > abs(last_command[0]))
            self._banned[axis, last_command[axis] > 0] = now
        self._braking = braking

    def allowed(self, now: float, axis: int, limit: float) -> tuple[float, float]:
        """The range of one part of the command that is not banned."""
        back, on = (now - self._banned.get((axis, side), -math.inf) for side in (False, True))
        return 0.0 if 0 <= back < _BAN_TIME else -limit, 0.0 if 0 <= on < _BAN_TIME else limit

    def second_opinion(
        self, problem: Problem, conditions: Conditions, chosen: Array, solve: Solver
    ) -> Array:
        """Check the answer to an infeasible problem against plain kinematics.

        If the command has little effect within one period, as side-on to a wall or on a robot with
        delay, the model's least violation is noise, and following it would walk the robot into the
        obstacle. So that is sent only if it is clearly better than the wish, and safe for a robot
        that does just as told but skids as it turns: it meets every condition, or fares no worse
        than by standing still. Otherwise the command is the nearest to the wish that is so.
        """
        rows = np.column_stack([np.maximum(conditions.offsets, 0), conditions.gradients[:, ::2]])
        skid = np.tile((0.0, 0.0, _SKID * self._turning_radius), (len(rows), 1, 1))
        as_told = problem._replace(mean=rows, spread=skid, factor=1.0)
        mean, deviation = problem.moments(problem.bounded(problem.wish))
        wished = mean - problem.factor * deviation
        worst = int(wished.argmin())
        gain = problem.slack(chosen).min() - wished[worst]
        better = gain > max(_BETTER, _BETTER_SHARE * deviation[worst])
        return chosen if better and as_told.slack(chosen).min() >= 0 else solve(as_told)
