"""Trust is earned: a short stop is believed only after the body was seen to make it.

Beside the model's own members, every forecast has a *cautious* one. It begins as the prior's robot
that stops latest. It takes numbers over only from a model that has just forecast the robot rightly:
how it speeds up, as higher speeds are reached, and how it stops, when the scans have measured a
slowing. It brakes no harder than the body was seen to, less a reserve, and its speed dies away no
sooner. So a new model shortens no stop by itself.
"""

import numpy as np

from dadee_core._base.types import Array
from dadee_core._dynamics.motion import STEP
from dadee_core._dynamics.response import (
    BRAKE,
    COAST,
    DELAY,
    DRAG,
    FADE,
    GAIN,
    LAG,
    REVERSE,
    SPEED_UP,
)

RESERVE = 0.1  # of the brakes, for what cannot be foreseen
STEPS = 20  # that are looked at: the longest delay, and a second of slowing
_NOISE = 0.05  # m/s or rad/s by which two measured velocities may differ for no reason
_BRISK = 0.5  # of the bound: a robot that was so fast has shown how it speeds up
_EASED = 0.8  # of an earlier command: under this, the robot was told to slow
_DRIVING = [DRAG, GAIN, SPEED_UP, GAIN + REVERSE, SPEED_UP + REVERSE]
_EARLIER, _LATER = np.triu_indices(STEPS, 1)


def _slowing(speeds: Array, told: Array) -> tuple[float, float] | None:
    """The hardest braking and the quickest decay in one direction, less what noise may add."""
    speeds, highest = speeds.clip(0), np.maximum.accumulate(told)
    if not (told < _EASED * highest)[highest > 0].any():
        return None
    falls, times = speeds[_EARLIER] - speeds[_LATER], (_LATER - _EARLIER) * STEP
    if falls.max() < 2 * _NOISE:
        return None
    gaps = speeds - min(told.min(), 0.0)
    decays = np.log(np.maximum(gaps[_EARLIER] / (gaps[_LATER] + _NOISE), 1.0)) / times
    return float(np.max((falls - _NOISE) / times)), float(decays.max())


class Trust:
    """Of one axis, since the start or the last surprise. All numbers are of that axis alone."""

    def __init__(self, prior: Array, is_two_sided: bool) -> None:
        """A robot turns alike to both sides, but may brake differently in reverse."""
        self._prior, self._is_two_sided, self.cautious = prior, is_two_sided, prior.copy()
        self._peak, self._decay, self._braking = 0.0, 0.0, np.zeros(2)

    def add_drive(self, learnt: Array, speed: float, bound: float) -> None:
        """Under short commands, a base that builds up its force slowly looks like a weak one."""
        self._peak = max(self._peak, abs(speed))
        shown = min(self._peak / (_BRISK * bound), 1.0)
        self.cautious[_DRIVING] = (self._prior + shown * (learnt - self._prior))[_DRIVING]

    def add_measured(self, learnt: Array, speeds: Array, told: Array, bound: float) -> bool:
        """Take the last `STEPS` velocities and commands, oldest first. True for a slowing."""
        slowings = [_slowing(sign * speeds, sign * told) for sign in (1, -1)]
        if not any(slowings):
            return False
        braking, decays = np.transpose([one or (0.0, 0.0) for one in slowings])
        self._braking = np.maximum(self._braking, braking.max() if self._is_two_sided else braking)
        self._decay = max(self._decay, decays.max())
        member, prior = self.cautious, self._prior
        member[[DELAY, FADE]] = learnt[[DELAY, FADE]]
        # Hard braking at speed says nothing of the last of a stop, which the lag decides.
        longest = prior[DELAY] + prior[LAG] - learnt[DELAY]
        member[LAG] = max(learnt[LAG], longest / max(longest * self._decay, 1.0))
        # The limits hold at rest and fade with speed. What was seen is put at half of the bound.
        seen = self._braking * (1 + learnt[FADE] * bound / 2)
        for limit in (np.s_[BRAKE::REVERSE], np.s_[COAST::REVERSE]):
            borne_out = np.minimum(learnt[limit], seen) * (1 - RESERVE)
            member[limit] = np.maximum(borne_out, np.minimum(learnt, prior)[limit])
        return True
