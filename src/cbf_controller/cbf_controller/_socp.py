"""The problem that each control step solves, for u = [v, ω] and ū = [1, v, ω]:

    minimise    ‖(u − wish) / scale‖² + PENALTY · Σ s_k
    subject to  mean_k · ū − factor · ‖spread_k ū‖ ≥ −s_k,   s_k ≥ 0   for each barrier k
                lower ≤ u ≤ upper

The penalty is exact: the slacks are zero whenever a safe command exists, and otherwise their sum
is the least possible. So the problem always has one solution, and needs no second pass. Only a
barrier that the command barely moves, by under about 1 mm/s over its whole scale, is traded off.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dadee_core._types import Array
from dadee_core.errors import DadeeError

PENALTY = 4000.0
TOLERANCE = 1e-5  # m/s within which a constraint counts as met with equality


class SolverError(DadeeError):
    """The solver gave no trustworthy answer."""


class Problem(NamedTuple):
    wish: Array  # (2,)
    scale: Array  # (2,)
    lower: Array  # (2,)
    upper: Array  # (2,)
    mean: Array  # (barriers, 3)
    spread: Array  # (barriers, rows, 3)
    factor: float

    @property
    def penalty(self) -> float:
        """It grows with a wish far beyond the bounds, which pulls that much harder."""
        return PENALTY * max(1.0, *np.abs(self.wish / self.scale).tolist())

    def moments(self, command: Array) -> tuple[Array, Array]:
        """Mean and standard deviation of every barrier condition under a command."""
        lifted = np.array((1.0, command[0], command[1]))
        rows = self.spread @ lifted
        return self.mean @ lifted, np.sqrt(np.add.reduce(rows * rows, axis=1))

    def slack(self, command: Array) -> Array:
        """How well a command meets each chance constraint; negative where it does not."""
        mean, deviation = self.moments(command)
        return mean - self.factor * deviation

    def checked_slack(self, command: Array) -> Array:
        slack = self.slack(command)
        if not math.isfinite(np.add.reduce(slack) + command[0] + command[1]):
            raise SolverError("the problem holds numbers that are not finite")
        return slack

    def bounded(self, command: Array) -> Array:
        return np.minimum(np.maximum(command, self.lower), self.upper)

    def screened(self) -> "Problem":
        """The same problem without the barriers that no command within the bounds can violate.

        A slack is concave in the command, so it is least at a corner.
        """
        (v0, w0), (v1, w1) = self.lower.tolist(), self.upper.tolist()
        corners = np.array(((1, 1, 1, 1), (v0, v0, v1, v1), (w0, w1, w0, w1)), float)
        rows = self.spread @ corners
        deviation = np.sqrt(np.add.reduce(rows * rows, axis=1))
        keep = ~(self.mean @ corners >= self.factor * deviation).all(axis=1)  # NaN is kept
        return self._replace(mean=self.mean[keep], spread=self.spread[keep])


Solver = Callable[[Problem], Array]
