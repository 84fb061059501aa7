"""Single nodes and small groups of them: real rclpy, a process each."""

import math
import time

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Point, PoseStamped, Twist, TwistStamped
from matplotlib.path import Path as Outline
from nav_msgs.msg import Odometry
from standing_robot import HUSKY, PATIENT
from visualization_msgs.msg import MarkerArray

from cbf_controller.decision import Status
from dadee_core._ros.messages import to_seconds
from dadee_core._ros.node import LATCHED
from dadee_core.model import _from_message
from dadee_msgs.msg import DynamicsModel, GroundTruth, Progress, SafetyState
from dadee_msgs.srv import GetCheckpoints, GetModel, GetTransitions, SetCheckpoints
from dadee_tools._launch.bundled import find_world

COUCH = find_world("couch")
UNSEEING = HUSKY | {"world": COUCH, "use_scan": "never"}
SIMULATED = {"world": COUCH, "use_sim_time": True}


def test_the_status_numbers_of_the_message_are_those_of_the_code():
    assert all(getattr(SafetyState, status.name) == status for status in Status)


@pytest.mark.parametrize(
    "order",
    [
        ("controller", "learner", "checkpoints", "replay_buffer", "simulator"),
        ("simulator", "checkpoints", "replay_buffer", "learner", "controller"),
    ],
    ids=["simulator last", "controller last"],
)
def test_nodes_started_in_any_order_learn_and_drive(order, start_node, probe):
    processes = []
    for node in order:
        processes.append(start_node(node, **SIMULATED))
        probe.until(lambda node=node: node in probe.node.get_node_names())
    states = probe.listen(SafetyState, "dadee/safety_state")
    truths = probe.listen(GroundTruth, "dadee/ground_truth")
    progress = probe.listen(Progress, "dadee/progress", LATCHED)
    probe.until(
        lambda: progress and progress[-1].reached and states and states[-1].model_version > 2
    )
    assert truths[-1].contacts == 0

    late = probe.listen(DynamicsModel, "dadee/model", LATCHED)
    probe.until(lambda: late)
    assert _from_message(late[0]).members.count == 5
    assert probe.call(GetModel, "dadee/get_model").model.version >= late[0].version

    whole = probe.call(GetTransitions, "dadee/get_transitions")
    rest = probe.call(GetTransitions, "dadee/get_transitions", since=10, buffer_id=whole.buffer_id)
    other = probe.call(GetTransitions, "dadee/get_transitions", since=10, buffer_id="restarted")
    assert len(whole.stamps) == whole.next == len(whole.features) / 14
    assert (rest.stamps[0], other.stamps[0]) == (whole.stamps[10], whole.stamps[0])

    listeners = probe.names(probe.node.get_subscriptions_info_by_topic, "/dadee/ground_truth")
    assert listeners == ["probe"]
    assert [process.interrupt() for process in processes] == [0] * 5
    assert not any("Traceback" in process.output() for process in processes)


class RobotWithGoal:
    """Odometry on the wall clock from a robot at the start of the couch world, and a goal."""

    def __init__(self, probe, goal_frame="odom", speed=0.0, goal=(2.0, 0.0)):
        self.sends_odometry, self.sends_goal, self.goal_frame = True, True, goal_frame
        self._node, self._speed, self._began = probe.node, speed, time.time()
        self._goal = goal
        self._odometry = probe.node.create_publisher(Odometry, "odom", 10)
        self._goals = probe.node.create_publisher(PoseStamped, "goal_pose", 10)
        probe.node.create_timer(0.03, self._publish)

    def _publish(self):
        odometry, goal = Odometry(), PoseStamped()
        odometry.header.stamp = self._node.get_clock().now().to_msg()
        odometry.header.frame_id, odometry.pose.pose.position.y = "odom", -2.4
        odometry.pose.pose.position.x = self._speed * (
            to_seconds(odometry.header.stamp) - self._began
        )
        goal.header.frame_id = self.goal_frame
        goal.pose.position.x, goal.pose.position.y = self._goal
        if self.sends_goal:
            self._goals.publish(goal)
        if self.sends_odometry:
            self._odometry.publish(odometry)


@pytest.mark.parametrize("stamped", [True, False])
def test_stale_odometry_and_shutdown_send_zero(stamped, start_node, probe):
    controller = start_node(
        "controller", **UNSEEING, prior="unicycle", enable_stamped_cmd_vel=stamped
    )
    robot = RobotWithGoal(probe)
    commands = probe.listen(TwistStamped if stamped else Twist, "cmd_vel")
    states = probe.listen(SafetyState, "dadee/safety_state")

    def moving():
        return commands and (commands[-1].twist if stamped else commands[-1]) != Twist()

    probe.until(lambda: states and moving())
    robot.sends_odometry = False
    probe.until(lambda: "stale odometry" in states[-1].reason and not moving())
    robot.sends_odometry = True
    probe.until(moving)
    assert controller.interrupt() == 0
    probe.until(lambda: states[-1].reason == "shutting down" and not moving())


def test_only_a_goal_that_comes_while_the_controller_is_active_is_driven(start_node, probe):
    controller = start_node("controller", **UNSEEING, prior="unicycle", autostart=False, **PATIENT)
    robot, states = RobotWithGoal(probe), probe.listen(SafetyState, "dadee/safety_state")

    def until_steps(count):
        states.clear()
        probe.until(lambda: len(states) >= count)

    probe.until(lambda: "goal ignored: the controller is unconfigured" in controller.output())
    assert probe.change_state("configure")
    for _ in range(2):  # the second time, it has also had a goal from before
        until_steps(5)
        robot.sends_goal = False
        until_steps(5)
        assert probe.change_state("activate")
        until_steps(15)
        assert not any(state.command.any() or len(state.goal) for state in states)
        assert states[-1].reason == "nothing was asked since the controller was activated"
        robot.sends_goal = True
        probe.until(lambda: states[-1].command.any())
        assert probe.change_state("deactivate")


def test_checkpoints_get_the_robot_going_after_each_activation(start_node, probe):
    start_node("checkpoints", world=COUCH)
    start_node("controller", **UNSEEING, prior="unicycle", autostart=False, **PATIENT)
    RobotWithGoal(probe).sends_goal = False
    states = probe.listen(SafetyState, "dadee/safety_state")
    assert probe.change_state("configure")
    for _ in range(2):
        probe.until(lambda: states and "inactive" in states[-1].reason)
        assert probe.change_state("activate")
        probe.until(lambda: states[-1].command.any())
        assert states[-1].goal.tolist() == [2.078, 1.2]
        assert probe.change_state("deactivate")


def test_a_stopped_clock_sends_zero_and_a_restarted_one_is_followed(start_node, probe):
    simulator = start_node("simulator", **SIMULATED)
    start_node("controller", **SIMULATED), start_node("checkpoints", **SIMULATED)
    states = probe.listen(SafetyState, "dadee/safety_state")
    probe.until(lambda: states and states[-1].command.any() and states[-1].header.stamp.sec > 3)
    simulator.kill()
    probe.until(lambda: "/clock" in states[-1].reason)
    assert not states[-1].command.any()
    start_node("simulator", **SIMULATED)
    probe.until(lambda: states[-1].command.any())


def test_a_foreign_goal_and_a_bad_model_are_refused_with_the_reason(start_node, probe):
    start_node("controller", **UNSEEING)
    robot = RobotWithGoal(probe, goal_frame="map")
    states = probe.listen(SafetyState, "dadee/safety_state")
    probe.until(lambda: states and "frame 'map'" in states[-1].reason)
    assert not any(state.command.any() for state in states)

    robot.goal_frame = "odom"
    diagnostics = probe.listen(DiagnosticArray, "diagnostics")
    model = DynamicsModel(
        format_version=1, features="history", version=3, period=0.1, velocity_history=1
    )
    model.members.count, model.members.sizes, model.members.parameters = 1, [3, 9], [math.nan] * 36
    probe.node.create_publisher(DynamicsModel, "dadee/model", LATCHED).publish(model)
    probe.until(lambda: any("not finite" in d.status[0].message for d in diagnostics))
    assert states[-1].model_version == 0

    markers = probe.listen(MarkerArray, "dadee/markers")
    wanted = {"obstacles", "footprint", "goal", "trail", "wish", "command", "status"}
    wanted |= {"stop", "stop_spread", "occupied", "free", "movers", "given_way"}
    probe.until(lambda: {marker.ns for array in markers for marker in array.markers} == wanted)
    assert {marker.header.frame_id for marker in markers[-1].markers} == {"odom"}


def test_the_markers_show_each_members_stop_within_the_spread_until_a_halt(start_node, probe):
    start_node("controller", **UNSEEING, prior="unicycle", **PATIENT)
    robot, arrays = RobotWithGoal(probe), probe.listen(MarkerArray, "dadee/markers")

    def shown(name):
        markers = (marker for array in arrays[-1:] for marker in array.markers)
        drawn = [m for m in markers if m.ns == name and m.action == m.ADD]
        return np.array([(point.x, point.y) for marker in drawn for point in marker.points])

    probe.until(lambda: len(shown("stop")))
    members, spread = shown("stop"), shown("stop_spread")
    assert (len(members), len(spread)) == (6 * 8, 5)  # the prior has six members
    assert np.linalg.norm(members[0] - members[1]) == pytest.approx(1.01)
    assert np.linalg.norm(members.mean(axis=0) - (0, -2.4)) < 0.5
    assert Outline(spread).contains_points(members).all()
    robot.goal_frame = "map"
    probe.until(lambda: not len(shown("stop")) and not len(shown("stop_spread")))


def test_a_confidence_that_cannot_be_met_is_published_with_the_miss_rate(
    start_node, probe, tmp_path
):
    """The robot rolls on at twice its bound, while it is trusted to do as it is told."""
    (world := tmp_path / "open.yaml").write_text("obstacles: []")
    start_node(
        "controller",
        **UNSEEING | PATIENT | {"world": world, "dynamics": "unicycle", "max_speed": 0.3},
    )
    RobotWithGoal(probe, speed=0.6, goal=(500.0, -2.4))
    states = probe.listen(SafetyState, "dadee/safety_state")
    diagnostics = probe.listen(DiagnosticArray, "diagnostics")
    probe.until(lambda: diagnostics and "is not met" in diagnostics[-1].status[0].message)
    status = diagnostics[-1].status[0]
    values = {entry.key: entry.value for entry in status.values}
    assert (status.level, values["risk asked for"]) == (status.WARN, "0.05")
    assert "the robot overran" in status.message
    probe.until(lambda: any(state.warning == status.message for state in states))
    state = next(state for state in states if state.warning == status.message)
    assert float(values["miss rate"]) == pytest.approx(state.miss_rate, abs=1e-4)
    assert state.miss_rate > 0.5


def test_checkpoints_take_a_new_list_and_keep_it_when_the_next_is_bad(start_node, probe):
    start_node("checkpoints", world=COUCH)
    goals = probe.listen(PoseStamped, "goal_pose")
    probe.until(lambda: goals)
    assert goals[0].pose.position == Point(x=2.078, y=1.2)

    points = [Point(x=-2.0, y=0.0), Point(x=2.0, y=0.0)]
    assert probe.call(SetCheckpoints, "dadee/set_checkpoints", checkpoints=points).success
    probe.until(lambda: goals[-1].pose.position == points[0])
    refusal = probe.call(SetCheckpoints, "dadee/set_checkpoints", checkpoints=[Point()])
    assert not refusal.success
    assert "inside 'couch'" in refusal.message
    assert probe.call(GetCheckpoints, "dadee/get_checkpoints").checkpoints == points


def test_a_round_that_never_ends_holds_up_neither_control_nor_shutdown(start_node, probe):
    learner = start_node("learner", epochs=10_000, batch_size=1)
    probe.until(lambda: "learner" in probe.node.get_node_names())
    for node in ("simulator", "replay_buffer", "controller", "checkpoints"):
        start_node(node, **SIMULATED)
    states = probe.listen(SafetyState, "dadee/safety_state")
    probe.until(lambda: sum(state.exploring for state in states) > 80)
    assert states[-1].model_version == 0
    assert learner.interrupt() == 0
    assert "Traceback" not in learner.output()


@pytest.mark.parametrize(
    ("parameters", "message"),
    [({"rate": 20}, "'rate' is 10 here but 20"), ({"features": "pose"}, "here but 'pose'")],
)
def test_a_learner_refuses_a_buffer_with_other_settings(parameters, message, start_node):
    start_node("replay_buffer", **parameters)
    learner = start_node("learner")
    assert learner.end() == 2
    assert message in learner.output()


@pytest.mark.parametrize(
    ("node", "parameters", "message"),
    [
        ("controller", {"world": COUCH, "confidence": 1.5}, "'confidence' must be"),
        ("controller", {"world": COUCH, "max_sped": 0.2}, "did you mean 'max_speed'"),
        ("controller", {"world": COUCH, "footprint": "[1, 0.5]"}, "footprint"),
        ("controller", HUSKY | {"use_scan": "never"}, "'world' is not set"),
        ("checkpoints", {"world": "absent.yaml"}, "absent.yaml: cannot be read"),
        ("simulator", {"world": __file__}, "test_nodes.py"),
        ("replay_buffer", {"capacity": "many"}, "'capacity' must be an integer"),
        ("replay_buffer", {"use_sim_time": "maybe"}, "use_sim_time"),
        ("learner", {"estimator": "gp"}, "a GP predicts from all its training data"),
        ("learner", {"estimator": "magic"}, "'estimator' cannot be 'magic'"),
    ],
)
def test_bad_input_is_refused_at_start_by_name(node, parameters, message, start_node):
    process = start_node(node, **parameters)
    assert process.end() == 2
    assert message in process.output()
    assert "Traceback" not in process.output()
