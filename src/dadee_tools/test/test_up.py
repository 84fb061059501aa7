"""The whole stack, from `dadee up` and from the launch files."""

import json
import os
import signal
from pathlib import Path

import pytest
from commands import LAUNCH, children, needs_launch, running
from geometry_msgs.msg import Twist, TwistStamped
from standing_robot import HUSKY, PATIENT, StandingRobot, examine

from dadee_core.model import load_model
from dadee_msgs.msg import SafetyState
from dadee_tools._bags.bag import Bag
from dadee_tools._launch.bundled import find_world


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
    assert outside == {"/clock", "/parameter_events", "/rosout", "/tf", "/tf_static"}
    assert run.end() == 0
    summary = json.loads((out / "summary.json").read_text())
    assert (summary["laps"], summary["contacts"], summary["ended_by"]) == (1, 0, "laps")
    assert len((out / "trajectory.csv").read_text().splitlines()) == summary["steps"] + 1
    assert load_model(out / "model.npz").version >= summary["model_versions"] > 2
    assert summary["learnt"].startswith("answers") and "brakes at" in summary["learnt"]
    assert f"Learnt: {summary['learnt']}." in run.output()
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
    probe.until(lambda: len(children(run)) == 7 and (when == "starting" or "lap 1" in run.output()))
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


def start_filter(start, starter, tmp_path, **options):
    (tmp_path / "mine.yaml").write_text(json.dumps({"/**": {"ros__parameters": PATIENT}}))
    if starter == "up":
        flags = (f"--{name.replace('_', '-')}={value}" for name, value in options.items())
        return start("dadee", "up", "--params", tmp_path / "mine.yaml", *flags)
    options["params_file"] = tmp_path / "mine.yaml"
    return start(*LAUNCH, "filter.launch.py", *(f"{n}:={value}" for n, value in options.items()))


@pytest.mark.parametrize("starter", ["up", pytest.param("launch", marks=needs_launch)])
def test_a_husky_is_filtered_and_recorded_and_outlasts_its_helpers(starter, start, probe, tmp_path):
    robot = StandingRobot(probe, "/a200_0000", "platform/odom/filtered", "sensors/lidar2d_0/scan")
    robot.add_mux("platform/cmd_vel")
    robot.emergency_stop("platform/emergency_stop", False)
    sent = robot.base(TwistStamped, "platform/cmd_vel")
    robot.driver(TwistStamped, "teleop")
    options = {"namespace": "a200_0000", "cmd_vel_in": "teleop", "record": tmp_path / "bag"}
    run = start_filter(start, starter, tmp_path, robot="husky", state_dir=tmp_path, **options)
    probe.until(lambda: 0.1 in sent)
    first = {node: running(run, node) for node in ("controller", "learner", "replay_buffer")}
    for node in ("learner", "replay_buffer"):
        probe.until(lambda n=node: (n, "/a200_0000") in probe.node.get_node_names_and_namespaces())
    assert examine(start, probe, tmp_path, "/a200_0000")["findings"] == []
    for node in ("learner", "replay_buffer"):
        os.kill(first[node], signal.SIGKILL)
    for node in ("learner", "replay_buffer"):
        probe.until(lambda node=node: running(run, node) not in (None, first[node]))
    sent.clear()
    probe.until(lambda: 0.1 in sent)
    assert running(run, "controller") == first["controller"]
    run.interrupt()
    probe.until(lambda: sent[-1] == 0)
    assert (tmp_path / "a200_0000").is_dir()
    counts, _, _ = Bag(tmp_path / "bag").survey()
    assert {name.removeprefix("/a200_0000/") for name, _ in counts} >= {
        *("teleop", "cmd_vel", "platform/cmd_vel", "platform/odom/filtered", "dadee/setup"),
        *("platform/emergency_stop", "sensors/lidar2d_0/scan", "dadee/safety_state"),
    }


@pytest.mark.parametrize("starter", ["up", pytest.param("launch", marks=needs_launch)])
def test_two_robots_run_side_by_side_and_each_ends_with_its_controller(
    starter, start, probe, tmp_path
):
    runs, sent = {}, {}
    for name, kind, source, speed in (
        ("turtlebot3", TwistStamped, "cmd_vel_in", 0.9),
        ("nav2", Twist, "cmd_vel_smoothed", 0.3),
    ):
        robot = StandingRobot(probe, f"/{name}")
        sent[name] = robot.base(kind)
        robot.driver(kind, source, speed)
        (folder := tmp_path / name).mkdir()
        runs[name] = start_filter(
            start, starter, folder, robot=name, namespace=name, learner="false"
        )
    probe.until(lambda: 0.22 in sent["turtlebot3"] and 0.3 in sent["nav2"])
    assert (max(sent["turtlebot3"]), max(sent["nav2"])) == (0.22, 0.3)
    assert not running(runs["nav2"], "learner")
    if starter == "up":
        second = start("dadee", "up", "--robot=nav2", "--namespace=/nav2")
        assert second.end() == 2
        assert "it has /nav2/controller" in second.output()
    os.kill(running(runs["nav2"], "controller"), signal.SIGKILL)
    assert runs["nav2"].end() == 1
    assert "controller ended with code -9" in runs["nav2"].output()
    assert runs["turtlebot3"].poll() is None


def test_the_recorder_follows_a_chain_of_remappings_once(start, probe, tmp_path):
    robot = StandingRobot(probe, "")
    for topic in ("cmd_vel", "filtered"):
        robot.driver(Twist, topic)
    rules = ("-r", "cmd_vel_in:=cmd_vel", "-r", "cmd_vel:=filtered")
    run = start("dadee", "run", "recorder", "--ros-args", "-p", f"record:={tmp_path}/bag", *rules)
    probe.until(lambda: all(map(probe.node.count_subscribers, ("cmd_vel", "filtered"))))
    assert run.interrupt() == 0


@needs_launch
def test_a_shadow_and_a_learner_elsewhere_command_nothing(start, probe, tmp_path):
    robot = StandingRobot(probe, "", frame="base_scan")
    robot.driver(TwistStamped, "cmd_vel", 0.03)  # a base may ignore so little
    start_filter(start, "launch", tmp_path, robot="turtlebot3", shadow="true", learner="false")
    start(*LAUNCH, "learner.launch.py", "robot:=turtlebot3")
    states = probe.listen(SafetyState, "dadee/safety_state")
    probe.until(lambda: states and states[-1].nominal[0] == 0.03)
    probe.until(lambda: "learner" in probe.node.get_node_names())
    assert probe.names(probe.node.get_publishers_info_by_topic, "cmd_vel") == ["probe"]
    summary = examine(start, probe, tmp_path, "/")
    assert (summary["findings"], len(summary["nodes"])) == ([], 3)


@needs_launch
def test_the_robot_launch_file_takes_a_mode_and_a_state_folder(start, probe, tmp_path):
    robot = StandingRobot(probe, "")
    sent = robot.base(TwistStamped)
    robot.driver(TwistStamped, "cmd_vel_in")
    (file := tmp_path / "mine.yaml").write_text(json.dumps({"/**": {"ros__parameters": HUSKY}}))
    refused = start(*LAUNCH, "robot.launch.py", "mode:=filter")
    assert refused.end() != 0 and "outline is not set" in refused.output()
    start(
        *LAUNCH,
        "robot.launch.py",
        "mode:=filter",
        f"params_file:={file}",
        f"state_dir:={tmp_path / 'kept'}",
    )
    probe.until(lambda: 0.1 in sent)
    assert (tmp_path / "kept").is_dir()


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
        ("scenario:=ice", "choose from: corridor, delay, noisy, nominal"),
        ("estimator:=laplace", "Jacobians"),
    ],
)
def test_a_launch_with_bad_input_fails_by_name(argument, message, start):
    run = start(*LAUNCH, "sim.launch.py", argument)
    assert run.end() != 0
    assert message in run.output()
    assert "Traceback" not in run.output()
