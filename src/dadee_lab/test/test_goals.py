"""Goal mode in a closed loop: on maps, on unknown ground, and where there is no way."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from commands import dadee
from PIL import Image

from cbf_controller.decision import Status
from dadee_core.maps import OccupancyMap
from dadee_core.world import PathWalker, World
from dadee_lab._lockstep.loop import Lockstep
from dadee_lab._robots.random_hall import rectangle
from dadee_lab._studies.maps_trial import SMALL
from dadee_tools._launch.config import load_config

ROBOT = replace(SMALL, odometry_scales=(1, 1), odometry_veer=0, time_step=0.02)
TOLD = {"footprint": ROBOT.footprint, "max_speed": 0.8, "max_turn_acceleration": 3.0}
FIXED = {"dynamics": "unicycle", "reaction_time": 0.35}


def stack_for(world, goal, told=None, robot=ROBOT, **settings):
    config = load_config(None, (TOLD if robot else {}) | FIXED | settings)
    return Lockstep(config, world, robot, told=replace(told or World(), checkpoints=(goal,)))


def until_it_ends(stack, seconds):
    """The last decision, and the true path as complex points."""
    path = []
    for decision in stack:
        truth = stack.simulator.ground_truth()
        path.append(complex(*truth.pose[:2]))
        if decision.status is Status.IDLE or "no way" in decision.reason or truth.time > seconds:
            assert truth.contacts == 0
            return decision, np.array(path)
    raise AssertionError


def floor(wall=100):
    """8 × 4 m round the origin. A band crosses it at x = 1, but for a door along its top edge."""
    cells = np.zeros((80, 160), np.int8)
    cells[:50, 100:106] = wall
    return OccupancyMap(cells, 0.05, (-4, -2, 0))


def shut(wall):
    cells = floor().cells
    cells[:, 100:106] = wall
    return World(map=OccupancyMap(cells, 0.05, (-4, -2, 0)))


def test_by_lidar_alone_it_leaves_a_dead_end_whose_end_it_could_not_see():
    sides = [rectangle(f"side{y}", complex(2, y), (4, 0.1)) for y in (-0.8, 0.8)]
    world = World((*sides, rectangle("end", 4, (0.1, 1.7))))
    robot = replace(ROBOT, scan_range=(0.05, 2.0))
    decision, path = until_it_ends(stack_for(world, (6, 0), robot=robot, use_scan="always"), 60)
    assert decision.reason == "goal reached"
    inside = path[np.abs(path.imag) < 0.7]
    assert inside[inside.real < 4].real.max() > 1.8 and np.abs(path.imag).max() > 1


def test_a_way_that_is_closed_ends_with_that_reason_and_is_taken_once_it_opens():
    door = PathWalker(path=((2, 0), (2, 0), (2, 9)), times=(0, 14, 18), radius=0.45, ends="repeat")
    door = replace(door, path=(*door.path, (2, 9)), times=(*door.times, 999))
    aisle = World((rectangle("aisle", 2, (8, 1.2), keep="inside"),), walkers=(door,))
    stack = stack_for(aisle, (5, 0), use_scan="always")
    decision, _ = until_it_ends(stack, 14)
    assert decision.status is Status.STOPPED and decision.reason.startswith("no way to the goal")
    assert any(one.reason == "goal reached" for one, _ in zip(stack, range(250), strict=False))


def test_a_robot_that_is_held_up_for_good_gives_up():
    stuck = replace(ROBOT, dead_band=(2, 2), scan_beams=8)
    decision, _ = until_it_ends(stack_for(World(), (5, 0), robot=stuck), 120)
    assert decision.reason == "no way to the goal; stopped 5.00 m from it" and decision.time > 60


@pytest.mark.parametrize("robot", [ROBOT, None], ids=["plain", "husky"])
def test_both_robots_go_round_a_maps_wall(robot):
    world = World(map=floor(), start=(0, 0, 0) if robot else (-2, 0, 0))
    decision, path = until_it_ends(stack_for(world, (3, -1), world, robot), 60)
    assert decision.reason == "goal reached" and path.imag.max() > 0.9


@pytest.mark.parametrize("robot", [ROBOT, None], ids=["plain", "husky"])
def test_a_maps_wall_is_seen_and_is_solid(robot):
    simulator = stack_for(replace(shut(100), start=(-1, 0, 0)), (0, 0), robot=robot).simulator
    assert np.nanmin(simulator.scan().ranges) == pytest.approx(2, abs=0.06)
    while simulator.time < 4:
        simulator.command((0.8, 0))
        simulator.step()
    truth = simulator.ground_truth()
    assert truth.contacts > 0 and truth.pose[0] < 1


def test_unknown_cells_are_crossed_only_once_they_are_seen_free():
    blind, path = until_it_ends(stack_for(World(), (3, 0), shut(-1)), 20)
    assert blind.reason.startswith("no way") and path.real.max() < 1 - 0.15
    seeing, _ = until_it_ends(stack_for(World(), (3, 0), shut(-1), use_scan="always"), 20)
    assert seeing.reason == "goal reached"


def test_an_occupied_cell_stays_closed_whatever_is_seen():
    decision, _ = until_it_ends(stack_for(World(), (3, 0), shut(100), use_scan="always"), 20)
    assert decision.reason.startswith("no way")


def test_a_new_map_closes_the_way_that_was_taken():
    stack = stack_for(world := World(map=floor()), (3, -1), World(map=floor(0)))
    for _ in zip(range(5), stack, strict=False):
        before = stack.controller.route
    stack.controller.set_map(world.map)
    decision, path = until_it_ends(stack, 40)
    assert before[:, 1].max() < 0.1 and path.imag.max() > 0.9 and decision.reason == "goal reached"


@pytest.mark.parametrize("seed", [4, 5, 8])
def test_the_rule_keeps_a_hostile_driver_off_a_map_without_any_sensor(seed):
    cells = np.pad(floor().cells, 2, constant_values=100)
    world = World(map=OccupancyMap(cells, 0.05, (-4, -2, 0)))
    robot = replace(ROBOT, odometry_noise=0)  # nothing would correct a drift
    stack = stack_for(world, (0, 0), world, robot, mode="filter", use_scan="never", seed=seed)
    decisions = [one for one, _ in zip(stack, range(400), strict=False)]
    truth = stack.simulator.ground_truth()
    assert truth.contacts == 0 and 0.025 < truth.min_clearance < 0.3
    assert any("keeping clear of 'map'" in one.reason for one in decisions)


@pytest.mark.parametrize(("asked", "yaw"), [(True, -2.5), (False, 0.0)])
def test_a_goals_heading_is_reached_if_it_is_asked_for(asked, yaw):
    stack = stack_for(World(), (2, 0), use_goal_heading=asked)
    robot, controller, decision = stack.simulator, stack.controller, None
    controller.set_goal((2, 0), -2.5)
    while robot.time < 15:
        for _ in range(5):
            if odometry := robot.step():
                controller.observe(odometry.time, odometry.pose)
        robot.command((decision := controller.step(robot.time)).command)
    pose = robot.ground_truth().pose
    assert decision.reason == "goal reached" and math.dist(pose[:2], (2, 0)) < 0.2
    assert pose[2] == pytest.approx(yaw, abs=0.15)


def test_exploring_all_the_time_costs_little_pace():
    ends = [until_it_ends(stack_for(World(), (8, 0), exploration=e), 30)[0] for e in (0, 1)]
    assert {one.reason for one in ends} == {"goal reached"} and ends[1].time < 1.2 * ends[0].time


def test_the_barn_study_scores_as_the_challenge_does(tmp_path):
    fence = [[x, 3, 0.075] for x in np.arange(-3, 3, 0.15) if not 0.4 < x < 1.4]
    worlds = {"7": {"path_length": 2.0, "cylinders": fence}, "8": {}}
    data = {"start": [0, 0, 1.57], "goal": [0, 6], "test_worlds": [7], "worlds": worlds}
    (file := tmp_path / "barn.json").write_text(json.dumps(data))
    flags = "study", "barn", "--data", file, "--out", tmp_path, "--workers", 1, "--cold"
    assert dadee(*flags).returncode == 0
    rows = json.loads((tmp_path / "summary.json").read_text())["cells"]
    assert [(row["row"], row["success"]) for row in rows] == [
        *(("ours", 1), ("never_learning", 1), ("fixed", 1))
    ]
    assert all(
        row["score"] == pytest.approx(1 / min(row["median_seconds"], 8), abs=0.002) for row in rows
    )
    assert "world 8: the key 'cylinders' is missing" in dadee(*flags, "--worlds", 8).stderr


def test_in_dynabarn_a_mover_that_runs_into_the_robot_ends_its_success(tmp_path):
    mover = {"radius": 0.5, "period": 60, "keyframes": [[0, 0, 2], [0.5, 0, -2], [60, 0, -30]]}
    walls = [{"centre": [5, 0], "size": [0.5, 8]}]
    data = {"start": [0, 0, 0], "goal": [3, 0], "walls": walls, "worlds": {"0": [mover]}}
    (file := tmp_path / "dynabarn.json").write_text(json.dumps(data))
    assert (
        dadee("study", "barn", "--data", file, "--out", tmp_path, "--rows", "fixed").returncode == 0
    )
    (row,) = json.loads((tmp_path / "summary.json").read_text())["cells"]
    assert (row["arrived"], row["success"], row["strikes"], row["score"]) == (1, 0, 0, None)


def test_the_maps_study_crosses_a_map_past_boxes_that_it_lacks(tmp_path):
    Image.fromarray(np.where(floor().cells, 0, 254).astype(np.uint8)).save(tmp_path / "a.pgm")
    keys = "resolution: 0.05, origin: [1, 2, 3], negate: 0, occupied_thresh: 0.6, free_thresh: 0.2"
    (file := tmp_path / "a.yaml").write_text(f"{{image: a.pgm, {keys}}}")
    assert not dadee(
        "study", "maps", "--data", file, "--out", tmp_path, "--quick", "--boxes", 2
    ).returncode
    (row,) = json.loads((tmp_path / "summary.json").read_text())["cells"]
    assert (row["runs"], row["arrived"], row["contacts"]) == (1, 1, 0)


def test_a_quick_robot_turns_by_its_learnt_limit_and_not_by_the_hint():
    settings = {"dynamics": "learnt", "prior": "unicycle", "max_turn_acceleration": 0.3}
    stack = stack_for(World(), (3, 0), **settings)
    until_it_ends(stack, 20)
    stack.checkpoints = stack_for(World(), (3, 3)).checkpoints
    turns = [decision.command[1] for decision, _ in zip(stack, range(10), strict=False)]
    assert max(turns) > 2 * 0.3
