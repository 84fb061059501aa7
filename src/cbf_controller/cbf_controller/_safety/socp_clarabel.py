"""The problem of socp.py, given to Clarabel directly.

A wish that is already safe needs no solve. Otherwise Clarabel gets only the cones that turn out
to be violated, usually one or two; the answer is checked against all of them, so it is exact.
"""

import clarabel
import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from cbf_controller._safety.socp import Problem, SolverError
from dadee_core._base.types import Array, Command

_VIOLATED = -1e-7
_CONE = 4  # rows; Clarabel handles cones up to this size densely, which is faster and more stable
_UPPER = np.triu(np.ones((3, 3)))
_SOLVED = (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved)


class _Program:
    """Clarabel's form, Ax + s = b with s in cones, for one number of barriers.

    x is [u / scale, slacks]. The rows are the four bounds, the slacks' signs, and then for each
    barrier one cone: its mean plus its slack, and its spread. The sparsity never changes, so
    later problems only replace the numbers.
    """

    def __init__(self, count: int) -> None:
        linear = 4 + count
        heads = linear + _CONE * np.arange(count)
        pattern = np.zeros((linear + _CONE * count, 2 + count))
        pattern[:4, :2] = ((1, 0), (0, 1), (-1, 0), (0, -1))
        pattern[linear:, :2] = 1
        pattern[4 + np.arange(count), 2 + np.arange(count)] = -1
        pattern[heads, 2 + np.arange(count)] = -1
        self._matrix = sparse.csc_matrix(pattern)
        height = _CONE * count
        self._entries = self._matrix.data[: 2 * (2 + height)].reshape(2, -1)[:, 2:]  # a view
        self._hessian = sparse.csc_matrix(([2.0, 2.0], ([0, 1], [0, 1])), (2 + count,) * 2)
        self._cones = [clarabel.NonnegativeConeT(linear)]
        self._cones += [clarabel.SecondOrderConeT(_CONE)] * count
        self._count = count
        self._solver = self._new_solver([0.0] * (2 + count), [1.0] * len(pattern), careful=False)

    def _new_solver(
        self, cost: list[float], limits: list[float], careful: bool
    ) -> "clarabel.DefaultSolver":
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.max_threads = 1
        settings.tol_gap_rel = 1e-10
        # Scaling and presolve would be fixed by the first problem's numbers.
        settings.equilibrate_enable = settings.iterative_refinement_enable = careful
        settings.presolve_enable = settings.chordal_decomposition_enable = False
        return clarabel.DefaultSolver(
            self._hessian, cost, self._matrix, limits, self._cones, settings
        )

    def solve(self, problem: Problem, cones: Array) -> Command:
        """`cones` is (4 · count, 3): each barrier's mean row, then its spread."""
        wish, scale, lower, upper = np.array(problem[:4])
        self._entries[:] = (cones[:, 1:] * -scale).T
        cost = (-2 * wish / scale).tolist() + [problem.penalty] * self._count
        limits = (upper / scale).tolist() + (-lower / scale).tolist()
        limits += [0.0] * self._count + cones[:, 0].tolist()
        self._solver.update(q=cost, A=self._matrix.data.tolist(), b=limits)
        solution = self._solver.solve()
        if solution.status != clarabel.SolverStatus.Solved:
            solution = self._new_solver(cost, limits, careful=True).solve()
        if solution.status not in _SOLVED:
            raise SolverError(f"Clarabel ended with status {solution.status}")
        return problem.bounded(solution.x[:2] * scale)


class ClarabelSolver:
    def __init__(self) -> None:
        self._programs: dict[int, _Program] = {}

    def __call__(self, problem: Problem) -> Command:
        command = problem.bounded(problem.wish)
        chosen: list[int] = []
        while True:
            slack = problem.checked_slack(command)
            slack[chosen] = 0.0
            if not len(slack) or slack[worst := int(slack.argmin())] >= _VIOLATED:
                return command
            # The worst cone alone usually settles it. If not, take all that are still violated.
            chosen += np.flatnonzero(slack < _VIOLATED).tolist() if chosen else [worst]
            command = self._solve(problem, chosen)

    def _solve(self, problem: Problem, chosen: list[int]) -> Command:
        if len(chosen) not in self._programs:
            self._programs[len(chosen)] = _Program(len(chosen))
        cones = np.zeros((len(chosen), _CONE, 3))
        for cone, row in zip(cones, chosen, strict=True):
            # With spread = QR, ‖spread·ū‖ = ‖R·ū‖: three rows serve for any number of members.
            triangle = lapack.dgeqrf(problem.spread[row])[0][:3]
            cone[0], cone[1 : 1 + len(triangle)] = problem.mean[row], triangle
        cones[:, 1:] *= problem.factor * _UPPER
        return self._programs[len(chosen)].solve(problem, cones.reshape(-1, 3))
