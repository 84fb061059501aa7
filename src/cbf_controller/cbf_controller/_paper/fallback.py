"""The paper's answers to a problem in which no command is safe."""

from cbf_controller._search.socp import TOLERANCE, Problem, Solver
from dadee_core._base.types import Command

_HALVINGS = 5


def _is_met(problem: Problem, command: Command) -> bool:
    return problem.weakest(command)[0][0] >= -TOLERANCE


def fall_back(kind: str, problem: Problem, solve: Solver) -> Command:
    """Safety in expectation, or with as much of the uncertainty as leaves a safe command."""
    certain = problem._replace(factor=0.0)
    command = solve(certain)
    if kind == "expectation" or not _is_met(certain, command):
        return command
    low, high = 0.0, problem.factor
    for _ in range(_HALVINGS):
        scaled = problem._replace(factor=(low + high) / 2)
        if _is_met(scaled, candidate := solve(scaled)):
            low, command = scaled.factor, candidate
        else:
            high = scaled.factor
    return command
