"""The rule's condition on space, linearised for the cone program.

There is one cone for each member and each side on which it comes near something. Its gap and its
deviation are made affine in the command by secants: each part is nudged in turn.
"""

import math

import numpy as np

from cbf_controller._core.body import Twist
from cbf_controller._core.forecast import Forecast
from cbf_controller._core.rule import Surroundings
from cbf_controller._search.socp import Problem

_NUDGE = 0.15  # of the bounds; as far as an answer may lie, since the gap is not straight
_OF_INTEREST = 0.25  # m beyond the margin within which an approach is measured
_SPARE = 0.003  # m that the answer keeps beyond the margin, since the secants are not exact


def cone_problem(
    wish: Twist, turns: tuple[float, float], at: Twist, forecast: Forecast, around: Surroundings
) -> Problem | None:
    """The speed may only shrink. None if there is no forecast."""
    limits, factor = forecast.summary.limits, forecast.factor
    speed = math.copysign(_NUDGE * limits[0], wish.forward)
    turn = math.copysign(_NUDGE * limits[1], wish.turn - at.turn or wish.turn)
    commands = at, at._replace(forward=at.forward + speed), at._replace(turn=at.turn + turn)
    if len(stops := list(filter(None, map(forecast.stop, commands)))) < len(commands):
        return None
    level = around.margin + _OF_INTEREST
    sides = around.closed[around.closed.imag > 0], around.closed[around.closed.imag <= 0]
    base, faster, sharper = (
        np.vstack([stop.paths.each(stop.outline, side, factor, level) for side in sides])
        for stop in stops
    )
    is_near = np.all([one[:, 0] != level for one in (base, faster, sharper)], axis=0)
    slopes = np.stack([(faster - base) / speed, (sharper - base) / turn], axis=-1)[is_near]
    affine = np.concatenate([(base[is_near] - slopes @ at.pair)[..., None], slopes], axis=-1)
    affine[:, 0, 0] -= around.margin + _SPARE
    lower, upper = (min(wish.forward, 0.0), turns[0]), (max(wish.forward, 0.0), turns[1])
    return Problem(wish.pair, limits, lower, upper, affine[:, 0], affine[:, 1:], factor)
