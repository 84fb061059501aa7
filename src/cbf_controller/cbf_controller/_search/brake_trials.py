"""Trying the brakes.

A robot that always slows gently enough for the weakest member never shows that its brakes are
better. So when it has to slow anyway, and its members disagree about the stop, it is told to stop
until it has slowed to half. That is always safe, since it is the stop that the last period has
checked.
"""

import math
from collections import Counter

from cbf_controller._core.body import Twist
from cbf_controller._core.summary import Summary
from dadee_core.model import DynamicsModel

_LONGEST, _ENOUGH = 1.2, 0.5  # a trial ends after this time in s, or at this share of the motion
_DISAGREEMENT = 0.4  # of the longest stop, between the members
_TELLING = 0.3  # of the bound: a slower motion shows little of the brakes
# Trials cannot settle what varies from stop to stop. So on each axis and in each direction, each
# waits this many times as many models as the last.
_BACK_OFF = 3


class BrakeTrials:
    def __init__(self) -> None:
        self._began, self._fresh_starts = -math.inf, 0
        self._axis, self._rate = 0, 0.0  # of the motion that is being stopped
        self._models = self._transitions = 0
        self._made: Counter[tuple[int, bool]] = Counter()
        self._due: Counter[tuple[int, bool]] = Counter()

    def note(self, model: DynamicsModel) -> None:
        """Trials are made only once there is a model, and anew when the learner starts over."""
        if model.transitions < self._transitions:
            self._fresh_starts = -1
        self._models, self._transitions = self._models + bool(model.response), model.transitions

    def follow(self, fresh_starts: int) -> None:
        """They also start anew whenever the trust has."""
        if fresh_starts != self._fresh_starts:
            self._made.clear()
            self._due.clear()
        self._fresh_starts = fresh_starts

    def is_on(self, now: float, velocity: Twist) -> bool:
        if abs(velocity[2 * self._axis]) < _ENOUGH * abs(self._rate):
            self._began = -math.inf
        return 0 <= now - self._began < _LONGEST - 1e-6

    def begins(self, now: float, summary: Summary, velocity: Twist) -> bool:
        for axis, top in enumerate(summary.limits):
            rate = velocity[2 * axis]
            way = axis, rate < 0
            if (
                self._models > self._due[way]
                and abs(rate) > _TELLING * top
                and summary.disagreements[axis][rate < 0] > _DISAGREEMENT
            ):
                self._due[way] = self._models + _BACK_OFF ** self._made[way] - 1
                self._made[way] += 1
                self._began, self._axis, self._rate = now, axis, rate
                return True
        return False
