"""Measuring how late the robot answers a command.

A model of one period cannot tell the barriers that: with a delay, the command just seems to do
nothing. So changes of the velocity are correlated with changes of the command 0, 1, 2, … periods
before. The velocities themselves would not do: under feedback they go with any old command.
"""

import math

import numpy as np

from dadee_core._types import Command, Velocity
from dadee_core.settings import ControllerSettings

_LONGEST = 1.0  # s
_MEMORY = 15.0  # s
_SURE = 4.0  # standard errors that a correlation needs
_BETTER = 1.25  # times the best correlation at a lag that reaction_time covers
_BEYOND = 0.1  # s; with one period, what braking needs on top of the delay


class Reaction:
    """τ: `reaction_time`, or more if the delay calls for it."""

    def __init__(self, settings: ControllerSettings) -> None:
        self._least = self.time = settings.reaction_time
        self._period = 1 / settings.rate
        self._covered = max(int((self._least - _BEYOND) * settings.rate + 1e-6), 1)  # lags from 0
        self._scale = np.array((settings.max_speed, settings.max_turn_rate))
        self._last = np.zeros((2, 2))
        self._changes = np.zeros((round(_LONGEST * settings.rate) + 1, 2))  # newest first
        self._products = np.zeros(len(self._changes))
        self._energies, self._steps = np.zeros(2), 0.0

    def update(self, command: Command, velocity: Velocity) -> None:
        """Take the command and the velocity of the period that has just ended."""
        both, changes = np.array((command, velocity[::2])) / self._scale, self._changes
        change, self._last = both - self._last, both
        changes[1:] = changes[:-1]
        changes[0] = change[0]
        if self._covered >= len(changes) or not changes.any():
            return  # standing still must not wipe out what is known
        kept = 1 - self._period / _MEMORY
        self._products = kept * self._products + changes @ change[1]
        self._energies = kept * self._energies + np.vecdot(change, change)
        self._steps = kept * self._steps + 1
        products = self._products.tolist()
        best = max(products)
        lag = products.index(best)
        if lag < self._covered:
            self.time = self._least
        elif best > _BETTER * max(products[: self._covered]) and (
            best > _SURE * math.sqrt(math.prod(self._energies.tolist()) / (2 * self._steps))
        ):
            self.time = (lag + 1) * self._period + _BEYOND
