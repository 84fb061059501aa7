"""What the nodes assume when little is set: real rclpy, a process each."""

import math
import time

import numpy as np
import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import ReliabilityPolicy
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan, PointCloud2
from standing_robot import HUSKY, PATIENT, StandingRobot

from dadee_core._ros.messages import to_seconds, to_stamp
from dadee_core._ros.node import BEST_EFFORT, LATCHED
from dadee_core.scan import Mount, Scan
from dadee_msgs.msg import DynamicsModel, SafetyState
from dadee_tools._launch.bundled import find_world
from husky_pybullet_sim._ros.sensor_publishers import scan_message, tf_message
from tf2_msgs.msg import TFMessage


@pytest.fixture
def states(probe):
    return probe.listen(SafetyState, "dadee/safety_state")


def repeat(probe, kind, topic, make):
    publisher = probe.node.create_publisher(kind, topic, 10)
    return probe.node.create_timer(0.05, lambda: publisher.publish(make()))


def odometry(child="base_link", x=0.0):
    message = Odometry(child_frame_id=child)
    message.header.stamp, message.header.frame_id = to_stamp(time.time()), "odom"
    message.pose.pose.position.x = x
    return message


def ring(radius, frame):
    scan = Scan(0.0, math.tau / 360, 0.05, 9.0, np.full(360, radius))
    return scan_message(scan, time.time(), 0.1, frame)


@pytest.mark.parametrize("sim_time", [False, True])
def test_without_an_outline_it_refuses_to_start_on_a_robot(sim_time, start_node, probe):
    probe.node.create_publisher(Clock, "/clock", 1)  # as Gazebo's
    controller = start_node("controller", mode="filter", use_sim_time=sim_time)
    assert controller.end() == 2 and "outline is not set" in controller.output()


def test_without_an_outline_it_waits_for_a_clock_and_says_so(start_node, probe, states):
    shared = {"world": find_world("couch"), "use_sim_time": True}
    controller = start_node("controller", **shared)
    probe.until(lambda: "waiting for a simulator's /clock" in controller.output())
    start_node("simulator", **shared)
    probe.until(lambda: states and states[-1].reason == "no goal")


def test_beside_our_simulator_it_is_a_husky_and_keeps_no_state(start_node, probe, states, tmp_path):
    shared = {"world": find_world("couch"), "use_sim_time": True}
    start_node("simulator", **shared)
    probe.until(lambda: probe.node.count_publishers("/clock"))
    nodes = [start_node(node, **shared) for node in ("controller", "replay_buffer")]
    probe.until(lambda: states and states[-1].reason == "no goal")
    probe.until(lambda: probe.node.count_subscribers("dadee/odom"))
    assert [node.interrupt() for node in nodes] == [0, 0]
    assert not (tmp_path / "ros_home/dadee").exists()


def test_on_a_robot_the_model_is_kept_under_ros_home(start, probe, domain, tmp_path):
    command = "dadee", "up", "--robot=turtlebot3", "--namespace=left", "--learner=false"
    run, states = start(*command), probe.listen(SafetyState, "left/dadee/safety_state")
    model = DynamicsModel(
        format_version=1, features="history", version=7, period=0.1, velocity_history=1
    )
    model.members.count, model.members.sizes, model.members.parameters = 1, [3, 9], [0.0] * 36
    learner = probe.node.create_publisher(DynamicsModel, "left/dadee/model", LATCHED)
    learner.publish(model)
    probe.until(lambda: states and states[-1].model_version == 7)
    probe.node.destroy_publisher(learner)
    run.interrupt()
    assert (tmp_path / f"ros_home/dadee/domain_{domain}/left/controller_model.npz").exists()
    began, _ = time.time(), start(*command)
    probe.until(lambda: to_seconds(states[-1].header.stamp) > began)
    assert states[-1].model_version == 7


@pytest.mark.parametrize("mode", ["goal", "filter"])
def test_it_waits_for_its_lidar_beside_a_world_and_until_that_is_placed(
    mode, start_node, probe, states
):
    start_node("controller", mode=mode, world=find_world("orchard"), **HUSKY, **PATIENT)
    StandingRobot(probe, "", scan="")
    probe.until(lambda: states and states[-1].reason == "no scan yet")
    repeat(probe, LaserScan, "scan", lambda: ring(8.0, "laser"))
    probe.until(lambda: sum("and scan_pose is not set" in state.reason for state in states) > 45)
    assert states[-1].status == SafetyState.STOPPED
    tf = probe.node.create_publisher(TFMessage, "/tf_static", LATCHED)
    tf.publish(tf_message("base_link", {"laser": Mount(x=0.2)}))
    probe.until(lambda: len(states[-1].pose))


def test_the_odometry_of_a_camera_places_the_base_and_an_obstacle_is_logged(
    start_node, probe, states
):
    controller = start_node("controller", mode="filter", footprint_radius=0.3, **PATIENT)
    StandingRobot(probe, "", odom="", scan="").driver(TwistStamped, "cmd_vel_in", 0.03)
    repeat(probe, Odometry, "odom", lambda: odometry("camera", x=1.0))
    repeat(probe, LaserScan, "scan", lambda: ring(0.36, "base_link"))
    probe.until(lambda: states and "the odometry's frame 'camera'" in states[-1].reason)
    tf = probe.node.create_publisher(TFMessage, "/tf_static", LATCHED)
    tf.publish(tf_message("base_link", {"camera": Mount(x=-0.2, z=0.4, yaw=math.pi)}))
    probe.until(lambda: len(states[-1].pose))
    x, y, yaw = states[-1].pose
    assert (x, y, abs(yaw)) == pytest.approx((0.8, 0, math.pi), abs=1e-3)
    probe.until(lambda: "stopped: keeping clear of 'scan'" in controller.output())


def test_tf_goes_on_localising_after_a_pose_has_come(start_node, probe, states):
    options = {"world": find_world("orchard"), "localization": True, "use_scan": "never"}
    start_node("controller", **options, **HUSKY, **PATIENT)
    repeat(probe, Odometry, "odom", odometry)

    def fix():
        message = PoseWithCovarianceStamped()
        message.header.stamp, message.header.frame_id = to_stamp(time.time()), "map"
        message.pose.pose.position.x = 100.0
        return message

    poses = repeat(probe, PoseWithCovarianceStamped, "localization_pose", fix)
    probe.until(lambda: states and list(states[-1].pose[:1]) == [pytest.approx(100)])
    poses.cancel()
    repeat(probe, TFMessage, "/tf", lambda: tf_message("map", {"odom": Mount(x=101)}, time.time()))
    probe.until(lambda: list(states[-1].pose[:1]) == [pytest.approx(101)])


def test_clouds_are_read_as_reliably_as_all_their_publishers_allow(start_node, probe):
    def reader():
        ends = probe.node.get_subscriptions_info_by_topic("depth")
        return [end.qos_profile.reliability for end in ends]

    start_node("controller", mode="filter", cloud_topics="[depth]", **HUSKY)
    probe.node.create_publisher(PointCloud2, "depth", 1)
    probe.until(lambda: reader() == [ReliabilityPolicy.RELIABLE])
    probe.node.create_publisher(PointCloud2, "depth", BEST_EFFORT)
    probe.until(lambda: reader() == [ReliabilityPolicy.BEST_EFFORT])


def test_on_a_clock_of_one_kilohertz_no_period_has_two_ticks(start_node, probe, states):
    start_node("controller", mode="filter", use_sim_time=True, **HUSKY)
    clock = probe.node.create_publisher(Clock, "/clock", 10)
    probe.until(lambda: states and clock.get_subscription_count())
    for tick in range(1000, 9000):
        clock.publish(Clock(clock=to_stamp(tick / 1000)))
        time.sleep(0.001)
    probe.until(lambda: to_seconds(states[-1].header.stamp) > 8.8)
    running = (state for state in states if state.reason == "no odometry yet")
    periods = [round(to_seconds(state.header.stamp) * 1000) // 100 for state in running]
    periods = [period for period in periods if period > 12]
    assert len(periods) == len(set(periods)) > 40
