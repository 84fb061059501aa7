"""Whether errors lie in 90% intervals that adapt, from earlier errors only.

Sizes are errors in the deviations that the model gave them, oldest first.
"""

import math
from statistics import NormalDist

import numpy as np

from cbf_controller.analysis import Calibration
from dadee_core._base.types import Array
from dadee_core.settings import ControllerSettings
from dadee_learner.metrics import Z_90

_RISK = 0.1
_FIRST = NormalDist().inv_cdf(1 - _RISK)
_STEP = 0.03 / NormalDist().pdf(_FIRST)
_LEAST_OFFSET, _MOST_OFFSET = -0.75 * _FIRST, 4.0
_SCALE_TIME = 2.0  # s
_OUTLIER = 9.0  # times the running mean, the most that one squared size counts for


def periods_covered(sizes: Array, period: float) -> Array:
    """The interval is the latest sizes' RMS, if over 1, times a factor that each miss raises.

    That is adaptive conformal inference. These errors do not overlap and are known at once, so it
    can adapt faster than the controller's calibration does.
    """
    square, offset, inside = 1.0, 0.0, []
    for size in sizes.tolist():
        level = max(square, 1.0)
        inside.append(size <= math.sqrt(level) * (_FIRST + offset))
        square += min(period / _SCALE_TIME, 1) * (min(size * size, _OUTLIER * level) - square)
        offset += _STEP * ((not inside[-1]) - _RISK)
        offset = min(max(offset, _LEAST_OFFSET), _MOST_OFFSET)
    return np.array(inside, bool)


def forecasts_covered(sizes: Array, ended: Array, rate: float) -> Array:
    """By the controller's calibration. It has seen the forecasts that `ended` before each began."""
    settings = ControllerSettings(
        confidence=1 - _RISK, rate=rate, reaction_time=1.0, max_deviation_factor=1000
    )
    calibration, inside = Calibration(settings), list[bool]()
    both_sides = Z_90 / calibration.factor  # its factor bounds one side
    for size, count in zip(sizes.tolist(), ended.tolist(), strict=True):
        while calibration.checked < count:
            calibration.update(not inside[calibration.checked])
        inside.append(size <= both_sides * calibration.factor)
    return np.array(inside, bool)
