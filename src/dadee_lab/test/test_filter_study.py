"""The hostile driver against the filter, in short runs."""

import csv
import json
import subprocess
from itertools import islice

import numpy as np
import pytest
from sensor_msgs.msg import LaserScan

from dadee_core._ros.messages import to_seconds
from dadee_core.errors import DadeeError, ModelError
from dadee_lab._lockstep.loop import Lockstep
from dadee_lab._robots.traits import Traits
from dadee_lab._studies.filter import study_filter
from dadee_lab._studies.filter_trial import FilterTrial
from dadee_tools._commands.main import _parser

STUDY = ("dadee", "study", "filter", "--seeds=1", "--seed=120")


def runs_in(folder):
    with (folder / "runs.csv").open() as file:
        return {(row["robot"], row["sense"]): row for row in csv.DictReader(file)}


def assert_safe_and_driven(run, distance):
    assert run["contacts"] == "0"
    assert 0 < float(run["min_clearance"]) < 0.5
    assert float(run["distance"]) > distance
    assert float(run["top_speed"]) > 0.7
    assert int(run["changed_steps"]) > 10
    assert int(run["model_version"]) > 0


def test_both_robots_are_kept_from_contact_with_either_sense(tmp_path):
    subprocess.run([*STUDY, "--minutes=0.6", "--workers=1", f"--out={tmp_path}"], check=True)
    runs = runs_in(tmp_path)
    assert set(runs) == {(r, s) for r in ("husky", "plain") for s in ("world", "lidar")}
    for run in runs.values():
        assert_safe_and_driven(run, 4)
        assert int(run["open_unchanged_steps"]) > 10
        assert run["moved_standing_steps"] == "0"
    cells = json.loads((tmp_path / "summary.json").read_text())["cells"]
    assert [cell["steps"] for cell in cells] == [360] * 4


def test_on_ros_the_plain_robot_is_kept_from_contact_by_nodes_started_one_by_one(start, tmp_path):
    flags = ("--ros", "--real-time-factor=1", "--senses=lidar", "--minutes=0.5")
    study = start(*STUDY, *flags, f"--out={tmp_path}")
    assert study.end() == 0
    (run,) = runs_in(tmp_path).values()
    assert_safe_and_driven(run, 3)


def test_the_stack_is_told_only_what_a_user_would_know():
    def config(sense, **traits):
        return FilterTrial.of(Traits(**traits), sense, 1, world="depot").config

    assert config("lidar") == config("lidar", gains=(2, 2), delay=0.5, veer=0.3, lag=1)
    lidar, world = config("lidar").controller, config("world").controller
    assert (lidar.world, lidar.localization, lidar.scan_pose) == ("", False, Traits().scan_pose)
    assert (world.use_scan, world.localization) == ("never", True)


def test_a_refused_model_leaves_the_last_one():
    trial = FilterTrial.of(Traits(), "lidar", 1, world="depot", seed=121)
    stack, refused = Lockstep(*trial[:3]), []
    first = next(step.model_version for step in stack if step.model_version)

    def refuse(model):
        refused.append(model)
        raise ModelError("it is worse")

    stack.controller.set_model = refuse
    assert {step.model_version for step in islice(stack, 60)} == {first, stack.model.version}
    assert refused
    assert stack.model.version == first


def test_dadee_sim_in_filter_mode_is_driven_by_the_hostile_driver(tmp_path):
    flags = ("--set=mode=filter", "--steps=100", "--seed=122", f"--out={tmp_path}")
    subprocess.run(["dadee", "sim", *flags], check=True)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["steps"], summary["contacts"]) == (100, 0)
    assert summary["changed_steps"] > 10
    assert summary["distance"] > 0.5


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--robots=huksy"], "did you mean 'husky'"),
        (["--trait=dealy=1"], "did you mean 'delay'"),
        (["--set=use_scan=never"], "use --senses"),
        (["--ros", "--robots=husky"], "--ros drives the plain robot"),
    ],
)
def test_bad_flags_are_refused_before_any_run(flags, message, tmp_path):
    with pytest.raises(DadeeError, match=message):
        study_filter(_parser().parse_args([*STUDY[1:], *flags, f"--out={tmp_path}"]))
    assert not list(tmp_path.iterdir())


def test_the_simulator_publishes_scans_at_its_rate(start_node, probe, tmp_path):
    world = tmp_path / "post.yaml"
    world.write_text("obstacles: [{type: circle, center: [0.3, 2], radius: 0.5}]")
    scans = probe.listen(LaserScan, "scan")
    start_node("simulator", world=world, scan_rate=20, scan_pose=[0.3, 0.0, 0.0])
    probe.until(lambda: len(scans) > 8)
    assert np.median(np.diff([to_seconds(s.header.stamp) for s in scans])) == pytest.approx(0.05)
    ranges = scans[-1].ranges
    assert (ranges[270], ranges[90]) == pytest.approx((1.5, np.inf), abs=0.05)
