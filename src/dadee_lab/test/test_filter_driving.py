"""Filter mode in the closed loop, under commands that are simply held."""

import math
from dataclasses import replace

import pytest

from dadee_core.world import Circle, Polygon, World, load_world
from dadee_lab._lockstep.loop import Lockstep
from dadee_lab._robots.traits import Traits
from dadee_lab._studies.filter_trial import FilterTrial
from dadee_tools._launch.bundled import find_world


def box(name, left, bottom, right, top):
    return Polygon(name=name, points=[(left, bottom), (right, bottom), (right, top), (left, top)])


def drive(world, legs, traits=None, **settings):
    """Each leg is seconds and a command. Returns the ground truth at the end of each."""
    stack = Lockstep(FilterTrial.of(traits, "lidar", 0, seed=20, **settings).config, world, traits)
    steps, ends = iter(stack), []
    for seconds, command in legs:
        stack.driver = lambda *_, command=command: command
        for _ in range(10 * seconds):
            next(steps)
        ends.append(stack.simulator.ground_truth())
    stack.simulator.close()
    return ends


@pytest.mark.parametrize("lidar", [{}, {"scan_field": 270.0, "scan_pose": (0.4, 0, 0)}])
def test_a_husky_stops_at_a_wall_and_turns_away_from_it(lidar):
    world = World([box("wall", 3, -9, 4, 9)])
    stopped, turned = drive(world, [(12, (1, 0)), (12, (0, 1))], **lidar)
    assert 0.085 < stopped.clearance < (0.4 if lidar else 0.25)
    assert (abs(turned.pose[2]) > 1, turned.min_clearance > 0.08) == (True, True)


def test_a_husky_is_steered_round_a_post_that_it_is_driven_at():
    (end,) = drive(World([Circle(name="post", center=(3, 0.2), radius=0.1)]), [(18, (0.8, 0))])
    assert (end.pose[0] > 4, end.min_clearance > 0.1) == (True, True)


@pytest.mark.parametrize("start", [(3.04, 0, math.pi / 2), (0, -4.01, 0)], ids=["flat", "curved"])
def test_a_husky_side_on_to_the_inside_of_an_oval_wall_is_not_held(start):
    world = replace(load_world(find_world("couch")), start=start)
    first, *_, end = drive(world, [(1, (0, 0)), (30, (0.5, 0))])
    assert first.clearance == pytest.approx(0.1, abs=0.015)
    assert (end.contacts, end.min_clearance > 0.025) == (0, True)
    assert math.dist(end.pose[:2], start[:2]) > 0.5


@pytest.mark.parametrize("yaw", [0.01, 0.04])
def test_a_long_graze_ends_at_a_third_of_the_margin_and_the_way_back_stays_open(yaw):
    world = World([box("wall", -5, 0.32, 50, 1)], start=(0, 0, yaw))
    legs = [(60, (0.3, 0)), (8, (-0.3, 0))]
    grazed, backed = drive(world, legs, Traits(veer=0.0), steering=False, dynamics="unicycle")
    assert backed.min_clearance > 0.1 / 3
    assert backed.pose[0] < grazed.pose[0] - 0.5


def test_odometry_that_slips_on_the_way_to_a_wall_does_not_lead_into_it():
    world = World([box("wall", 3, -9, 4, 9)])
    stack = Lockstep(FilterTrial.of(None, "world", 0, seed=20).config, world)
    stack.driver, observe = lambda *_: (1, 0), stack.controller.observe
    stack.controller.observe = lambda t, pose: observe(t, (pose[0] - 2 * (t > 2), *pose[1:]))
    last = next(decision for decision in stack if decision.time > 8)
    assert stack.simulator.ground_truth().min_clearance > 0.09
    assert "the odometry jumped by" in last.reason
    stack.simulator.close()


@pytest.mark.parametrize("aside", [0.3, 0.0])
def test_with_scans_a_goal_is_reached_round_an_obstacle_that_no_file_names(aside):
    world = World(
        [Circle(name="bin", center=(2.5, aside), radius=0.3)], checkpoints=[(6, 0), (0, 0)]
    )
    config = FilterTrial.of(None, "lidar", 0, seed=20, mode="goal", prior="unicycle").config
    stack = Lockstep(config, world)
    for decision in stack:
        if stack.checkpoints.reached or decision.time > 20:
            break
    assert (stack.checkpoints.reached, stack.simulator.ground_truth().contacts) == (1, 0)
    stack.simulator.close()
