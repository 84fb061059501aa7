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
from cbf_controller._socp import Problem
from dadee_core._types import Array, Command

_BAN_TIME = 2.0  # s
_NO_WORSE = 0.01  # m/s
_CREEP = 0.5  # of the speed that a turn gives the corners
_SLOWEST_TURN = 0.3  # of max_turn_rate


class Guard:
    def __init__(self, scene: Scene) -> None:
        settings = scene.settings
        self._turn_braking = BRAKING_SHARE * settings.max_turn_acceleration
        self._lag = self._turn_braking * settings.reaction_time
        self._slowest_turn = _SLOWEST_TURN * settings.max_turn_rate
        self._turning_radius = scene.footprint.turning_radius
        self._banned: dict[tuple[int, bool], float] = {}  # (axis, is positive): since when
        self._braking = False

    def turn_limit(self, room: float) -> float:
        """The turn rate from which the robot stops within `room`, whichever way it creeps.

        A turning skid-steer creeps in a direction that can flip too fast for any model.
        """
        angle = max(room, 0.0) / (_CREEP * self._turning_radius)
        rate = math.sqrt(self._lag**2 + 2 * self._turn_braking * angle) - self._lag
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


def second_opinion(problem: Problem, conditions: Conditions, least_violating: Array) -> Array:
    """Check the answer to an infeasible problem against plain kinematics.

    If the command has little effect within one period, as on a robot with delay, the model's
    least violation is noise, and following it would walk the robot into the obstacle. So it is
    sent only if a robot that did just as told would fare no worse by it than by braking.
    Otherwise the wish is, if both views agree to that, or else the robot brakes.
    """

    def as_told(command: Array) -> float:
        return _violation(conditions.gradients[:, ::2] @ command + conditions.offsets)

    brake, wish = problem.bounded(np.zeros(2)), problem.bounded(problem.wish)
    allowed = as_told(brake) + _NO_WORSE
    if as_told(least_violating) <= allowed:
        return least_violating
    by_model = _violation(problem.slack(wish)) - _violation(problem.slack(brake))
    return wish if as_told(wish) <= allowed and by_model <= _NO_WORSE else brake


def _violation(slack: Array) -> float:
    return max(-float(slack.min()), 0.0)
