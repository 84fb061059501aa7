"""The bench's keys, and that its baselines do the same job as we do. Never a time."""

import json
import math
import subprocess
import sys

import numpy as np
import pytest

from cbf_controller._paper.barriers import PaperBarriers
from cbf_controller._search.socp import Problem, solve_planar
from dadee_core.settings import LearnerSettings
from dadee_lab._bench import bench, command
from dadee_lab._bench.growth import _with_members
from dadee_lab._bench.prediction import model_rmse, rmse
from dadee_lab._bench.random_drive import random_drive
from dadee_lab._bench.recording import recorded
from dadee_lab._bench.timing import in_turns
from dadee_lab._bench.training import Contest
from dadee_lab._bench.with_cbfpy import cbfpy_filters

SEED = 57
pytestmark = pytest.mark.ros  # the bench finds a domain of its own


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    out = tmp_path_factory.mktemp("bench")
    arguments = ["dadee", "bench", "--quick", "--seed", str(SEED), "--out", out]
    result = subprocess.run(arguments, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert "Traceback" not in result.stderr
    return json.loads((out / "summary.json").read_text()), result.stdout


@pytest.fixture
def summary(run):
    return run[0]


def test_every_figure_is_given_and_its_ratio_printed(run):
    summary, printed = run
    for key in ("control_step_us", "filter_step_us"):
        assert set(summary[key]) == {"median", "p99", "active_median"}
    keys = """active_steps cvxpy_rebuilt_us cvxpy_parametrised_us cvxpy_unscreened_us
        speedup_over_cvxpy scan_step_us train_round_s train_round_looped_s train_products_s"""
    assert all(summary[key] > 0 for key in keys.split())
    assert (summary["cbfpy_us"] is None) == (str(summary["cbfpy_hint"]) in printed)
    if summary["cbfpy_us"]:
        over = summary["filter_step_us"]["median"] / summary["cbfpy_us"]
        assert summary["filter_over_cbfpy"] == over and f"{over:.3f}" in printed
    else:
        assert summary["filter_over_cbfpy"] is None
    assert summary["fit_speedup"] == summary["fit_looped_s"] / summary["fit_s"]
    assert summary["train_transitions"] == 600
    for ratio in (
        summary["train_round_looped_s"] / summary["train_round_s"],
        summary["cpu_shares"]["controller"] / summary["cpu_shares"]["listener"],
        summary["scan_step_us"] / summary["control_step_us"]["active_median"],
        summary["filter_latency_us"]["median"] / summary["relay_latency_us"]["median"],
    ):
        assert f"{ratio:.3f}" in printed


def test_every_solver_gives_our_command(summary):
    differences = summary["largest_difference"]
    assert {"cvxpy_parametrised", "cvxpy_rebuilt"} <= set(differences)
    assert max(differences.values()) < 1e-3


def test_the_model_and_the_loop_both_beat_the_unicycle(summary):
    for key in ("rmse", "train_rmse", "train_rmse_looped"):
        for axis in (0, 2):
            assert summary[key][axis] < summary["rmse_unicycle"][axis] / 2


def test_each_input_is_grown_tenfold(summary):
    growth = summary["growth"]
    inputs = {"obstacles", "scan points", "members", "transitions"}
    assert {entry["input"] for entry in growth} == inputs
    assert all(entry["sizes"][1] == 10 * entry["sizes"][0] for entry in growth)


def test_every_node_is_measured_and_the_learner_trains_at_100_hz(summary):
    assert summary["ros_skipped"] is None
    assert {"controller", "learner", "replay_buffer", "simulator"} <= set(summary["nodes"])
    for used in summary["nodes"].values():
        assert set(used) == {"cpu_share", "memory_mb", "start_s"}
    fast = summary["at_100_hz"]
    assert fast["periods"] >= 190 and fast["training_rounds"] > 0
    assert 20 < fast["nodes"]["controller"]["memory_mb"] < 150


def test_the_clouds_that_reach_the_controller_over_dds_are_counted(run):
    camera, printed = run[0]["camera"], run[1]
    assert camera["clouds"] > 0 and 0 < camera["arrived_share"] <= 1
    over = camera["cpu_shares"]["controller"] / camera["cpu_shares"]["listener"]
    assert f"{over:.3f}" in printed and f"{camera['arrived_share']:.3f}" in printed


def test_without_ros_the_nodes_are_skipped_with_the_reason(summary, monkeypatch, tmp_path, capsys):
    plain = {key: value for key, value in summary.items() if key not in command._ROS_KEYS}
    monkeypatch.setattr(command, "_PLAIN_PARTS", ((lambda *_: plain, "the rest, as before"),))
    monkeypatch.setitem(sys.modules, "rclpy", None)
    assert bench(SEED, True, str(tmp_path)) == 0
    skipped = json.loads((tmp_path / "summary.json").read_text())
    assert skipped.keys() == summary.keys() and skipped["filter_latency_us"] is None
    assert "needs ROS 2" in skipped["ros_skipped"] in capsys.readouterr().out


def test_a_replay_gives_the_commands_of_the_run():
    recording = recorded("scan", SEED, True)
    replayed = [job().decision.command for job in recording.replay()]
    assert replayed == [period.decision.command for period in recording.periods]
    assert len(set(replayed)) > 50


def test_the_loop_starts_from_our_weights_and_learns_what_our_response_leaves():
    settings, (data, held_out) = LearnerSettings(seed=SEED), random_drive(SEED, True)
    contest, lifted = Contest(settings, data), np.insert(data.commands, 0, 1, axis=1)
    ours = contest.trainer._model().predict(data.features, data.commands).mean
    assert contest.looped.predict(data.features, lifted) == pytest.approx(ours, abs=1e-4)
    for new in (data, data[:0], data[:0]):
        contest.round(new)
    ours, theirs = contest.trainer._own, contest.loops_prediction(held_out)
    assert rmse(theirs, held_out) == pytest.approx(model_rmse(ours, held_out), rel=0.3)


def test_a_grown_ensemble_has_a_response_for_each_member():
    calls = (
        call for p in _with_members(recorded("scan", SEED, True), 30).periods for call in p.calls
    )
    models = [arguments[0] for name, arguments in calls if name == "set_model"]
    assert {(model.members.count, len(model.response)) for model in models} == {(30, 30)}


def test_contenders_take_turns_and_do_every_job_in_order():
    done = []
    jobs = {
        names[0]: [lambda name=name: done.append(name) or name for name in names]
        for names in ("abcde", "xy")
    }
    assert in_turns(jobs, 2) == {"a": list("abcde"), "x": list("xy")}
    assert "".join(done) == "abxcdey"


def test_cbfpy_solves_the_problem_of_the_papers_barriers():
    settings, world, *_ = recorded("scan", SEED, True)
    if not (filters := cbfpy_filters(settings, world)):
        pytest.skip("cbfpy is not installed; requirements/bench.txt locks it")
    barriers, wish = PaperBarriers(settings, world), (0.9, 0.2)
    for pose in ((0.3, -2.6, math.pi / 2), (2.2, 0.5, 0.3)):  # facing the couch, and the wall
        conditions = barriers(pose, 0)
        mean = np.column_stack([conditions.offsets, conditions.gradients[:, ::2]])
        ours = solve_planar(Problem(wish, (1, 1), (-1, -1), (1, 1), mean, np.zeros((2, 1, 3)), 0))
        assert ours[0] < 0.7
        for cbfpy in filters.values():
            assert cbfpy(np.array(pose), np.array(wish)) == pytest.approx(ours, abs=5e-3)
