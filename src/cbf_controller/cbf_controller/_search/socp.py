"""The cone program that finds the nearest safe command, for u = [v, ω] and ū = [1, v, ω]:

    minimise    ‖(u − wish) / scale‖² + PENALTY · Σ s_k
    subject to  mean_k · ū − factor · ‖spread_k ū‖ ≥ −s_k,   s_k ≥ 0   for each barrier k
                lower ≤ u ≤ upper

The penalty is exact: the slacks are zero whenever a safe command exists, and otherwise their sum
is the least possible. So the problem always has one solution, and needs no second pass. Only a
barrier that the command barely moves, by under about 1 mm over its whole scale, is traded off.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cbf_controller._kernel import arithmetic
from dadee_core._base.types import Array, Command
from dadee_core._geometry.planar import clip
from dadee_core.errors import DadeeError

PENALTY = 4000.0
TOLERANCE = 1e-5  # m, or for the paper m/s, within which a constraint counts as met with equality
_NOT_FINITE = "the problem holds numbers that are not finite"


class SolverError(DadeeError):
    """The solver gave no trustworthy answer."""


class Problem(NamedTuple):
    wish: Command
    scale: Command
    lower: Command
    upper: Command
    mean: Array  # (barriers, 3)
    spread: Array  # (barriers, rows, 3)
    factor: float

    @property
    def penalty(self) -> float:
        """It grows with a wish far beyond the bounds, which pulls that much harder."""
        (v, w), scale = self.wish, self.scale
        return PENALTY * max(1.0, abs(v / scale[0]), abs(w / scale[1]))

    def weakest(
        self, command: Command, tolerance: float = -math.inf
    ) -> list[tuple[float, int, float, float]]:
        """Slack, row, mean and deviation of the barriers within a tolerance, or of the weakest."""
        slacks, means = self.slack(command), self.mean @ (1.0, *command)
        deviations = np.linalg.norm(self.spread @ (1.0, *command), axis=1)
        rows = np.argsort(slacks)[: max(np.count_nonzero(slacks <= tolerance), 1)].tolist()
        return [(slacks.item(row), row, means.item(row), deviations.item(row)) for row in rows]

    def slack(self, command: Command) -> Array:
        """How well a command meets each chance constraint; negative where it does not."""
        lifted = np.array((1.0, *command))
        return self.mean @ lifted - self.factor * np.linalg.norm(self.spread @ lifted, axis=1)

    def checked_slack(self, command: Command) -> Array:
        slack = self.slack(command)
        if not math.isfinite(slack.sum() + sum(command)):
            raise SolverError(_NOT_FINITE)
        return slack

    def bounded(self, command: Command) -> Command:
        (v, w), lower, upper = command, self.lower, self.upper
        return float(clip(v, lower[0], upper[0])), float(clip(w, lower[1], upper[1]))

    def screened(self) -> "Problem":
        """The same problem without the barriers that no command within the bounds can violate.

        A slack is concave in the command, so it is least at a corner.
        """
        speeds, turns = zip(self.lower, self.upper, strict=True)
        keep = ~np.all([self.slack((v, w)) >= 0 for v in speeds for w in turns], axis=0)  # and NaN
        return self._replace(mean=self.mean[keep], spread=self.spread[keep])


Solver = Callable[[Problem], Command]


def solve_planar(problem: Problem) -> Command:
    """Our own solver for two variables; _kernel/solver.h gives the method."""
    grams = (problem.spread.swapaxes(1, 2) @ problem.spread).reshape(-1, 9)
    cones = np.hstack([problem.mean, grams])
    command = arithmetic.solve(cones, *problem[:4], problem.factor, problem.penalty)
    if not (command and np.isfinite(cones).all()):
        raise SolverError(_NOT_FINITE)
    return command[0], command[1]
