"""Several sensors, tf and docking, with the controller in a process of its own."""

import math
import time

import pytest
import shapely
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan, PointCloud2
from standing_robot import HUSKY, PATIENT, StandingRobot, examine
from std_srvs.srv import SetBool
from visualization_msgs.msg import MarkerArray

from dadee_core._ros.messages import command_message, to_stamp
from dadee_core._ros.node import LATCHED
from dadee_core.scan import Mount
from dadee_core.settings import SimulatorSettings
from dadee_msgs.msg import SafetyState
from husky_pybullet_sim._ros.sensor_publishers import cloud_message, scan_message, tf_message
from husky_pybullet_sim.simulator import _sensors
from tf2_msgs.msg import TFMessage

ROOM = shapely.box(-5, -4, 5, 4).difference(shapely.box(-4, -3, 4, 3))
HERE, WISH = (0.0, 0.0, 0.0), 0.125
RIG = SimulatorSettings(scan_pose=(0.3, 0.1, 0.4), scan_field=200, rear_lidar=True, camera_field=58)


def started(start, **parameters):
    values = (f"{name}:={value}" for name, value in (HUSKY | PATIENT | parameters).items())
    options = [part for value in values for part in ("-p", value)]
    return start("dadee", "run", "controller", "--ros-args", "-r", "__ns:=/r", *options)


def test_two_lidars_and_a_camera_that_tf_places_guard_a_robot_until_it_docks(start, probe):
    """The lidars share a topic, and the rear one is upside down. Only the camera sees the box."""
    topics = {"scan_topics": "[lidars]", "cloud_topics": "[depth]", "cloud_timeout": 2.0}
    started(start, mode="filter", dynamics="unicycle", steering=False, margin=0.4, **topics)
    robot = StandingRobot(probe, "/r", scan="")
    scans, clouds = robot.publisher(LaserScan, "lidars"), robot.publisher(PointCloud2, "depth")
    wishes, states = (
        robot.publisher(TwistStamped, "cmd_vel_in"),
        probe.listen(SafetyState, "/r/dadee/safety_state"),
    )
    markers, now = probe.listen(MarkerArray, "/r/dadee/markers"), {"speed": WISH, "camera": True}

    def place(lidars, camera):
        now["sensors"] = [
            _sensors(RIG, shapely.union_all([ROOM, *own])) for own in (lidars, camera)
        ]

    def publish():
        (lidars, camera), stamp = now["sensors"], time.time()
        for frame in ("laser", "rear_laser"):
            scans.publish(scan_message(lidars.scan(HERE, frame), stamp, 0.1, frame))
        if now["camera"]:
            clouds.publish(cloud_message(camera.cloud(HERE), stamp, "camera"))
        wishes.publish(command_message((now["speed"], 0.0), stamp, "", True))

    def sent(speed, expected, reason=""):
        """Waits for five steps in a row that answer so."""
        now["speed"] = speed
        states.clear()
        probe.until(
            lambda: (
                len(states) > 5
                and all(
                    (s.nominal[0], s.command[0]) == pytest.approx((speed, expected), abs=0.01)
                    and reason in s.reason
                    for s in states[-5:]
                )
            )
        )

    place([], [])
    probe.node.create_timer(0.1, publish)
    probe.until(lambda: states and "tf does not link its frame" in states[-1].reason)
    mounts = tf_message("base_link", now["sensors"][0].mounts)
    robot.publisher(TFMessage, "tf_static", LATCHED).publish(mounts)
    sent(WISH, WISH)
    sent(-WISH, -WISH)

    place([shapely.box(-1.0, 0.15, -0.85, 0.3)], [shapely.box(0.88, -0.1, 1.0, 0.1)])
    sent(WISH, 0, "keeping clear")
    sent(-WISH, 0, "keeping clear")

    def shown(x, y):
        dots = (p for m in markers[-1].markers if m.ns == "occupied" for p in m.points)
        return any(math.dist((dot.x, dot.y), (x, y)) < 0.06 for dot in dots)

    probe.until(lambda: markers and shown(-0.85, 0.25) and shown(0.88, 0))
    assert not shown(-0.85, -0.25)
    assert any(marker.ns == "free" and marker.points for marker in markers[-1].markers)

    assert probe.call(SetBool, "/r/dadee/dock", data=True).success
    sent(WISH, 0.05, "docking")
    assert 0 < states[-1].docking <= 30
    assert probe.call(SetBool, "/r/dadee/dock", data=False).success
    place([], [])
    sent(WISH, WISH)
    now["camera"] = False
    sent(WISH, 0, "stale cloud on depth")
    sent(-WISH, -WISH)


def test_tf_localises_the_robot_and_places_a_goal_of_another_frame(start, probe, tmp_path):
    (world := tmp_path / "post.yaml").write_text(
        "obstacles: [{name: post, type: circle, center: [20, 0], radius: 0.5}]"
    )
    started(start, world=world, localization=True, prior="unicycle", use_scan="never")
    robot, states = (
        StandingRobot(probe, "/r", odom="", scan=""),
        probe.listen(SafetyState, "/r/dadee/safety_state"),
    )
    odometry, goals = robot.publisher(Odometry, "odom"), robot.publisher(PoseStamped, "goal_pose")
    tf = probe.node.create_publisher(TFMessage, "/tf", 10)

    def publish():
        message = Odometry(child_frame_id="base_link")
        message.header.stamp, message.header.frame_id = to_stamp(time.time()), "odom"
        message.pose.pose.position.x = 1.0
        odometry.publish(message)
        tf.publish(tf_message("map", {"odom": Mount(3, 4, yaw=math.pi / 2)}, time.time()))

    probe.node.create_timer(0.05, publish)
    probe.until(lambda: states and len(states[-1].pose) and goals.get_subscription_count())
    assert states[-1].header.frame_id == "map"
    assert list(states[-1].pose) == pytest.approx([3, 5, math.pi / 2])
    goal = PoseStamped()
    goal.header.frame_id, goal.pose.position.x = "odom", 6.0
    probe.node.create_timer(0.5, lambda: goals.publish(goal))
    probe.until(lambda: len(states[-1].goal))
    assert list(states[-1].goal) == pytest.approx([3, 10])
    goal.header.frame_id = "shelf"
    probe.until(lambda: "tf does not link the two" in states[-1].reason)


def test_the_doctor_names_a_convention_and_a_scan_pose_that_tf_disagrees_with(
    start, probe, tmp_path
):
    started(start, mode="filter", scan_pose="[0.0,0.0,0.0]")
    robot = StandingRobot(probe, "/r", scan="")
    robot.base(TwistStamped)
    robot.driver(TwistStamped, "cmd_vel_in", 0.0)
    scans = robot.publisher(LaserScan, "scan")
    settings = SimulatorSettings(scan_range=(0.12, 3.5), scan_driver="zero")
    scan = _sensors(settings, ROOM).scan(HERE)
    probe.node.create_timer(0.1, lambda: scans.publish(scan_message(scan, time.time(), 0.1)))
    tf = probe.node.create_publisher(TFMessage, "/tf_static", LATCHED)
    tf.publish(tf_message("base_link", {"laser": Mount(x=0.2, roll=math.pi)}))
    found = {one["code"]: one for one in examine(start, probe, tmp_path, "/r")["findings"]}
    assert found.keys() == {"convention", "tf_disagrees"}
    assert found["convention"]["subject"] == "scan_zero"
    assert "[0.200, 0.000, 0.000], upside down" in found["tf_disagrees"]["problem"]


def test_the_state_and_the_markers_show_the_mover_that_is_given_way_to(start_node, probe):
    """Something comes at the robot from its left, again and again."""
    start_node("controller", mode="filter", dynamics="unicycle", **HUSKY, **PATIENT)
    (robot := StandingRobot(probe, "", scan="")).driver(Twist, "cmd_vel_in", 0.5)
    scans, states = (
        robot.publisher(LaserScan, "scan"),
        probe.listen(SafetyState, "dadee/safety_state"),
    )
    markers = probe.listen(MarkerArray, "dadee/markers")

    def publish():
        now, ranges = time.time(), [8.0] * 360
        ranges[88:93] = [5.0 - now % 4] * 5
        scan = LaserScan(angle_increment=0.017453, range_max=9.0, ranges=ranges)
        scan.header.stamp, scan.header.frame_id = to_stamp(now), "base_link"
        scans.publish(scan)

    def giving_way():
        return [
            s for s in states if s.gave_way_to > 0 and len(s.movers) == 7 and s.movers[4] < -0.7
        ]

    probe.node.create_timer(0.1, publish)
    probe.until(giving_way)
    state = giving_way()[0]
    assert (state.movers[0], state.movers[1]) == (state.gave_way_to, pytest.approx(0, abs=0.3))
    assert f"mover {state.gave_way_to}" in state.reason and state.command[0] < 0.5
    probe.until(lambda: any(m.ns == "given_way" and m.points for a in markers for m in a.markers))
