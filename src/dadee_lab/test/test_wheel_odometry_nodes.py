"""The nodes, each in its own process, in front of a robot whose wheels overstate its motion."""

import math
from dataclasses import replace

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry, Path
from standing_robot import PATIENT, examine
from visualization_msgs.msg import MarkerArray

from dadee_core._geometry.planar import Placement, planar_pose
from dadee_core._ros.messages import to_seconds, write_pose
from dadee_core.world import World
from dadee_lab._robots.plain_robot_node import PlainRobotNode
from dadee_lab._robots.random_hall import rectangle
from dadee_lab._robots.traits import Traits
from dadee_msgs.msg import SafetyState
from dadee_msgs.srv import GetTransitions

SCALE = 1.35
ROBOT = Traits(
    time_step=0.01, gains=(1, 1), veer=0, odometry_scales=(SCALE, SCALE), scan_pose=(0, 0, 0)
)
ROBOT = replace(ROBOT, max_speed=0.6, mast=(0, 0, 0))
HALL = World((rectangle("hall", 1 + 0j, (9, 7), keep="inside"), rectangle("box", 2 + 2.5j, (1, 1))))
TOLD = PATIENT | {"use_sim_time": True, "enable_stamped_cmd_vel": False, "max_speed": 0.6}
OWN = {"footprint": list(ROBOT.footprint), "scan_placement": "scan_pose", "use_scan": "always"}


@pytest.fixture
def truths(probe):
    """Runs the robot at twice real time, or slower while the controller is behind.

    Holds its true pose under each stamp, in ms.
    """
    node, poses = PlainRobotNode(ROBOT, HALL, 40, context=probe.node.context), {}
    states = probe.listen(SafetyState, "dadee/safety_state")

    def advance():
        is_behind = states and node.time - to_seconds(states[-1].header.stamp) > 0.15
        for _ in range(1 if is_behind else 4):
            node.advance(node.time + 0.005)
            poses[round(1000 * node.time)] = node._robot.ground_truth().pose

    probe.node.executor.add_node(node)
    probe.node.create_timer(0.02, advance)
    yield poses
    probe.node.executor.remove_node(node)
    node.destroy_node()


def at(message):
    return round(1000 * to_seconds(message.header.stamp))


def place(message):
    return planar_pose(message.pose.pose)[:2]


def test_the_measured_motion_is_the_bodys_and_the_buffer_and_the_doctor_go_by_it(
    truths, start, start_node, probe, tmp_path
):
    """The buffer is there first, so it has to change from the wheels to the measured motion."""
    measured, wheels = probe.listen(Odometry, "dadee/odom"), probe.listen(Odometry, "odom")
    reports = probe.listen(DiagnosticArray, "diagnostics")

    def said(key):
        pairs = (pair for report in reports for one in report.status for pair in one.values)
        return [pair.value for pair in pairs if pair.key == key] or [""]

    start_node("replay_buffer", **TOLD)
    probe.until(lambda: said("motion from")[-1] == "odom")
    start_node("controller", mode="filter", dynamics="unicycle", **TOLD, **OWN)
    probe.until(lambda: math.dist(truths.get(max(truths))[:2], (0, 0)) > 2 and measured)
    summary = examine(start, probe, tmp_path, "/")

    assert measured[-1].header.frame_id == "odom_steady"
    error = max(math.dist(place(one), truths[at(one)][:2]) for one in measured)
    assert error < 0.2 < 0.5 < max(math.dist(place(one), truths[at(one)][:2]) for one in wheels)
    assert max(one.twist.twist.linear.x for one in measured) > 0.4
    assert any(one.twist.covariance[0] for one in measured)

    transitions = probe.call(GetTransitions, "dadee/get_transitions")
    stamps = sorted(truths)
    path = np.array([complex(*truths[stamp][:2]) for stamp in stamps])
    starts = 1000 * np.array(transitions.stamps)
    true = np.abs(np.interp(starts + 100, stamps, path) - np.interp(starts, stamps, path)) / 0.1
    learnt = np.abs(transitions.velocities[::3])
    assert learnt.sum() / true.sum() == pytest.approx(1, abs=0.1)
    assert said("motion from")[-1] == "dadee/odom"

    assert "further than the robot" in said("odometry")[-1]
    assert summary["odometry"] in said("odometry")
    excess = summary["odometry"].removeprefix("the wheels turn ").partition("%")[0]
    assert int(excess) == pytest.approx(100 * (SCALE - 1), abs=10)
    assert not summary["findings"]


def test_checkpoints_are_in_the_steady_frame_and_what_rviz_shows_and_sends_in_the_odometrys(
    truths, start_node, probe, tmp_path
):
    (world := tmp_path / "world.yaml").write_text("obstacles: []\ncheckpoints: [[3, 0]]")
    states, wheels = probe.listen(SafetyState, "dadee/safety_state"), probe.listen(Odometry, "odom")
    arrays, routes = probe.listen(MarkerArray, "dadee/markers"), probe.listen(Path, "dadee/route")
    goals = probe.node.create_publisher(PoseStamped, "goal_pose", 10)
    start_node("controller", dynamics="unicycle", **TOLD, **OWN)
    checkpoints = start_node("checkpoints", world=world, use_sim_time=True)
    probe.until(lambda: states and "reached" in states[-1].reason)
    checkpoints.interrupt()
    assert probe.change_state("deactivate", "activate")
    arrays.clear()
    probe.until(lambda: len(arrays) > 5)

    truth, counted = truths[max(truths)], planar_pose(wheels[-1].pose.pose)
    assert math.dist(truth[:2], (3, 0)) < 0.3 < 0.7 < math.dist(truth[:2], counted[:2])
    trail = next(marker for marker in arrays[-1].markers if marker.ns == "trail")
    (x, y, yaw), end = planar_pose(trail.pose), trail.points[-1]
    shown = Placement(complex(x, y), yaw).points(complex(end.x, end.y))
    assert trail.header.frame_id == "odom"
    assert shown == pytest.approx(complex(*counted[:2]), abs=0.1)

    goal = PoseStamped()
    goal.header.frame_id = "odom"
    write_pose(goal.pose, Placement.between(truth, counted).pose((-2.0, 0.0, 0.0)))
    routes.clear()
    goals.publish(goal)
    probe.until(lambda: len(states[-1].goal) and routes and routes[-1].poses)
    assert states[-1].header.frame_id == "odom_steady"
    assert states[-1].goal == pytest.approx((-2, 0), abs=0.25)
    assert routes[-1].header.frame_id == "odom"
    assert math.dist(planar_pose(routes[-1].poses[0].pose)[:2], place(wheels[-1])) < 0.5
