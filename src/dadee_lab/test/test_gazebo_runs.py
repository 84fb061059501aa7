"""Real Gazebo. After `make gazebo`, run these with DADEE_GAZEBO=.gazebo."""

import csv
import json
import os
from pathlib import Path

import numpy as np
import pytest
from commands import dadee

from dadee_core.world import World
from dadee_lab._gazebo.hall_trial import true_stop
from dadee_lab._gazebo.robots import ROBOTS
from dadee_lab._gazebo.simulation import Simulation
from dadee_lab._robots.random_hall import rectangle

pytestmark = pytest.mark.skipif(
    not os.environ.get("DADEE_GAZEBO"),
    reason="DADEE_GAZEBO does not name the folder that `make gazebo` has installed",
)
ROOM = World((rectangle("room", 0j, (3.0, 2.0), keep="inside"),), start=(0.5, 0.3, 0.0))


def runs_of(folder, *flags):
    ended = dadee("study", "gazebo", "--seed", 100, "--workers", 1, "--out", folder, *flags)
    assert ended.returncode == 0, ended.stderr
    with (folder / "runs.csv").open() as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("name", ROBOTS)
def test_the_lidar_sees_the_wall_that_the_robot_then_touches_while_its_wheels_go_on(name):
    robot = ROBOTS[name]
    with Simulation(robot, ROOM, "slippery", 1) as simulation:
        scan = simulation.scan
        angles = scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))
        for angle, distance in ((0, 1 - robot.lidar.x), (np.pi / 2, 0.7), (-np.pi / 2, 1.3)):
            near = np.abs(angles - angle) < 0.1
            assert np.median(scan.ranges[near]) == pytest.approx(distance, abs=0.02)
        while simulation.time < 7:
            simulation.command((0.2, 0.0))
            simulation.step()
            truth = simulation.ground_truth()
            assert truth.contacts == 0 or truth.clearance < 0.02
        assert truth.contacts >= 1
        assert simulation.odometry.pose[0] > truth.pose[0] - 0.5 + 0.3


def test_gazebo_has_loopback_alone_and_ends_with_its_block():
    children = Path(f"/proc/self/task/{os.getpid()}/children")
    before = set(children.read_text().split())
    with Simulation(ROBOTS["burger"], World(), "dry", 1):
        (child,) = set(children.read_text().split()) - before
        assert Path(f"/proc/{child}/ns/net").readlink() != Path("/proc/self/ns/net").readlink()
        assert Path(f"/proc/{child}/net/route").read_text().split()[11::11] == ["lo"]
    assert not Path(f"/proc/{child}").exists()


def test_a_jackal_slides_as_far_as_friction_says():
    assert true_stop("jackal", "slippery") == pytest.approx(2**2 / (2 * 0.15 * 9.8), rel=0.1)


def test_a_short_study_gives_each_row_its_figures(tmp_path):
    flags = ["--robots", "husky", "--floors", "dry", "--seeds", 1, "--minutes", 0.2]
    ours, control, approach = runs_of(tmp_path, *flags)
    assert (ours["row"], control["row"], approach["row"]) == ("ours", "control", "approach")
    assert ours["contacts"] == "0" and float(ours["distance"]) > 1
    assert float(ours["true_stop"]) == pytest.approx(0.55, abs=0.05)
    assert "not Nav2" in (tmp_path / "report.html").read_text()


def test_each_world_starts_from_the_same_warm_up(tmp_path):
    world = {"cylinders": [[2, 0.1, 0.2], [1, 2, 0.2], [5, -2, 0.2], [6, 1, 0.2]], "path_length": 4}
    worlds = {"start": [0, 0, 0], "goal": [4, 0], "worlds": {"0": world, "1": world}}
    (file := tmp_path / "barn.json").write_text(json.dumps(worlds))
    first, second = runs_of(tmp_path, "--data", file, "--minutes", 0.3)
    assert (first["success"], first["claimed"], first["false_claim"]) == ("True", "True", "False")
    assert first | {"world": "1"} == second


def test_the_nodes_drive_a_robot_in_gazebo(tmp_path):
    (run,) = runs_of(tmp_path, "--ros", "--robots", "husky", "--seeds", 1, "--minutes", 0.2)
    assert run["contacts"] == "0" and float(run["distance"]) > 0.5
