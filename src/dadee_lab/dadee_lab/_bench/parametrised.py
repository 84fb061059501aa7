"""The baseline cvxpy at its fastest: a control step's problem, compiled once for each size."""

import warnings

import cvxpy as cp
import numpy as np

from cbf_controller._search.socp import Problem
from dadee_core._base.types import Command


class _Program:
    """Its variable is the command over its scale, which keeps every parameter's place affine."""

    def __init__(self, count: int, rows: int) -> None:
        self._scaled, self._box = cp.Variable(2), cp.Parameter((3, 2))
        self._penalty, self._cones = cp.Parameter(nonneg=True), None
        wish, lower, upper = (self._box[row] for row in range(3))
        cost = cp.sum_squares(self._scaled - wish)
        constraints = [self._scaled >= lower, self._scaled <= upper]
        if count:
            self._cones, slacks = cp.Parameter((count * (1 + rows), 3)), cp.Variable(count)
            values = cp.reshape(self._cones @ cp.hstack([1.0, self._scaled]), (count, -1), "C")
            constraints += [slacks >= 0, cp.SOC(values[:, 0] + slacks, values[:, 1:], axis=1)]
            cost += self._penalty * cp.sum(slacks)
        self._program = cp.Problem(cp.Minimize(cost), constraints)

    def solve(self, problem: Problem) -> Command:
        wish, scale, lower, upper = np.array(problem[:4])
        self._box.value = np.array([wish, lower, upper]) / scale
        if self._cones is not None:
            cones = np.concatenate([problem.mean[:, None], problem.factor * problem.spread], axis=1)
            self._cones.value = cones.reshape(-1, 3) * (1, *scale)
            self._penalty.value = problem.penalty
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            self._program.solve(solver=cp.CLARABEL, tol_gap_rel=1e-10, enforce_dpp=True)
        return problem.bounded(tuple(self._scaled.value * scale))


class ParametrisedSolver:
    def __init__(self) -> None:
        self._programs: dict[tuple[int, ...], _Program] = {}

    def __call__(self, problem: Problem) -> Command:
        if (size := problem.spread.shape[:2]) not in self._programs:
            self._programs[size] = _Program(*size)
        return self._programs[size].solve(problem)
