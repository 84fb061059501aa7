import numpy as np
import pytest

from cbf_controller._barriers import Conditions
from cbf_controller._guard import Guard
from cbf_controller._safety.socp import Problem
from cbf_controller._safety.socp_clarabel import ClarabelSolver
from cbf_controller._sensing.scene import Scene
from dadee_core.settings import ControllerSettings
from dadee_core.world import World


@pytest.fixture
def guard():
    return Guard(Scene(ControllerSettings(), World()))


@pytest.mark.parametrize(
    ("now", "ahead", "brakes"),
    [(0.5, 0.07, False), (0.5, 0.05, True), (0.04, 0.04, False), (0.04, 0.02, True)],
)
def test_it_brakes_for_motion_into_the_margin_but_not_along_it(guard, now, ahead, brakes):
    assert guard.must_brake(now, ahead, margin=0.08) == brakes


def test_the_direction_that_led_into_the_margin_is_banned_for_a_while(guard):
    guard.note(10.0, True, (-0.2, 0.1), within_margin=True)
    assert [guard.allowed(11.0, axis, 1) for axis in (0, 1)] == [(0, 1), (-1, 1)]
    assert guard.allowed(12.5, 0, 1) == guard.allowed(0.0, 0, 1) == (-1, 1)


def test_turns_slow_down_near_obstacles_but_stay_possible(guard):
    limits = [guard.turn_limit(room, 0.3) for room in (-0.1, 0.2, 0.5)]
    assert 0 < limits[0] < limits[1] < 1 < limits[2]


def opinion(guard, gradient, model_row, wish, least_violating):
    """At 3 cm within the margin, with commands of up to 0.1."""
    wall = Conditions(np.array([-0.03]), np.array([gradient], float), np.array([-0.1]), 0.05, 0.05)
    bound, mean = np.full(2, 0.1), np.array([model_row], float)
    problem = Problem(np.array(wish), np.ones(2), -bound, bound, mean, np.zeros((1, 3, 3)), 1.6)
    return guard.second_opinion(problem, wall, np.array(least_violating), ClarabelSolver())


@pytest.mark.parametrize(
    ("gain", "least_violating", "wish", "sent"),
    [(0.5, -0.1, 1, -0.1), (-0.02, 0.1, 1, 0), (-0.02, 0.1, -1, -0.1), (-0.5, 0.1, 1, 0)],
    ids=["both agree", "stand still", "the wish is harmless", "the model has the wrong sign"],
)
def test_with_a_wall_ahead_a_least_violation_needs_a_second_opinion(
    guard, gain, least_violating, wish, sent
):
    command = opinion(guard, (-1, 0, 0), (-0.1, -gain, 0), (wish, 0), (least_violating, 0))
    assert command == pytest.approx([sent, 0], abs=1e-4)


def test_side_on_within_the_margin_it_may_drive_on_but_not_turn_since_a_turn_skids(guard):
    command = opinion(guard, (0, -1, 0), (-0.1, 0, 0), (1, 1), (0, -0.1))
    assert command == pytest.approx([0.1, 0], abs=1e-4)
