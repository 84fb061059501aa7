"""Trust is earned: a short stop is believed only after the body was seen to make it.

Beside the model's own members, every forecast has a *cautious* one. It is the prior's robot that
stops latest, until a slowing has been measured. Then it is the model's, but it brakes no harder
than the body has been seen to, less a reserve, and its speed dies away no sooner. A weak
speeding up is believed only as higher speeds are reached. A surprise takes the evidence away.
"""

import numpy as np

from cbf_controller._core.slowings import Slowing
from dadee_core._base.types import Array, Command
from dadee_core._dynamics.response import (
    BRAKE,
    COAST,
    CROSS,
    DEAD_BAND,
    DELAY,
    FADE,
    LAG,
    PULL,
    REVERSE,
    SPEED_UP,
)
from dadee_core.errors import ModelError

RESERVE = 0.1  # of the brakes, for what cannot be foreseen
_BRISK = 0.5  # of the bound: a robot that was so fast has shown how it speeds up
_KEPT = 5  # slowings in each way, the hardest
_SLACK, _SLACK_SHARE = 0.03, 0.1  # m or rad, and of the travel: by so much a forecast may be short
_WAYS = ((0, 1.0), (0, -1.0), (1, 1.0), (1, -1.0))  # axis and sign: forward, back, left, right


def cautious_member(learnt: Array, prior: Array, seen: tuple[float, ...], bounds: Command) -> Array:
    """`learnt` and `prior` are the members (2, AXIS_SIZE) of each that stop latest."""
    member = learnt.copy()
    for axis, (*both, decay, peak) in enumerate((seen[:4], seen[4:])):
        if not any(both):
            member[axis] = prior[axis]
            continue
        # Hard braking at speed says nothing of the last of a stop, which the lag decides.
        longest = prior[axis, [DELAY, LAG]].sum() - learnt[axis, DELAY]
        member[axis, LAG] = max(learnt[axis, LAG], longest / max(longest * decay, 1.0))
        # Under short commands, a base that builds up its force slowly looks like a weak one.
        own, shown = learnt[axis, SPEED_UP::REVERSE], min(peak / (_BRISK * bounds[axis]), 1.0)
        stronger = np.maximum(prior[axis, SPEED_UP::REVERSE] / own, 1.0)
        member[axis, SPEED_UP::REVERSE] = own * stronger ** (1 - shown)
        # The limits hold at rest and fade with speed. What was seen is put at half of the bound.
        unfaded = 1 + learnt[axis, FADE] * bounds[axis] / 2
        for way, braking in zip((0, REVERSE), both, strict=True):
            limits = [BRAKE + way, COAST + way]
            borne_out = np.minimum(learnt[axis, limits], braking * unfaded) * (1 - RESERVE)
            member[axis, limits] = np.maximum(borne_out, np.minimum(learnt, prior)[axis, limits])
    member[:, [CROSS, PULL]] = learnt[:, [CROSS, PULL]]  # no side is the cautious one
    member[:, DEAD_BAND] = 0  # a base that was off for a while looks like one with a dead band
    return member


def _is_short(forecast: float, travel: float) -> bool:
    return forecast < travel * (1 - _SLACK_SHARE) - _SLACK


class Evidence:
    """The hardest slowings since the start, or since the last surprise."""

    def __init__(self) -> None:
        self._slowings: dict[tuple[int, float], list[Slowing]] = {way: [] for way in _WAYS}
        self._most = [(0.0, 0.0), (0.0, 0.0)]  # decay and peak, on each axis

    def add(self, slowing: Slowing) -> bool:
        """Returns whether it shows anything new."""
        kept, before = self._slowings[slowing.axis, slowing.sign], self._most[slowing.axis]
        kept[:] = sorted([*kept, slowing], key=lambda one: -one.braking)[:_KEPT]
        self._most[slowing.axis] = max(before[0], slowing.decay), max(before[1], slowing.peak)
        return self._most[slowing.axis] != before or any(one is slowing for one in kept)

    def seen_brakes(self, learnt: Array, prior: Array, bounds: Command) -> tuple[float, ...]:
        """For each axis: the hardest braking each way that bears a model out or 0, decay and peak.

        A slowing does not if the cautious member, braking that hard, still falls short of it.
        """

        def bears_out(slowing: Slowing) -> bool:
            # With the model's own speeding up, since a harder one would hide a late stop.
            seen = slowing.braking, slowing.braking, self._most[slowing.axis][0], np.inf
            member = cautious_member(learnt, prior, 2 * seen, bounds)
            return not _is_short(slowing.forecast(member[None])[0], slowing.travel)

        forward, back, left, right = (
            next((one.braking for one in kept if bears_out(one)), 0.0)
            for kept in self._slowings.values()
        )
        turning = max(left, right)  # a robot is alike on both sides, but not at both ends
        return forward, back, *self._most[0], turning, turning, *self._most[1]

    def vet(self, offered: Array, in_use: Array) -> None:
        """Raise `ModelError` if all members fall short of the stops, and of the model in use."""
        for (axis, _), kept in self._slowings.items():
            if not kept:
                continue
            travel = float(np.mean([one.travel for one in kept]))
            new, old = (
                float(np.mean([one.forecast(axes).max() for one in kept]))
                for axes in (offered, in_use)
            )
            if _is_short(new, travel) and _is_short(new, old):
                unit = "rad" if axis else "m"
                raise ModelError(
                    f"it forecasts stops that are too short: {new:.2f} {unit} where the robot was "
                    f"measured to need {travel:.2f} {unit}"
                )
