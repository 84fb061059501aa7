"""The controller among other people's nodes: their types, their QoS and their parameter file."""

import re

import pytest
from geometry_msgs.msg import Twist, TwistStamped
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy
from standing_robot import HUSKY, PATIENT, StandingRobot

from dadee_core._ros.link import profiles


def test_the_input_is_read_in_whichever_type_is_published(start, start_node, probe):
    sent = StandingRobot(probe, "").base(TwistStamped)
    start_node("controller", mode="filter", **HUSKY, **PATIENT)
    for kind, speed in ((Twist, 0.1), (TwistStamped, 0.2)):
        message = kind()
        getattr(message, "twist", message).linear.x = speed
        publisher = probe.node.create_publisher(kind, "cmd_vel_in", 10)
        timer = probe.node.create_timer(0.05, lambda p=publisher, m=message: p.publish(m))
        probe.until(lambda speed=speed: speed in sent)
        probe.node.destroy_timer(timer)
        probe.node.destroy_publisher(publisher)
    assert set(sent) <= {0, 0.1, 0.2}


def test_a_shared_file_and_its_qos_overrides_reach_a_single_node(start, probe, tmp_path):
    (tmp_path / "robot.yaml").write_text("""
/**: {ros__parameters: {robot_base_frame: base_link}}
amcl: {ros__parameters: {alpha1: 0.2}}
controller:
  ros__parameters:
    mode: filter
    footprint_radius: 0.3
    max_speed: "0.2"
    qos_overrides:
      /odom: {subscription: {reliability: reliable}}
      /cmd_vel: {publisher: {durability: transient_local}}
""")
    run = start(
        "dadee", "run", "controller", "--ros-args", "--params-file", tmp_path / "robot.yaml"
    )
    node = probe.node
    probe.until(lambda: node.count_subscribers("/scan") and node.count_subscribers("/odom"))
    probe.until(lambda: node.count_publishers("/cmd_vel"))
    odom, scan = (
        node.get_subscriptions_info_by_topic(t)[0].qos_profile for t in ("/odom", "/scan")
    )
    assert odom.reliability == ReliabilityPolicy.RELIABLE != scan.reliability
    sent = node.get_publishers_info_by_topic("/cmd_vel")[0].qos_profile
    assert sent.durability == DurabilityPolicy.TRANSIENT_LOCAL
    assert "skipping 'robot_base_frame'" in run.output()


@pytest.mark.parametrize(
    ("policy", "cause"), [("reliabilty:=reliable", "'reliability'"), ("reliability:=sure", "sure")]
)
def test_a_bad_qos_override_is_refused(policy, cause, start, tmp_path):
    name, value = policy.split(":=")
    text = f"/**: {{ros__parameters: {{qos_overrides./odom.subscription.{name}: {value}}}}}"
    (file := tmp_path / "qos.yaml").write_text(text)
    run = start("dadee", "run", "replay_buffer", "--ros-args", "--params-file", file)
    assert (run.end(), cause in run.output()) == (2, True)


@pytest.mark.parametrize(
    ("chosen", "named"),
    [("", ["DEFAULT"]), ("UDPv4", ["UDPv4"]), ("LARGE_DATA?max_msg_size=1MB", [])],
)
def test_the_dds_profile_never_hides_the_users_transports(chosen, named, monkeypatch):
    monkeypatch.setenv("FASTDDS_BUILTIN_TRANSPORTS", chosen)
    assert re.findall(r">(\w+)</builtinTransports>", profiles()) == named
