"""The solver that the parameter `solver` names."""

from cbf_controller._safety.socp import Solver, solve_planar
from dadee_core._base.extras import require_solver


def make_solver(name: str) -> Solver:
    """The others take long to import."""
    if name == "planar":
        return solve_planar
    require_solver(name)
    if name == "clarabel":
        from cbf_controller._safety.socp_clarabel import ClarabelSolver

        return ClarabelSolver()
    from cbf_controller._safety.socp_cvxpy import solve_with_cvxpy

    # With every cone of a scene written out, a solve would take several control periods.
    return lambda problem: solve_with_cvxpy(problem.screened())
