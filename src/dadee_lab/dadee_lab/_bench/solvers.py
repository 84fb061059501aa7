"""The problems of recorded active steps, given to other solvers."""

import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from cbf_controller._search.socp import Problem, Solver, solve_planar
from cbf_controller._search.socp_cvxpy import solve_with_cvxpy
from dadee_core._base.types import Command
from dadee_lab._bench.parametrised import ParametrisedSolver
from dadee_lab._bench.recording import Recording

Solves = list[tuple[Problem, Command]]  # of one step, with our commands


class Solved(NamedTuple):
    seconds: float
    difference: float  # from our command, in m/s or rad/s
    cones: int


def _solve(solver: Solver, solves: Solves) -> Solved:
    began = time.perf_counter()
    commands = [solver(problem) for problem, _ in solves]
    spent = time.perf_counter() - began
    difference = np.abs(np.subtract(commands, [ours for _, ours in solves])).max()
    return Solved(spent, float(difference), len(solves[0][0].mean))


def solver_jobs(recording: Recording, samples: int) -> dict[str, list[Callable[[], Solved]]]:
    """cvxpy gets only the cones that can bind, and finding those is not counted against it."""
    steps = [p.solves for p in recording.periods if p.decision.active and p.solves]
    whole = steps[:: max(len(steps) // samples, 1)]
    screened = [[(problem.screened(), ours) for problem, ours in step] for step in whole]
    contenders: dict[str, tuple[Solver, list[Solves]]] = {
        "planar": (solve_planar, whole),
        "cvxpy_parametrised": (ParametrisedSolver(), screened),
        "cvxpy_rebuilt": (solve_with_cvxpy, screened),
        "cvxpy_unscreened": (solve_with_cvxpy, whole[::5]),
    }
    jobs: dict[str, list[Callable[[], Solved]]] = {
        name: [partial(_solve, solver, step) for step in some]
        for name, (solver, some) in contenders.items()
    }
    for job in jobs["cvxpy_parametrised"]:
        job()  # each size of problem is set up once
    return jobs
