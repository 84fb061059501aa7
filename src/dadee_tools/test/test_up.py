"""The whole stack, from `dadee up` and from the launch files."""

import importlib.util
import json
import shutil
from pathlib import Path

import pytest

from dadee_core.model import load_model
from dadee_msgs.msg import SafetyState
from dadee_tools._config import find_world

needs_launch = pytest.mark.skipif(
    not (importlib.util.find_spec("launch_ros") and shutil.which("ros2")),
    reason="`ros2 launch` is not installed; the ROS wheels do not carry it",
)
LAUNCH = ("ros2", "launch", "dadee_bringup")


def children(process):
    return Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@pytest.mark.parametrize("starter", ["up", pytest.param("launch", marks=needs_launch)])
def test_a_lap_from_no_prior_in_a_namespace(starter, start, probe, tmp_path):
    out = tmp_path / "it's a: 'run' #1 é"
    if starter == "up":
        run = start("dadee", "up", "--laps", 1, "--out", out, "--namespace", "husky")
    else:
        run = start(*LAUNCH, "sim.launch.py", "laps:=1", f"out:={out}", "namespace:=husky")
    states = probe.listen(SafetyState, "husky/dadee/safety_state")
    probe.until(lambda: states and states[-1].model_version)
    outside = {
        name for name, _ in probe.node.get_topic_names_and_types() if not name.startswith("/husky/")
    }
    assert outside == {"/clock", "/parameter_events", "/rosout"}
    assert run.end() == 0
    summary = json.loads((out / "summary.json").read_text())
    assert (summary["laps"], summary["contacts"], summary["ended_by"]) == (1, 0, "laps")
    assert len((out / "trajectory.csv").read_text().splitlines()) == summary["steps"] + 1
    assert load_model(out / "model.npz").version >= summary["model_versions"] > 2
    assert "Traceback" not in run.output()


@pytest.mark.parametrize("starter", ["up", pytest.param("launch", marks=needs_launch)])
def test_a_preset_a_scenario_and_an_estimator_reach_every_node(starter, start, probe, tmp_path):
    chosen = {"preset": "paper", "scenario": "corridor", "estimator": "deup", "out": tmp_path}
    if starter == "up":
        run = start("dadee", "up", *(f"--{name}={value}" for name, value in chosen.items()))
    else:
        run = start(*LAUNCH, "sim.launch.py", *(f"{n}:={value}" for n, value in chosen.items()))
    states = probe.listen(SafetyState, "dadee/safety_state")
    probe.until(lambda: states and states[-1].model_version > 1)
    run.interrupt()
    assert "Traceback" not in run.output()
    state = next(state for state in states if state.model_version and state.barriers)
    assert (len(state.features), state.epistemic[0]) == (2, 0)
    assert state.deviation_factor == pytest.approx(1.645, abs=1e-3)
    assert states[0].pose[1:2].tolist() in ([], [pytest.approx(-3.3, abs=0.5)])
    model = load_model(tmp_path / "model.npz")
    assert (model.features, model.estimator) == ("pose", "deup")


@pytest.mark.parametrize("when", ["starting", "driving"])
def test_ctrl_c_leaves_no_traceback_and_no_orphan(when, start, probe, tmp_path):
    run = start("dadee", "up", "--out", tmp_path)
    probe.until(lambda: len(children(run)) == 6 and (when == "starting" or "lap 1" in run.output()))
    nodes = children(run)
    assert run.interrupt() == 130
    assert "Traceback" not in run.output()
    assert not any(map(alive, nodes))
    if when == "driving":
        assert json.loads((tmp_path / "summary.json").read_text())["ended_by"] == "interrupt"


def test_a_domain_holds_one_run_and_killing_it_ends_its_nodes(start, probe):
    run = start("dadee", "up")
    probe.until(lambda: "lap 1" in run.output())
    second = start("dadee", "up")
    assert second.end() == 2
    assert "ROS_DOMAIN_ID" in second.output()
    nodes = children(run)
    run.kill()
    probe.until(lambda: not any(map(alive, nodes)))


def test_a_node_that_refuses_to_start_ends_the_run(start, monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    run = start("dadee", "up", "--window")
    assert run.end() == 2
    assert "simulator: error: parameter 'window'" in run.output()


@needs_launch
def test_the_robot_and_learner_launch_files_work_together(start, start_node, probe):
    world = find_world("couch")
    start_node("simulator", world=world)
    start(*LAUNCH, "learner.launch.py", "use_sim_time:=true")
    start(*LAUNCH, "robot.launch.py", "use_sim_time:=true", f"world:={world}", "confidence:=0.9")
    states = probe.listen(SafetyState, "dadee/safety_state")
    probe.until(lambda: states and states[-1].model_version > 1)
    assert states[-1].confidence == 0.9


@needs_launch
@pytest.mark.parametrize(
    ("argument", "message"),
    [
        ("confidence:=2", "'confidence'"),
        ("params_file:=absent.yaml", "absent.yaml"),
        ("world:=nowhere", "nowhere"),
        ("scenario:=ice", "choose from: nominal, corridor"),
        ("estimator:=laplace", "Jacobians"),
    ],
)
def test_a_launch_with_bad_input_fails_by_name(argument, message, start):
    run = start(*LAUNCH, "sim.launch.py", argument)
    assert run.end() != 0
    assert message in run.output()
    assert "Traceback" not in run.output()
