"""The solver that the parameter `solver` names."""

from cbf_controller._search.socp import Solver, solve_planar
from dadee_core._base.extras import require_solver


def make_solver(name: str) -> Solver:
    if name == "planar":
        return solve_planar
    require_solver(name)
    from cbf_controller._search.socp_cvxpy import solve_with_cvxpy  # slow to import

    # With every cone of a scene written out, a solve would take several control periods.
    return lambda problem: solve_with_cvxpy(problem.screened())
