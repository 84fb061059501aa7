"""The parts that the paper's preset and the CBF-QP are made of."""

import cmath

import numpy as np
import pytest

from cbf_controller._navigation.lyapunov import lyapunov_wish
from cbf_controller._paper.barriers import DiscBarriers, PaperBarriers
from cbf_controller._paper.fallback import fall_back
from cbf_controller._search.socp import Problem, solve_planar
from dadee_core._geometry.distance import SignedDistance
from dadee_core._geometry.footprint import Footprint
from dadee_core._geometry.planar import advance
from dadee_core.errors import WorldError
from dadee_core.settings import ControllerSettings
from dadee_core.world import Circle, Ellipse, Polygon, World

COUCH = Ellipse(name="couch", center=(4, 0), semi_axes=(1, 1.5), yaw=0.4)
ROOM = Circle(name="room", center=(0, 1), radius=9, keep="inside")


def evaluate(kind, pose, *obstacles):
    settings = ControllerSettings(footprint=(1.0, 0.6))
    if kind is PaperBarriers:
        return kind(settings, World(obstacles))(pose, 0.1)
    return kind(Footprint.of(settings), SignedDistance(obstacles))(pose, 0.1)


@pytest.mark.parametrize("kind", [DiscBarriers, PaperBarriers])
def test_the_condition_is_the_rate_of_change_of_h_plus_h(kind):
    random = np.random.default_rng(0)
    for _ in range(30):
        pose, motion = random.uniform(-1.5, 1.5, 3), random.normal(size=3)
        now, then = (evaluate(kind, p, COUCH, ROOM) for p in (pose, advance(pose, motion, 1e-6)))
        assert now.gradients @ motion == pytest.approx((then.h - now.h) / 1e-6, abs=2e-3)
        assert np.array_equal(now.offsets, now.h)
    assert evaluate(kind, (0, 0, 0)).gradients.shape == (0, 3)


def test_the_papers_barriers_are_zero_where_its_point_meets_the_changed_ellipses():
    couch = Ellipse(name="couch", center=(0, 0), semi_axes=(1, 1.5))
    assert evaluate(PaperBarriers, (-1.5 - 0.27, 0, 0), couch).h == pytest.approx([0])
    assert evaluate(PaperBarriers, (0, -4 - 0.27, np.pi / 2), couch).h == pytest.approx([3])
    assert evaluate(PaperBarriers, (8.5 - 0.27, 1, 0), ROOM).h == pytest.approx([0])
    with pytest.raises(WorldError, match="'box' is a polygon"):
        evaluate(PaperBarriers, (0, 0, 0), Polygon(name="box", points=[(2, 0), (3, 0), (3, 1)]))


@pytest.mark.parametrize("seed", range(10))
def test_the_lyapunov_wish_gives_the_minimum_of_the_papers_objective_under_a_barrier(seed):
    random = np.random.default_rng(seed)
    pose, goal, gains = (
        random.normal(size=3),
        complex(*random.normal(0, 3, 2)),
        random.normal(size=(3, 3)),
    )

    def distance(at):
        return abs(complex(*at[:2]) + cmath.rect(0.54, at[2]) - goal) ** 2

    slope = [(distance(advance(pose, axis, 1e-7)) - distance(pose)) / 1e-7 for axis in np.eye(3)]
    wish, one = np.array(lyapunov_wish(pose, goal, gains, 100, 0.54)), np.ones(2)
    barrier = np.array([[0.02, *random.normal(0, 0.1, 2)]])
    command = solve_planar(Problem(wish, one, -one, one, barrier, np.zeros((1, 3, 3)), 0.0))
    grid = np.vstack([command, np.mgrid[-1:1:101j, -1:1:101j].reshape(2, -1).T])
    lifted = np.insert(grid, 0, 1, axis=1)
    cost = np.sum(grid**2, axis=1) + 100 * lifted @ (slope @ gains)
    safe = lifted @ barrier[0] >= -1e-6
    assert safe[0]
    assert cost[0] <= cost[safe].min() + 1e-3


@pytest.mark.parametrize(("kind", "speed"), [("expectation", 0.2), ("scale_uncertainty", -1.0)])
def test_the_fallbacks_keep_none_or_as_much_as_they_can_of_the_uncertainty(kind, speed):
    """0.2 − v ≥ c · 1 holds at v = −1 up to c = 1.2."""
    one, spread = np.ones(2), np.array([[[1.0, 0, 0]]])
    problem = Problem(np.array([1.0, 0]), one, -one, one, np.array([[0.2, -1, 0]]), spread, 1.6)
    assert fall_back(kind, problem, solve_planar) == pytest.approx([speed, 0], abs=0.06)
