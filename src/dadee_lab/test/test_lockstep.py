"""The closed loop through the physics, from a cold start."""

import math
from itertools import islice
from types import SimpleNamespace

import pytest

from cbf_controller._search.wishes import Wish
from cbf_controller.decision import Status
from dadee_core.model import save_model
from dadee_core.world import Circle, Polygon, World, load_world
from dadee_lab._lockstep.loop import Lockstep
from dadee_tools._launch.config import load_config
from dadee_tools._reports.run_log import RunLog

ROOM = Polygon(name="room", keep="inside", points=[(-4, -2), (4, -2), (4, 2), (-4, 2)])


def drive(until, steps, layout=None, **overrides):
    """Run until `until` checkpoints are reached. Returns the summary and the decisions."""
    config = load_config(None, overrides)
    layout = layout or load_world(config.controller.world)
    stack, log, decisions = Lockstep(config, layout), RunLog(config.monitor, layout), []
    for decision in islice(stack, steps):
        log.add_step(decision, stack.simulator.ground_truth())
        decisions.append(decision)
        if stack.checkpoints.reached >= until:
            break
    stack.simulator.close()
    return log.summary() | {"reached": stack.checkpoints.reached}, decisions


@pytest.mark.parametrize(("world", "checkpoints"), [("office", 4), ("orchard", 3), ("traps", 3)])
def test_a_lap_of_each_bundled_world(world, checkpoints):
    summary, _ = drive(checkpoints, 1000, world=world, seed=50)
    assert (summary["reached"], summary["contacts"]) == (checkpoints, 0)
    assert summary["longest_stall_seconds"] < 10


@pytest.mark.parametrize(
    "start",
    [(0, 1.52, 0), (3.35, 1.5, 0), (3.3, 0, 0), (0, -1.3, -1.57)],
    ids=["side-on", "in a corner", "nose to the end wall", "nose to the side wall"],
)
def test_it_gets_out_of_a_start_against_a_wall(start):
    summary, _ = drive(1, 600, World([ROOM], [(-2, 0)], start), seed=51)
    assert (summary["reached"], summary["contacts"]) == (1, 0)
    assert summary["longest_stall_seconds"] < 20


def test_it_backs_out_of_a_corridor_too_narrow_to_turn_in():
    corridor = Polygon(
        name="corridor", keep="inside", points=[(-5, -0.6), (1, -0.6), (1, 0.6), (-5, 0.6)]
    )
    summary, decisions = drive(1, 400, World([corridor], [(-4, 0)], (0, 0, 0)), seed=52)
    assert (summary["reached"], summary["contacts"]) == (1, 0)
    assert decisions[-1].command[0] < 0


def test_the_rule_alone_keeps_a_blind_full_speed_wish_from_contact(monkeypatch):
    wishes = [(1, 0), (1, 1), (-1, 0), (0, -1), (1, -0.5), (-1, 1)]

    def blind(_, now, known, *given):
        v, w = wishes[int(now / 5) % len(wishes)]
        return Wish((v * known.bounds[0], w * known.bounds[1]), "guided")

    monkeypatch.setattr("cbf_controller._navigation.goals.Goals._drive", blind)
    layout = World(
        [ROOM, Circle(name="post", center=(1.5, 0), radius=0.05)], [(-3.9, 1.9)], (-2, 0, 0)
    )
    summary, _ = drive(99, 700, layout, seed=53, checkpoint_radius=0.05, goal_tolerance=0.02)
    assert summary["contacts"] == 0
    assert summary["active_steps"] > 100


def test_a_delay_is_measured_and_the_robot_is_not_walked_into_the_door_frame():
    summary, decisions = drive(1, 900, world="traps", command_delay=0.3, seed=400)
    assert (summary["reached"], summary["contacts"]) == (1, 0)
    assert decisions[-1].reaction_time == pytest.approx(0.3 + 0.1, abs=0.07)


def test_a_model_of_format_1_drives_to_a_checkpoint(tmp_path):
    """First while it is learnt, and then from its file with no learner."""
    config = load_config(None, {"features": "pose", "seed": 56})
    stack = Lockstep(config, load_world(config.controller.world))
    assert any(stack.checkpoints.reached for _ in islice(stack, 600))
    assert (stack.model.response, stack.simulator.ground_truth().contacts) == (None, 0)
    save_model(stack.model, tmp_path / "old.npz")
    stack.simulator.close()

    config = load_config(None, {"features": "pose", "model": str(tmp_path / "old.npz"), "seed": 57})
    stack = Lockstep(config, load_world(config.controller.world), learns=False)
    assert any(stack.checkpoints.reached for _ in islice(stack, 600))
    assert "format 1" in stack.controller.learnt
    assert stack.simulator.ground_truth().contacts == 0
    stack.simulator.close()


def test_single_goals_near_and_far_are_reached_and_the_robot_stops_there():
    stack = Lockstep(load_config(None, {"seed": 58}), World([ROOM], start=(-2, 0, 0)))
    for goal in [(2, 0), (2, 0.4), (1.5, 0.4), (-1, -1), (-1.2, -0.7)]:
        stack.checkpoints = SimpleNamespace(goal=goal, observe=lambda *_: None)
        assert any(decision.reason == "goal reached" for decision in islice(stack, 250))
        stack.checkpoints.goal = None
        assert all(decision.command == (0, 0) for decision in islice(stack, 15))
        assert math.dist(stack.simulator.ground_truth().pose[:2], goal) < 0.2
    stack.simulator.close()


def test_a_goal_behind_a_wall_ends_in_a_stop_that_says_so():
    wall = Polygon(name="wall", points=[(1, -2), (1.1, -2), (1.1, 2), (1, 2)])
    summary, decisions = drive(1, 250, World([ROOM, wall], [(3, 0)], (-2, 0, 0)), seed=54)
    assert summary["contacts"] == 0
    assert all(d.status is Status.STOPPED and "no way" in d.reason for d in decisions[-20:])


@pytest.mark.parametrize(
    "overrides",
    [
        {"rate": 20},
        {"max_speed": 0.4, "max_acceleration": 0.3},
        {"prior": "unicycle", "odometry_rate": 28},
    ],
    ids=str,
)
def test_other_settings_reach_a_checkpoint_too(overrides):
    summary, _ = drive(1, 500, seed=55, **overrides)
    assert (summary["reached"], summary["contacts"]) == (1, 0)
