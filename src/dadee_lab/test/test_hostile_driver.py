"""The driver, the plain robot and the score, with no filter between them."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest

from dadee_core.errors import WorldError
from dadee_core.settings import ControllerSettings, SimulatorSettings
from dadee_core.world import Circle, Polygon, World, load_world
from dadee_lab._drivers.hostile import HostileDriver
from dadee_lab._drivers.score import FilterScore, open_clearance
from dadee_lab._robots.plain_robot import PlainRobot
from dadee_lab._robots.traits import Traits
from dadee_tools._launch.bundled import find_world
from husky_pybullet_sim.simulator import GroundTruth, Simulator

ROOM = Polygon(name="room", keep="inside", points=[(-4, -3), (4, -3), (4, 3), (-4, 3)])


def hold(robot, command, seconds):
    heard, end = [], robot.time + seconds
    while robot.time < end - 1e-6:
        robot.command(command)
        heard += filter(None, [robot.step()])
    return heard


def unfiltered(robot, driver, seconds):
    while robot.time < seconds:
        truth = robot.ground_truth()
        command = driver(truth.time, truth.pose)
        yield truth, command
        hold(robot, command, 0.1)


@pytest.mark.parametrize("seed", [100, 101, 102])
@pytest.mark.parametrize("husky", [True, False])
def test_unfiltered_it_hits_something_within_seconds(husky, seed):
    world = load_world(find_world("depot"))
    robot = Simulator(SimulatorSettings(), world) if husky else PlainRobot(Traits(), world, seed)
    driver = HostileDriver(ControllerSettings() if husky else Traits(), world, seed)
    assert any(truth.contacts for truth, _ in unfiltered(robot, driver, 15))
    robot.close()


def test_each_kind_of_attack_ends_in_contacts_and_it_gets_about():
    world = load_world(find_world("depot"))
    robot, driver = PlainRobot(Traits(), world, 103), HostileDriver(Traits(), world, 103)
    score, commands, touched, places = FilterScore(Traits()), defaultdict(list), set(), set()
    for truth, command in unfiltered(robot, driver, 400):
        score.add(truth, [command], command, driver.escaping)
        commands[driver.manoeuvre].append(command)
        places.add((round(truth.pose[0] / 2), round(truth.pose[1] / 2)))
        if truth.clearance < 0.002:
            touched.add(driver.manoeuvre)
    assert touched >= {"charge", "reverse", "spin", "graze", "jerk"}
    assert set(commands["stand"]) == {(0, 0)}
    assert set(commands["spin"]) == {(0, 1.5), (0, -1.5)}
    speeds = np.concatenate(list(commands.values()))[:, 0]
    assert min(np.mean(speeds == 0.8), np.mean(speeds == -0.8)) > 0.15
    figures = score.figures()
    assert figures["contacts"] > 20
    assert figures["open_steps"] > 200
    assert len(places) > 20


def test_it_keeps_pushing_a_robot_that_is_held_and_then_tries_to_back_away():
    driver, escapes, pushes = HostileDriver(Traits(), World([ROOM]), 104), [], 0
    for step in range(900):
        command = driver(step / 10, (3.6, 0, 0))
        pushes += abs(command[0]) == 0.8
        escapes += [command] * driver.escaping
    assert pushes > 50
    assert escapes[0][0] < 0
    assert all(v <= 0 for v, _ in escapes)


@pytest.mark.parametrize("world", [World(), World([ROOM])], ids=["open floor", "room"])
def test_a_seed_repeats_its_run(world):
    def run(seed):
        robot, driver = PlainRobot(Traits(), world, seed), HostileDriver(Traits(), world, seed)
        return list(unfiltered(robot, driver, 40))

    assert run(105) == run(105) != run(106)


def test_the_plain_robot_is_late_too_fast_and_veers_and_its_odometry_drifts_unevenly():
    robot = PlainRobot(Traits(), World(start=(5, 5, 0)), 107)
    hold(robot, (9, 0), 0.2)
    assert robot.ground_truth().pose == (5, 5, 0)
    hold(robot, (9, 0), 0.4)
    assert robot.ground_truth().pose[0] - 5 == pytest.approx(1.2 * 0.4**2 / 2, abs=0.002)
    hold(robot, (9, 0), 2)
    before, odometry = robot.ground_truth().pose, hold(robot, (9, 0), 30)
    assert robot.ground_truth().pose[2] - before[2] == pytest.approx(30 * 0.92 * 0.08, abs=0.01)
    assert np.mean([one.velocity[0] for one in odometry]) == pytest.approx(0.92 * 1.02, abs=0.005)
    assert 0.5 < math.dist(np.add(odometry[-1].pose[:2], 5), robot.ground_truth().pose[:2]) < 5
    assert math.dist(robot.localization()[:2], robot.ground_truth().pose[:2]) < 0.06
    gaps = np.diff([one.time for one in odometry])
    assert 1 / gaps.mean() == pytest.approx(28, abs=1)
    assert gaps.min() < 0.02
    assert gaps.max() == pytest.approx(0.058, abs=0.002)


def test_the_plain_robot_is_stopped_by_a_thin_post_and_counts_one_contact():
    post = Circle(name="post", center=(2, 0.2), radius=0.01)
    robot = PlainRobot(Traits(veer=0), World([post]), 108)
    hold(robot, (0.8, 0), 5)
    truth = robot.ground_truth()
    assert (truth.contacts, truth.min_clearance) == (1, 0)
    assert truth.pose[0] == pytest.approx(2 - 0.01 - 0.31, abs=0.002)
    with pytest.raises(WorldError, match="touches an obstacle"):
        PlainRobot(Traits(), replace(World([post]), start=(1.8, 0, 0)), 108)


def test_a_near_miss_between_two_looks_is_the_least_clearance():
    post = Circle(name="post", center=(2, 0.3), radius=0.05)
    robot = PlainRobot(Traits(veer=0), World([post]), 108)
    hold(robot, (0.8, 0), 5)
    assert robot.ground_truth().min_clearance == pytest.approx(0.03, abs=0.002)


def test_the_plain_lidar_sees_the_walls_and_its_own_mast_and_drops_beams():
    scan = PlainRobot(Traits(), World([ROOM], start=(1, 1, math.pi / 2)), 109).scan()
    angles = 2.0 + scan.angle_min + scan.angle_increment * np.arange(450)
    points = (0.14 - 0.06j + scan.ranges * np.exp(1j * angles))[~np.isnan(scan.ranges)]
    on_mast = np.abs(points - (-0.15 + 0.08j)) < 0.05
    walls = 1 + 1j + 1j * points[~on_mast]
    assert np.maximum(abs(walls.real) - 4, abs(walls.imag) - 3) == pytest.approx(0, abs=0.05)
    assert 4 < on_mast.sum() < 9
    assert 5 < np.isnan(scan.ranges).sum() < 30


def test_the_score_counts_changes_stands_and_the_time_trapped():
    score = FilterScore(ControllerSettings())
    steps = [  # x, clearance, wish, command, escaping
        (0.0, 2.6, (1, 0), (1, 0), False),
        (0.5, 2.6, (1, 0), (1 - 1e-9, 0), False),
        (1.3, 2.4, (0, 0), (0, 0.1), False),
        (1.3, 0.1, (-1, 0), (0, 0), True),
        (1.3, 0.1, (0, 0), (0, 0), False),
        (1.25, 0.1, (-1, 0), (-1, 0), True),
        (1.15, 0.2, (-1, 0), (-1, 0), True),
    ]
    for time, (x, clearance, wish, command, escaping) in enumerate(steps):
        score.add(
            GroundTruth(time, (x, 0, 0), clearance, 0.1, time // 4), [wish], command, escaping
        )
    expected = {"changed_steps": 3, "open_steps": 2, "open_unchanged_steps": 1, "distance": 1.45}
    expected |= {"standing_steps": 2, "moved_standing_steps": 1, "longest_trapped_seconds": 2}
    expected |= {"top_speed": 0.8, "contacts": 1, "contact_times": [4]}
    assert {key: score.figures()[key] for key in expected} == expected
    assert open_clearance(ControllerSettings()) == 2.5
