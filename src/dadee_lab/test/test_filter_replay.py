"""`dadee bag play --mode filter`, on a generated bag and on two real robots' logs."""

import csv
import json
import math

import numpy as np
import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.serialization import serialize_message
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Bool

from dadee_core._ros.messages import command_message, to_stamp, write_pose
from dadee_core.errors import DadeeError
from dadee_core.world import Polygon, World
from dadee_lab._robots.plain_robot import PlainRobot
from dadee_lab._robots.traits import Traits
from dadee_tools._bags.bag import Bag
from dadee_tools._bags.decoding import standard_types
from dadee_tools._bags.records import Topic
from dadee_tools._bags.replay_plan import ReplayPlan
from dadee_tools._bags.writer import BagWriter
from dadee_tools._commands.main import _parser
from dadee_tools._reports.page import report
from husky_pybullet_sim._ros.sensor_publishers import scan_message

EPOCH = 1000.0
# A fast replay on a loaded machine must not pass for a fault.
_PATIENT = "odometry_timeout=2", "scan_timeout=2"
ROOM = Polygon(name="room", keep="inside", points=[(-3, -3), (3.2, -3), (3.2, 3), (-3, 3)])
# Each is sent once. The robot drives up to the wall and backs off; it ignores the wild one.
COMMANDS = {0.5: (0.4, 0.0), 2.0: (0.4, 94.48), 2.2: (0.4, 0.0), 7.6: (-0.4, 0.0), 11.0: (0.0, 0.0)}
# The lidar faces backwards, on a plate that is turned to the left.
LINKS = [
    ("base", "plate", (0.1, 0, 0.1), (0, 0, 90)),
    ("plate", "laser", (0.05, -0.1, 0.1), (0, 0, 90)),
]


def transforms(links):
    types = standard_types("cdr")

    def make(kind, *fields):
        return types.types[kind.replace("/", "/msg/")](*fields)

    def link(parent, child, shift, angles):
        turn = Rotation.from_euler("xyz", angles, degrees=True).as_quat()
        parts = make("geometry_msgs/Vector3", *shift), make("geometry_msgs/Quaternion", *turn)
        header = make("std_msgs/Header", make("builtin_interfaces/Time", 0, 0), parent)
        motion = make("geometry_msgs/Transform", *parts)
        return make("geometry_msgs/TransformStamped", header, child, motion)

    message = make("tf2_msgs/TFMessage", [link(*each) for each in links])
    return bytes(types.serialize_cdr(message, message.__msgtype__))


def write_drive(path, links=LINKS, scans=("/scan",), more=()):
    traits = Traits(scan_pose=(0.2, 0.05, math.pi), veer=0, gains=(1, 1), command_timeout=60)
    robot, writer = PlainRobot(traits, World([ROOM]), 110), BagWriter(path)

    def write(name, message):
        kind = f"{type(message).__module__.partition('.')[0]}/msg/{type(message).__name__}"
        writer.write(Topic(name, kind, "cdr"), now, serialize_message(message))

    now = round(EPOCH * 1e9)
    writer.write(Topic("/tf_static", "tf2_msgs/msg/TFMessage", "cdr"), now, transforms(links))
    for step in range(1, 6000):
        odometry = robot.step()
        time, now = round(robot.time, 3), round((EPOCH + robot.time) * 1e9)
        if odometry:
            message = Odometry(child_frame_id="base")
            message.header.stamp, message.header.frame_id = to_stamp(EPOCH + time), "odom"
            write_pose(message.pose.pose, odometry.pose)
            write("/odom", message)
        for name in scans * (step % 50 == 0):
            write(name, scan_message(robot.scan(), EPOCH + time, 0.1))
        if time in COMMANDS:
            robot.command((COMMANDS[time][0], 0.0))
            write("/cmd_vel", command_message(COMMANDS[time], 0, "", stamped=False))
        for _, name, message in (entry for entry in more if entry[0] == time):
            write(name, message)
    writer.close()
    return path


def plan(bag, *flags):
    options = _parser().parse_args(["bag", "play", str(bag.path), *map(str, flags)])
    made = ReplayPlan(bag, options)
    return made.routes, made.config(bag.path.parent).controller


def replay(start, bag, folder, rate, *settings):
    flags = ("--mode=filter", f"--rate={rate}", f"--out={folder}")
    player = start("dadee", "bag", "play", bag, *flags, *(f"--set={each}" for each in settings))
    assert player.end() == 0
    with (folder / "filter.csv").open() as file:
        rows = list(csv.DictReader(file))
    steps = {
        name: np.array([row[name] for row in rows], str if name in ("status", "reason") else float)
        for name in rows[0]
    }
    return steps, json.loads((folder / "summary.json").read_text())


def test_a_drive_at_a_wall_is_stopped_and_a_wild_command_never_comes_out(start, probe, tmp_path):
    stops = [(9.5, "/emergency_stop", Bool(data=True)), (10.5, "/emergency_stop", Bool())]
    bag, again = write_drive(tmp_path / "bag", more=stops), tmp_path / "again"
    recorder = start("dadee", "bag", "record", again, "--namespace=replay", "--all")
    probe.until(again.exists)
    # Not learning: a recorded robot ignores a trial of the brakes, which would hide the rule here.
    settings = ("footprint=[0.62,0.44]", "max_turn_rate=1", "dynamics=unicycle")
    steps, summary = replay(start, bag, tmp_path, 1.5, *settings, *_PATIENT)
    recorder.interrupt()

    def during(begin, end, name):
        return steps[name][(steps["t"] > EPOCH + begin) & (steps["t"] < EPOCH + end)]

    assert np.mean(during(3, 5, "v_sent") == 0.4) > 0.7  # seconds after the last command came
    assert during(7.35, 7.6, "v_sent").max() < 0.2  # with 0.2 m or so to go
    assert np.mean(during(8.6, 9.4, "v_sent") == -0.4) > 0.7
    assert not during(9.8, 10.4, "v_sent").any()
    assert not during(11.3, 12, "v_sent").any()
    assert any("94.48" in reason for reason in during(1.9, 2.4, "reason"))
    assert summary["largest_recorded"] == [0.4, 94.48]
    assert summary["published"] > 60
    assert summary["largest_published"][0] == 0.4
    assert summary["largest_published"][1] <= 1
    assert any(e["start"] < EPOCH + 7.4 < e["end"] for e in summary["interventions"])

    # The replay's own recording is a bag of filter mode, with no world.
    assert report(_parser().parse_args(["report", str(again), f"--out={tmp_path}/report"])) == 0
    facts = json.loads((tmp_path / "report" / "summary.json").read_text())
    assert 0 < facts["changed_steps"] < facts["steps"]
    assert facts["recomputed_steps"] == facts["steps"]
    assert facts["largest_recomputed_difference"] == 0
    routes, settings = plan(Bag(again), "--mode=shadow")
    assert (settings.mode, settings.world, settings.footprint) == ("filter", "", (0.62, 0.44))
    assert (routes["scan"], routes["cmd_vel_in"]) == ("/replay/scan", "/replay/cmd_vel_in")


def test_the_settings_come_from_one_reading_of_the_bag(tmp_path, monkeypatch):
    bag, readings, read = Bag(write_drive(tmp_path / "bag")), [], Bag.read
    monkeypatch.setattr(Bag, "read", lambda *given: readings.append(given) or read(*given))
    routes, settings = plan(bag, "--mode=filter")
    assert len(readings) == 1
    assert routes == {"odom": "/odom", "scan": "/scan"} | dict.fromkeys(
        ("cmd_vel", "cmd_vel_in"), "/cmd_vel"
    )
    assert settings.scan_placement == "tf"
    assert (settings.world, settings.input_timeout, settings.shadow) == ("", 0, True)
    assert ["footprint" in warning for warning in bag.warnings] == [True]

    own = tmp_path / "own.yaml"
    own.write_text("/**: {ros__parameters: {scan_pose: [1, 0, 0], state_dir: /robot}}")
    settings = plan(bag, "--mode=filter", "--params", own)[1]
    assert (settings.scan_pose, settings.state_dir) == ((1, 0, 0), "")


def test_a_lidar_that_tf_does_not_place_gets_a_warning(tmp_path):
    bag = Bag(write_drive(tmp_path / "bag", [("base", "other", (1, 0, 0), (0, 0, 0))]))
    settings = plan(bag, "--mode=filter", "--set=footprint_radius=0.5")[1]
    assert (settings.scan_placement, settings.scan_pose) == ("scan_pose", (0, 0, 0))
    assert ["scan_pose" in warning for warning in bag.warnings] == [True]


def test_each_named_sensor_is_played_within_the_replays_namespace(tmp_path):
    more = [(1.0, "/a/depth", PointCloud2())]
    bag = Bag(write_drive(tmp_path / "bag", scans=("/a/front", "/rear"), more=more))
    named = "--set=scan_topics=[front,/rear]", "--set=cloud_topics=depth"
    routes, settings = plan(bag, "--mode=filter", *named)
    assert routes.items() >= {("front", "/a/front"), ("rear", "/rear"), ("depth", "/a/depth")}
    assert (settings.scan_topics, settings.use_scan) == (("front", "rear"), "always")
    with pytest.raises(DadeeError, match="no one topic side for 'scan_topics'"):
        plan(bag, "--mode=filter", "--set=scan_topics=side")


def test_a_shadow_gets_the_filters_inputs_and_unclear_scans_are_named(tmp_path):
    inputs = {
        "cmd_vel_in": TwistStamped(twist=Twist()),
        "emergency_stop": Bool(),
        "localization_pose": PoseWithCovarianceStamped(),
    }
    more = [(1.0, f"/a/{name}", message) for name, message in inputs.items()]
    bag = Bag(write_drive(tmp_path / "bag", scans=("/front", "/rear"), more=more))
    routes, settings = plan(bag, "--mode=shadow", "--world=couch", "--scan=rear")
    assert routes.items() >= {*((name, f"/a/{name}") for name in inputs), ("scan", "/rear")}
    assert (settings.input_type, settings.enable_stamped_cmd_vel) == ("stamped", False)
    assert "scan" not in plan(bag, "--mode=shadow", "--world=couch")[0]
    with pytest.raises(DadeeError, match="choose by --scan from: /front, /rear"):
        plan(bag, "--mode=filter")
    with pytest.raises(DadeeError, match="has no scans"):
        plan(Bag(write_drive(tmp_path / "blind", scans=())), "--mode=filter")


def giving_way(steps):
    """A robot that has to slow for a mover may also try its brakes."""
    named = np.array(["mover" in str(reason) for reason in steps["reason"]])
    return named | (steps["status"] == "BRAKING")


def test_a_turtlebot_is_stopped_near_things_and_its_spikes_never_come_out(
    outside_data, start, tmp_path
):
    burger = ("footprint=[0.2,0.18]", "scan_pose=[-0.032,0,0]")
    bag = outside_data / "logs" / "turtlebot3-spikes"
    steps, summary = replay(start, bag, tmp_path, 2, *burger, *_PATIENT)
    assert summary["largest_recorded"][1] == pytest.approx(94.48, abs=0.01)
    assert summary["published"] > 500
    assert summary["largest_published"][0] <= 0.22
    assert summary["largest_published"][1] <= 1.46
    asked = (steps["v_wish"] > 0.05) & (steps["status"] != "STOPPED")
    near, roomy = asked & (steps["clearance"] < 0.05), asked & ~(steps["clearance"] < 0.5)
    assert min(near.sum(), roomy.sum()) > 20
    assert np.median(steps["v_sent"][near]) < 0.01
    # People walk about it for much of the time, and with no model it gives way to them early.
    alone = roomy & ~giving_way(steps)
    assert alone.sum() > 20 and steps["changed"][alone].mean() < 0.05


def test_a_neato_with_room_keeps_its_sparse_commands(outside_data, start, tmp_path):
    bag = outside_data / "logs" / "neato-sparse-commands"
    assert plan(Bag(bag), "--mode=filter")[1].scan_placement == "tf"
    steps, _ = replay(start, bag, tmp_path, 6, "footprint=[0.34,0.34]", *_PATIENT)
    # Nothing comes within a metre. Twice, something appears for a moment at 2 m.
    assert "FILTERED" not in steps["status"][~giving_way(steps)]
    assert giving_way(steps).mean() < 0.06
    # It drives and turns for 20 s each, on 17 commands.
    assert min(np.sum(steps["v_sent"] > 0.09), np.sum(steps["w_sent"] > 0.29)) > 80
