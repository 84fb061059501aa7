"""The emergency stop on ROS, with each node in a process of its own."""

import subprocess
import sys

import pytest
from geometry_msgs.msg import PoseStamped, TwistStamped
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy
from standing_robot import HUSKY, PATIENT, StandingRobot
from std_srvs.srv import SetBool, Trigger

from dadee_core._ros.link import DISCOVERY_ROUND
from dadee_msgs.msg import SafetyState

SPEED = 0.03
# As `ros2 topic pub -1` does: wait for a subscription, publish, and leave a moment later.
ONCE = """
import sys, time, rclpy
from std_msgs.msg import Bool
rclpy.init()
publisher = rclpy.create_node("button").create_publisher(Bool, "emergency_stop", 10)
while not publisher.get_subscription_count():
    time.sleep(0.1)
if sys.argv[1] == "true":
    publisher.publish(Bool(data=True))
time.sleep(float(sys.argv[2]))
rclpy.shutdown()
"""


@pytest.fixture
def driving(start_node, probe):
    start_node("controller", mode="filter", **HUSKY, **PATIENT)
    robot, states = StandingRobot(probe, ""), probe.listen(SafetyState, "dadee/safety_state")
    robot.driver(TwistStamped, "cmd_vel_in", SPEED)
    probe.until(lambda: states and states[-1].command[0])
    return robot, states


def visit(probe, word, seconds):
    with subprocess.Popen([sys.executable, "-c", ONCE, word, str(seconds)]) as button:
        probe.until(lambda: button.poll() is not None)


def test_one_message_is_obeyed_and_a_reliable_reader_is_there_before_it(driving, probe):
    robot, states = driving
    ways = {
        (end.qos_profile.reliability, end.qos_profile.durability)
        for end in probe.node.get_subscriptions_info_by_topic("emergency_stop")
    }
    assert ways > {(ReliabilityPolicy.RELIABLE, DurabilityPolicy.VOLATILE)}
    visit(probe, "true", 0.1)
    probe.until(lambda: states[-1].reason == "emergency stop")
    assert not states[-1].command.any()
    robot.emergency_stop("emergency_stop", False)
    probe.until(lambda: states[-1].command[0] == SPEED)


def test_a_publisher_that_leaves_unheard_is_a_press_unless_it_stayed_a_while(driving, probe):
    _, states = driving
    visit(probe, "nothing", 3 * DISCOVERY_ROUND)
    seen = len(states)
    probe.until(lambda: len(states) > seen + 20)
    assert "emergency stop" not in {state.reason for state in states}
    visit(probe, "nothing", 0.5)
    probe.until(lambda: states[-1].reason == "emergency stop")


def test_the_service_acknowledges_and_neither_way_releases_the_other(driving, probe):
    robot, states = driving
    released = robot.emergency_stop("emergency_stop", False)
    assert probe.call(SetBool, "dadee/emergency_stop", data=True).success
    probe.until(lambda: states[-1].reason == "emergency stop")
    states.clear()
    probe.until(lambda: len(states) > 30)
    assert {state.reason for state in states} == {"emergency stop"}
    assert probe.call(SetBool, "dadee/emergency_stop", data=False).success
    probe.until(lambda: states[-1].command[0])

    released.cancel()
    robot.emergency_stop("emergency_stop", True)
    probe.until(lambda: [state.reason for state in states[-9:]] == ["emergency stop"] * 9)
    reply = probe.call(SetBool, "dadee/emergency_stop", data=False)
    assert not reply.success and "still pressed on the topic" in reply.message


def test_after_a_release_goal_mode_waits_for_a_goal_or_for_the_checkpoints_to_be_resumed(
    start_node, probe, tmp_path
):
    (world := tmp_path / "open.yaml").write_text("{obstacles: [], checkpoints: [[3, 0], [3, 3]]}")
    start_node("controller", world=world, prior="unicycle", **HUSKY, **PATIENT)
    checkpoints = start_node("checkpoints", world=world)
    robot, states = StandingRobot(probe, ""), probe.listen(SafetyState, "dadee/safety_state")
    goals = robot.publisher(PoseStamped, "goal_pose")

    def stands():
        probe.until(lambda: states[-1].reason == "no goal since the emergency stop")
        states.clear()
        probe.until(lambda: len(states) > 20)
        return not any(len(state.goal) or state.command.any() for state in states)

    def press_and_release():
        assert probe.call(SetBool, "dadee/emergency_stop", data=True).success
        probe.until(lambda: not probe.call(Trigger, "dadee/resume_checkpoints").success)
        assert probe.call(SetBool, "dadee/emergency_stop", data=False).success

    probe.until(lambda: states and len(states[-1].goal))
    press_and_release()
    assert stands()
    checkpoints.kill()
    checkpoints = start_node("checkpoints", world=world)
    probe.until(lambda: "paused by the emergency stop" in checkpoints.output())
    assert stands()
    assert probe.call(Trigger, "dadee/resume_checkpoints").success
    probe.until(lambda: list(states[-1].goal) == [3, 0])

    press_and_release()
    assert stands()
    goal = PoseStamped()
    goal.pose.position.x, goal.pose.orientation.w = 2.0, 1.0
    goals.publish(goal)
    probe.until(lambda: list(states[-1].goal) == [2, 0])
