"""A simulation or a replay drives no real base, unless it is told to."""

from pathlib import Path

import pytest
import rclpy
from commands import LAUNCH, needs_launch, running
from geometry_msgs.msg import TwistStamped

from dadee_msgs.msg import SafetyState

BAG = Path(__file__).parent / "samples" / "bag_v1"


@pytest.fixture
def base(probe):
    """Makes a node that only takes commands, as a motor driver does. Returns what it is sent."""
    nodes = []

    def make(topic="cmd_vel"):
        nodes.append(node := rclpy.create_node("motors", context=probe.node.context))
        node.create_subscription(TwistStamped, topic, (commands := []).append, 100)
        probe.add(node)
        return commands

    yield make
    for node in nodes:
        node.destroy_node()


def moves(commands):
    return any(one.twist.linear.x or one.twist.angular.z for one in commands)


@pytest.mark.parametrize("starter", ["up", pytest.param("launch", marks=needs_launch)])
def test_a_simulation_ends_beside_a_base_and_does_not_move_it(starter, base, start, probe):
    commands = base()
    run = start("dadee", "up") if starter == "up" else start(*LAUNCH, "sim.launch.py")
    probe.until(lambda: run.poll() is not None)
    assert run.returncode and not moves(commands)
    assert "a real base may take its commands: /motors, on /cmd_vel" in run.output()


def test_a_base_that_comes_later_is_left_standing_and_a_watcher_is_no_base(base, start, probe):
    probe.listen(SafetyState, "dadee/safety_state")
    watched, run = probe.listen(TwistStamped, "cmd_vel"), start("dadee", "up")
    probe.until(lambda: moves(watched))
    commands = base()
    probe.until(lambda: run.poll() is not None)
    assert run.returncode == 2 and not moves(commands)


def test_a_simulation_drives_a_base_when_it_is_told_to(base, start, probe):
    commands, _ = base(), start("dadee", "up", "--set=drive_base=true")
    probe.until(lambda: moves(commands))


@pytest.mark.parametrize("starter", ["up", pytest.param("launch", marks=needs_launch)])
def test_a_simulation_has_no_peers_on_other_machines(starter, start, probe, monkeypatch):
    monkeypatch.setenv("ROS_STATIC_PEERS", "127.0.0.1")
    monkeypatch.setenv("ROS_DISCOVERY_SERVER", ";")
    run = start("dadee", "up") if starter == "up" else start(*LAUNCH, "sim.launch.py")
    probe.until(lambda: "lap 1" in run.output())
    environment = Path(f"/proc/{running(run, 'controller')}/environ").read_text()
    assert "ROS_DOMAIN_ID" in environment
    assert "ROS_STATIC_PEERS" not in environment and "ROS_DISCOVERY_SERVER" not in environment


def test_a_replay_ends_beside_a_base_unless_it_is_told_to_drive(base, start, probe):
    commands, play = base("/moved"), ("dadee", "bag", "play", BAG, "--rate=5")
    harmless = start(*play)
    probe.until(lambda: harmless.poll() is not None)
    assert harmless.returncode == 0
    refused = start(*play, "--remap", "/cmd_vel:=/moved")
    probe.until(lambda: refused.poll() is not None)
    assert (refused.returncode, commands) == (2, [])
    assert "could drive a real base: /motors, on /moved" in refused.output()
    start(*play, "--remap", "/cmd_vel:=/moved", "--drive-base")
    probe.until(lambda: moves(commands))


def test_a_replay_does_not_drive_a_base_through_a_filter(base, start, start_node, probe):
    base()
    start_node("controller", mode="filter", footprint_radius=0.3)
    probe.until(lambda: probe.node.count_publishers("cmd_vel"))
    play = "--topics", "/cmd_vel", "--remap", "/cmd_vel:=/cmd_vel_in"
    run = start("dadee", "bag", "play", BAG, *play)
    probe.until(lambda: run.poll() is not None)
    assert run.returncode == 2 and "/motors, on /cmd_vel" in run.output()
