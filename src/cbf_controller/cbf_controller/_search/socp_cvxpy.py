"""The reference solver: the problem of socp.py, written out in cvxpy."""

import warnings

import cvxpy as cp
import numpy as np

from cbf_controller._search.socp import Problem, SolverError
from dadee_core._base.types import Command


def solve_with_cvxpy(problem: Problem) -> Command:
    problem.checked_slack(problem.wish)
    wish, scale, lower, upper = np.array(problem[:4])
    try:
        command = cp.Variable(2)
        lifted = cp.hstack([1.0, command])
        cost = cp.sum_squares((command - wish) / scale)
        constraints = [command >= lower, command <= upper]
        for mean, spread in zip(problem.mean, problem.spread, strict=True):
            slack = cp.Variable(nonneg=True)
            cost += problem.penalty * slack
            constraints.append(mean @ lifted - problem.factor * cp.norm(spread @ lifted) >= -slack)
        program = cp.Problem(cp.Minimize(cost), constraints)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            program.solve(solver=cp.CLARABEL, tol_gap_rel=1e-10)
    except (cp.SolverError, ValueError) as fault:
        raise SolverError(f"cvxpy failed: {fault}") from None
    if program.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE) or command.value is None:
        raise SolverError(f"cvxpy ended with status {program.status}")
    return problem.bounded(tuple(command.value))
