import numpy as np
import pytest

from cbf_controller._search.socp import PENALTY, Problem, SolverError, solve_planar
from cbf_controller._search.socp_cvxpy import solve_with_cvxpy

KINDS = [
    "plain",
    "infeasible",
    "certain",
    "no authority",
    "duplicates",
    "point",
    "narrow",
    "touching",
    "none",
]
SOLVERS = [solve_planar, solve_with_cvxpy]


def random_problem(random, kind):
    count = 0 if kind == "none" else random.integers(1, 7)
    scale = random.uniform(0.2, 2, 2)
    middle = random.uniform(-0.5, 0.5, 2) * scale
    half = scale * {"point": 0, "narrow": 0.02}.get(kind, 0.5)
    mean = random.normal(size=(count, 3)) * (0.2, 0.6, 0.6)
    mean[:, 0] += (-1.5 if kind == "infeasible" else 0.3) - mean[:, 1:] @ middle
    spread = random.normal(0, 0.05, (count, random.choice([1, 3, 8]), 3))
    factor = random.choice([0, 1.645, 4.36])
    if kind == "certain":
        spread[:] = 0
    elif kind == "no authority":
        mean[0, 1:] = spread[0, :, 1:] = 0
        mean[0, 0] = -1
    elif kind == "duplicates":
        mean, spread = mean.repeat(3, axis=0), spread.repeat(3, axis=0)
    problem = Problem(
        random.uniform(-1, 1, 2) * scale, scale, middle - half, middle + half, mean, spread, factor
    )
    if kind == "touching":  # every constraint passes exactly through the wish
        mean[:, 0] -= problem.slack(problem.bounded(problem.wish))
    return problem


def cost(problem, command):
    violation = np.maximum(-problem.slack(command), 0).sum()
    return np.sum(((command - problem.wish) / problem.scale) ** 2) + PENALTY * violation


@pytest.mark.parametrize("kind", KINDS)
def test_our_solver_gives_the_answer_of_the_reference(kind):
    random = np.random.default_rng(KINDS.index(kind))
    for _ in range(30):
        problem = random_problem(random, kind)
        reference = solve_with_cvxpy(problem)
        command = solve_planar(problem)
        assert command == pytest.approx(reference, abs=5e-4)
        assert command == pytest.approx(solve_planar(problem.screened()), abs=5e-4)
        assert cost(problem, command) <= cost(problem, reference) + 1e-3
        assert (problem.lower <= command).all()
        assert (command <= problem.upper).all()


@pytest.mark.parametrize("fast", SOLVERS[:1])
@pytest.mark.parametrize("kind", KINDS[:5])
def test_no_sampled_command_is_better_and_a_safe_one_is_found_if_any_is(kind, fast):
    random = np.random.default_rng(100)
    for _ in range(20):
        problem = random_problem(random, kind)
        command, rivals = fast(problem), random.uniform(problem.lower, problem.upper, (150, 2))
        assert cost(problem, command) <= min(cost(problem, rival) for rival in rivals) + 1e-3
        if any(problem.slack(rival).min() >= 0 for rival in rivals):
            assert problem.slack(command).min() > -1e-6


def speed_limit(*rows):
    ones = np.ones(2)
    spread = np.tile([[0, 0.25, 0]], (len(rows), 1, 1))
    return Problem(np.array([0.9, 0.3]), ones, -ones, ones, np.array(rows, float), spread, 2.0)


@pytest.mark.parametrize("solve", SOLVERS)
def test_a_cone_worked_out_by_hand(solve):
    # 0.6 - v ≥ 2 · 0.25 |v|, and a barrier beyond help must not loosen that one.
    assert solve(speed_limit([0.6, -1, 0])) == pytest.approx([0.4, 0.3], abs=1e-5)
    assert solve(speed_limit([0.6, -1, 0], [-5, 1, 0])) == pytest.approx([0.4, 0.3], abs=1e-4)


@pytest.mark.parametrize("solve", SOLVERS)
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_numbers_that_are_not_finite_never_pass_the_wish_through(solve, bad):
    with pytest.raises(SolverError):
        solve(speed_limit([bad, -1, 0]))
