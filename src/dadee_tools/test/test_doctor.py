"""Each fault on a live graph, and the finer points of the rules on plain values."""

import json
import signal
import time
from contextlib import suppress
from pathlib import Path

import pytest
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from standing_robot import PATIENT, StandingRobot, examine

from dadee_core._ros.node import LATCHED
from dadee_msgs.msg import SafetyState
from dadee_tools._bags.message_types import CLOUD, PLAIN, STAMPED, STATE
from dadee_tools._doctor.command import summarise
from dadee_tools._doctor.graph import End, Graph, Step
from dadee_tools._doctor.rules import findings, notes


@pytest.fixture
def doctor(start, probe, tmp_path):
    """Starts nodes in /r, given as their name and ROS arguments; returns each finding's text."""

    def look(*nodes, namespace="/r"):
        shared = [f"-p {name}:={value}" for name, value in PATIENT.items()]
        shared.append("-p footprint_radius:=0.3")
        for node in nodes:
            name, _, own = node.partition(" ")
            arguments = f"-r __ns:=/r -p mode:=filter {' '.join(shared)} {own}"
            start("dadee", "run", name, "--ros-args", *arguments.split())
        probe.until(lambda: probe.node.count_publishers("/r/diagnostics") == len(nodes))
        found = examine(start, probe, tmp_path, namespace)["findings"]
        return {(one["code"], one["subject"]): f"{one['problem']} {one['cure']}" for one in found}

    return look


def test_wrong_types_and_missing_sensors_are_named_under_their_remapped_names(
    doctor, probe, tmp_path
):
    robot = StandingRobot(probe, "/r", odom="", scan="front_scan")
    robot.publisher(Odometry, "wheels")
    robot.base(Twist, "to_mux")
    for topic in ("joy", "applied"):
        robot.driver(Twist, topic)
    rules = "-r odom:=wheels -r cmd_vel:=to_mux -r cmd_vel_in:=joy -r __node:=guard"
    found = doctor(f"controller {rules} -p applied_topic:=applied -p input_type:=same")
    assert "enable_stamped_cmd_vel to false. If" in found.pop(("wrong_type", "/r/to_mux"))
    assert "input_type to plain" in found.pop(("wrong_type", "/r/joy"))
    assert "applied_topic must have" in found.pop(("wrong_type", "/r/applied"))
    assert "/probe does not publish" in found.pop(("silent", "/r/wheels"))
    assert "/r/front_scan" in found.pop(("unpublished", "/r/scan"))
    assert "no odometry yet" in found.pop(("stopped", "/r/guard"))
    assert not found
    learnt = json.loads((tmp_path / "summary.json").read_text())["learnt"]
    assert learnt.startswith("no model yet; assumed: answers")
    assert "is all there is" in json.loads((tmp_path / "summary.json").read_text())["odometry"]


def test_qos_a_rival_and_nodes_that_disagree_are_named(doctor, probe):
    robot = StandingRobot(probe, "/r")
    robot.base(TwistStamped, qos=LATCHED)
    robot.publisher(TwistStamped, "cmd_vel", LATCHED)
    robot.driver(TwistStamped, "cmd_vel_in")
    robot.emergency_stop("emergency_stop", True)
    found = doctor("controller", "replay_buffer -p rate:=20 -p use_sim_time:=true -r odom:=ekf")
    assert "volatile publisher" in found.pop(("qos_mismatch", "/r/cmd_vel"))
    assert "/probe also publishes" in found.pop(("second_publisher", "/r/cmd_vel"))
    assert "10.0 in controller, 20.0 in replay_buffer" in found.pop(("disagreement", "rate"))
    assert "'/r/ekf' in replay_buffer" in found.pop(("disagreement", "odom"))
    assert "true in /r/replay_buffer" in found.pop(("sim_time", "use_sim_time"))
    assert "emergency stop. Release it" in found.pop(("stopped", "/r/controller"))
    assert not found


def test_an_inactive_controller_with_no_clock_and_no_base_is_named(doctor, probe):
    StandingRobot(probe, "/r").base(TwistStamped, "base/cmd_vel")
    found = doctor("controller -p autostart:=false -p use_sim_time:=true", "replay_buffer")
    assert "lifecycle set /r/controller configure" in found.pop(("inactive", "/r/controller"))
    assert "nothing comes on /clock" in found.pop(("sim_time", "/clock"))
    assert "/r/base/cmd_vel" in found.pop(("no_listener", "/r/cmd_vel"))
    assert set(found) == {("unpublished", "/r/cmd_vel_in"), ("sim_time", "use_sim_time")}


def test_stamps_on_another_clock_and_a_second_controller_are_named(doctor, probe):
    robot = StandingRobot(probe, "/r", lag=3600)
    robot.base(TwistStamped)
    robot.publisher(TwistStamped, "cmd_vel_in")
    found = doctor("controller", "controller")
    for topic in ("/r/odom", "/r/scan"):
        behind = found.pop(("sim_time", topic)).partition(" s behind")[0].split()[-1]
        assert float(behind) == pytest.approx(3600, abs=2)
    assert "2 controllers" in found.pop(("duplicate", "/r/dadee/safety_state"))
    assert set(found) == {("second_publisher", "/r/cmd_vel"), ("stopped", "/r/controller")}


def test_a_stack_in_another_namespace_is_found(doctor):
    assert "--namespace /r," in doctor("controller", namespace="")["other_namespace", "/"]


def has_joined(process):
    """Whether it has opened DDS's sockets. The graph itself may say so seconds later."""
    for file in Path(f"/proc/{process.pid}/fd").iterdir():
        with suppress(FileNotFoundError):  # it opens and closes files meanwhile
            if file.readlink().name.startswith("socket:"):
                return True
    return False


def test_a_stack_in_another_namespace_is_found_even_if_it_comes_late(start, probe):
    run = start("dadee", "doctor", "--namespace", "/r")
    probe.until(lambda: has_joined(run))
    time.sleep(3)
    probe.node.create_publisher(SafetyState, "dadee/safety_state", 1)
    assert run.end() == 1
    assert "no controller in /r, but there is in /." in run.output()


@pytest.mark.parametrize("late", ["controller", "replay_buffer"])
def test_a_node_that_is_discovered_late_is_not_taken_for_absent(
    late, start_node, start, probe, tmp_path
):
    nodes = {
        name: start_node(name, mode="filter", footprint_radius=0.3)
        for name in ("controller", "replay_buffer")
    }
    probe.until(lambda: probe.node.count_publishers("/diagnostics") == len(nodes))
    nodes[late].send_signal(signal.SIGSTOP)
    try:
        run = start("dadee", "doctor", "--listen", 0.5, "--out", tmp_path)
        probe.until(lambda: has_joined(run))
        time.sleep(3)
    finally:
        nodes[late].send_signal(signal.SIGCONT)
    run.end()
    assert json.loads((tmp_path / "summary.json").read_text())["nodes"].keys() == nodes.keys()


def healthy(**settings):
    kinds = {"/odom": "nav_msgs/msg/Odometry", "/scan": "sensor_msgs/msg/LaserScan", "/in": STAMPED}
    graph = Graph("/", nodes={"controller": "/controller"}, lifecycle="active", seconds=1.0)
    graph.settings["controller"] = {"mode": "filter"} | settings
    for topic, kind in kinds.items():
        graph.publishers.append(End(topic, "/robot", kind))
        graph.subscriptions.append(End(topic, "/controller", kind))
    graph.publishers += [End("/cmd_vel", "/controller", STAMPED), End("/s", "/controller", STATE)]
    graph.subscriptions.append(End("/cmd_vel", "/robot", STAMPED))
    graph.counts, graph.steps = {"/odom": 20, "/scan": 5}, [Step(0, False, "", False)]
    return graph


def codes(graph):
    return [(finding.code, finding.subject) for finding in findings(graph)]


def test_an_empty_graph_and_a_mute_controller_are_faults():
    assert codes(Graph("/")) == [("no_controller", "/")]
    graph = healthy()
    graph.steps = []
    assert codes(graph) == [("unresponsive", "/controller")]


@pytest.mark.parametrize(
    ("stops", "problem"),
    [("110", ""), ("0100", "stopped at 1 of 4 steps"), ("001", "is stopped"), ("1", "is stopped")],
)
def test_a_passing_stop_counts_unless_it_was_there_at_first(stops, problem):
    graph = healthy()
    graph.steps = [Step(0, stop == "1", "stale scan: 1 s old", False) for stop in stops]
    expected = [f"The controller {problem}: stale scan: 1 s old."] * bool(problem)
    assert [finding.problem for finding in findings(graph)] == expected


@pytest.mark.parametrize(("moving", "expected"), [(False, []), (True, [("silent", "/out")])])
def test_a_mux_may_be_silent_only_while_nothing_drives(moving, expected):
    graph = healthy(applied_topic="out")
    graph.subscriptions.insert(0, End("/out", "/controller", STAMPED))
    graph.publishers.append(End("/out", "/mux", STAMPED))
    graph.steps = [Step(0, False, "", moving)]
    assert codes(graph) == expected


def test_an_emergency_stop_must_be_published_once_it_has_been_named():
    for topic, expected in (("/emergency_stop", []), ("/red", [("unpublished", "/red")])):
        graph = healthy()
        graph.subscriptions.append(End(topic, "/controller", "std_msgs/msg/Bool"))
        assert codes(graph) == expected
        assert any(topic in note for note in notes(graph)) == (not expected)


def test_unstamped_odometry_is_named():
    graph = healthy()
    graph.unstamped = {"/odom", "/scan"}
    assert codes(graph) == [("unstamped", "/odom")]


def test_each_of_several_sensors_must_speak_and_one_that_has_failed_is_a_fault():
    graph = healthy(cloud_topics=["a", "b"])
    graph.subscriptions += [End(topic, "/controller", CLOUD) for topic in ("/a", "/b")]
    graph.publishers.append(End("/b", "/camera", CLOUD))
    graph.steps = [Step(0, False, "", True, "stale cloud on b: 2.00 s old")]
    assert codes(graph) == [
        ("unpublished", "/a"),
        ("silent", "/b"),
        ("sensor_failed", "/controller"),
    ]


def test_a_masked_rear_is_a_note_until_it_holds_the_robot():
    graph, reason = healthy(), "the lidar cannot see behind: …; set scan_nan to clear"
    graph.remarks = {"blind behind": reason}
    assert (codes(graph), "scan_nan" in " ".join(notes(graph))) == ([], True)
    graph.steps = [Step(0, False, reason, False)]
    assert codes(graph) == [("convention", "scan_nan")]


def test_the_controllers_warning_is_a_note_and_no_fault():
    graph = healthy()
    graph.steps = [Step(0, False, "", True, "the odometry jumped")]
    assert not findings(graph)
    assert "The controller warns: the odometry jumped." in notes(graph)


@pytest.mark.parametrize("stopped", [True, False])
@pytest.mark.parametrize(
    ("words", "code"),
    [
        ("the lidar is frozen", "frozen"),
        ("the encoders are dead", "dead_encoders"),
        ("the base does not answer", "no_answer"),
        ("the lidar points the wrong way", "wrong_way"),
    ],
)
def test_a_fault_of_the_motion_is_passed_on_once_from_a_reason_or_a_warning(words, code, stopped):
    graph = healthy()
    graph.steps = [Step(0, stopped, words * stopped, False, words * (not stopped))]
    (finding,) = findings(graph)
    assert (finding.code, finding.problem) == (code, f"The controller says: {words}.")
    assert words not in " ".join(notes(graph))


def test_without_a_controller_the_odometry_is_said_to_be_unchecked():
    summary = summarise(Graph("/"))
    assert summary["odometry"] is None
    assert "not checked" in summary["notes"][0]


def test_doubt_and_limits_that_are_taken_on_trust_are_notes():
    graph = healthy(dynamics="unicycle")
    graph.steps = [Step(0, False, "", True, doubt=0.5)]
    assert not findings(graph)
    for words in ("borne the model out", "max_acceleration"):
        assert words in " ".join(notes(graph))
        assert words not in " ".join(notes(healthy(dynamics="learnt")))


def test_a_recorder_or_an_echo_is_no_base():
    graph = healthy()
    graph.subscriptions[-1:] = [
        End("/cmd_vel", "/rosbag2_recorder", STAMPED),
        End("/cmd_vel", "/_ros2cli_7", PLAIN),
    ]
    assert codes(graph) == [("no_listener", "/cmd_vel")]


def test_the_summary_keeps_every_key_of_its_first_version():
    sample = json.loads((Path(__file__).parent / "samples" / "doctor_v1.json").read_text())
    graph = healthy()
    graph.counts.clear()
    summary = summarise(graph)
    assert summary.keys() >= sample.keys()
    assert summary["findings"][0].keys() >= sample["findings"][0].keys()
    assert summary["topics"]["odom"].keys() >= sample["topics"]["odom"].keys()
