"""`dadee study gazebo`, as far as it goes without Gazebo."""

import json
from argparse import Namespace
from collections import Counter
from xml.etree import ElementTree

import pytest
import shapely
from commands import refusal

from dadee_lab._gazebo import hall_report
from dadee_lab._gazebo.hall_trial import HallTrial
from dadee_lab._gazebo.robots import ROBOTS
from dadee_lab._gazebo.study import hall_trials
from dadee_lab._gazebo.world_file import write_world
from dadee_lab._robots.floor_plan import FloorPlan
from dadee_lab._robots.random_hall import rectangle


@pytest.fixture(autouse=True)
def no_gazebo(tmp_path, monkeypatch):
    monkeypatch.setenv("DADEE_GAZEBO", str(tmp_path))


def test_by_default_each_row_has_24_runs_and_a_third_are_slippery():
    flags = {"rows": [], "robots": [], "floors": [], "seeds": None, "minutes": None}
    trials = hall_trials(Namespace(**flags, seed=0, quick=False, ros=False), {})
    assert Counter(trial.row for trial in trials) == {"ours": 24, "control": 24, "approach": 24}
    ours = [trial for trial in trials if trial.row == "ours"]
    assert Counter(trial.robot for trial in ours) == dict.fromkeys(ROBOTS, 8)
    assert sorted(Counter(t.robot for t in ours if t.floor == "slippery").values()) == [2, 3, 3]
    assert {trial.seconds for trial in trials} == {90}


@pytest.mark.parametrize("robot", ROBOTS)
def test_the_slabs_of_the_world_file_lie_in_the_solids_and_cover_their_edges(robot, tmp_path):
    world = HallTrial.of(robot, "dry", 100).world
    sdf = ElementTree.parse(write_world(tmp_path, ROBOTS[robot], world, 0.15))
    assert sdf.findtext(".//collision[@name='floor']//mu") == "0.15"
    slabs = []
    for part in sdf.findall(".//link[@name='all']/collision/geometry/box/../.."):
        x, y, *_, yaw = map(float, part.findtext("pose").split())
        length, width, _ = map(float, part.findtext(".//size").split())
        slabs.append(shapely.Polygon(rectangle("slab", x + 1j * y, (length, width), yaw).points))
    built = shapely.union_all(slabs)
    assert FloorPlan(world, (0.1, 0.1)).solids.buffer(1e-6).contains(built)
    edges = [shapely.LinearRing(one.points) for one in world.obstacles if hasattr(one, "points")]
    assert all(map(built.buffer(1e-6).contains, edges))


def test_the_table_holds_the_stops_against_the_truth_and_the_distance_against_the_control():
    def result(distance, learnt_stop):
        figures = {"steps": 100, "contacts": 0, "false_mover_steps": 3, "pose_error": 0.1}
        return figures | {"distance": distance, "learnt_stop": learnt_stop, "true_stop": 0.5}

    trials = [HallTrial.of("husky", "dry", s, row) for row in ("ours", "control") for s in range(3)]
    results = [result(10, 0.49), result(20, 0.64), result(30, 0.66), *[result(25, 0.5)] * 3]
    ours, of_the_husky, control, _ = hall_report.table(hall_report.labelled(trials, results))
    assert (ours["share_of_control"], ours["false_mover_share"]) == (0.8, 0.03)
    assert (ours["short_stops"], ours["long_stops"]) == (1, 1)
    assert (control["short_stops"], control["long_stops"]) == (0, 0)
    assert (of_the_husky["least_learnt_stop"], of_the_husky["most_learnt_stop"]) == (0.49, 0.66)


def test_it_refuses_to_start_gazebo_without_a_network_namespace(tmp_path):
    (folder := tmp_path / "bin").mkdir()
    (folder / "dadee-gazebo").write_text(f"#!/bin/sh\ntouch {tmp_path}/started\n")
    (folder / "unshare").write_text("#!/bin/sh\necho Operation not permitted >&2; exit 1\n")
    for file in folder.iterdir():
        file.chmod(0o755)
    said = refusal("study", "gazebo", "--out", tmp_path / "out")
    assert "network namespace" in said and "Operation not permitted" in said
    assert not (tmp_path / "started").exists()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "make gazebo"),
        (["--robots", "jackel"], "'jackal'"),
        (["--floors", "wet"], "--floors"),
        (["--worlds", "2"], "--data"),
        (["--ros", "--rows", "control"], "ours alone"),
        (["--set", "mode=goal"], "sets 'mode'"),
        (["--set", "floor=1"], "no parameter 'floor'"),
        (["--set", "rate=60"], "50 Hz"),
        (["--data", "barn.json", "--robots", "husky"], "for the halls"),
    ],
)
def test_bad_flags_are_refused(flags, cause):
    assert cause in refusal("study", "gazebo", *flags)


def test_worlds_with_movers_are_refused(tmp_path):
    mover = {"keyframes": [[0, 1, 1], [1, 2, 2]], "period": 2, "radius": 0.3}
    worlds = {"start": [0, 0, 0], "goal": [5, 0], "walls": [], "worlds": {"0": [mover]}}
    (file := tmp_path / "dyna.json").write_text(json.dumps(worlds))
    assert "no movers" in refusal("study", "gazebo", "--data", file)
