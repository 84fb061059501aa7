import json
import re

import numpy as np
import pytest
from commands import dadee

from dadee_tools._launch.bundled import find_world


def test_sim_laps_the_couch_and_writes_its_files(tmp_path):
    result = dadee("sim", "--laps", 2, "--seed", 56, "--out", "run", cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert "| clearance" in result.stdout
    summary = json.loads((tmp_path / "run" / "summary.json").read_text())
    assert (summary["laps"], summary["contacts"]) == (2, 0)
    assert summary["lap_seconds"][1] < 30
    steps = np.genfromtxt(tmp_path / "run" / "steps.csv", delimiter=",", names=True)
    stops = steps["stopping_distance"]
    assert 0.1 < stops[-1] < stops[0] / 2
    assert 5 < summary["model_versions"] <= summary["steps"] / 20
    assert f"Learnt: {summary['learnt']}." in result.stdout
    stop = float(re.search(r"stops from [\d.]+ m/s within ([\d.]+) m", summary["learnt"])[1])
    assert 0.4 < stop < 1.5  # the base's limit of 1 m/s² gives 0.5 m
    path = np.genfromtxt(tmp_path / "run" / "trajectory.csv", delimiter=",", names=True)
    assert path.dtype.names == ("t", "x", "y", "yaw", "v_cmd", "w_cmd")
    assert len(path) == summary["steps"]
    assert np.ptp(np.unwrap(np.arctan2(path["y"], path["x"]))) > 3.8 * np.pi
    assert (tmp_path / "run" / "run.png").read_bytes().startswith(b"\x89PNG")


def test_a_terminal_without_unicode_gets_the_status_line_too(monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    result = dadee("sim", "--steps", 2)
    assert result.returncode == 0
    assert "| stops in" in result.stdout and "m/s?" in result.stdout


def test_one_seed_gives_one_result(tmp_path):
    def files(seed, folder):
        assert (
            dadee("sim", "--steps", 90, "--seed", seed, "--out", tmp_path / folder).returncode == 0
        )
        return [
            (tmp_path / folder / name).read_bytes() for name in ("trajectory.csv", "summary.json")
        ]

    assert files(1, "first") == files(1, "again") != files(2, "other")


@pytest.mark.parametrize("command", ["sim", "up"])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--confidence", "1"], "'confidence' must be a number from 0.5"),
        (["--laps", "-1"], "'laps'"),
        (["--estimator", "gp"], "'estimator' cannot be 'gp'; the controller evaluates"),
        (["--scenario", "slipery"], "did you mean 'slippery'"),
        (["--preset", "x"], "choose from: cbf_qp, default, paper"),
        (["--scenario", "corridor", "--world", "office"], "leave out --world"),
        (["--preset", "paper", "--world", "office"], "office.yaml: 'room' is a polygon"),
        (["--set", "marjin=1"], "did you mean 'margin'"),
        (["--set", "margin"], "NAME=VALUE"),
        (["--world", "coach"], "did you mean 'couch'"),
        (["--world", "absent.yaml"], "absent.yaml: cannot be read"),
        (["--world", "open.yaml", "--laps", "1"], "open.yaml: laps need two or more checkpoints"),
        (["--params", find_world("couch")], "couch.yaml: under 'version'"),
        (["--out", "open.yaml"], "open.yaml: cannot be the folder"),
    ],
)
def test_bad_input_ends_with_code_2_and_its_cause(command, arguments, message, tmp_path):
    (tmp_path / "open.yaml").write_text("obstacles: []")
    result = dadee(command, *arguments, cwd=tmp_path)
    assert result.returncode == 2
    assert message in result.stderr
    assert "Traceback" not in result.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("up --robot huski", "did you mean 'husky'"),
        ("up --robot nav2 --laps 1", "--laps is for the simulation"),
        ("up --odom wheels", "--odom goes with --robot"),
        ("doctor --namespace a-b", "'a-b' is not a ROS namespace"),
        ("doctor --listen 0", "must be a number above zero"),
    ],
)
def test_bad_input_for_a_robot_ends_with_code_2_and_its_cause(arguments, message):
    result = dadee(*arguments.split())
    assert result.returncode == 2
    assert message in result.stderr
    assert "Traceback" not in result.stderr
