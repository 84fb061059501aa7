"""Several sensors, on any mount, and those that fail."""

import math

import numpy as np
import pytest
from sensed_floor import Drive, Sensor, box, leg, room

from cbf_controller.decision import Status
from dadee_core.scan import Cloud, Mount, Scan

AHEAD, BACK = (0.5, 0.0), (-0.5, 0.0)


def camera(**more):
    return Sensor(Mount(x=0.3, z=0.4, pitch=0.1), 58, (0.3, 8), rows=24, **more)


def pair():
    front = Sensor(Mount(0.3, 0.2, 0.2, yaw=0.8), 270, frame="front")
    return front, Sensor(Mount(-0.3, -0.2, 0.2, math.pi, 0, 0.8 + math.pi), 270, frame="rear")


@pytest.mark.parametrize("seed", range(6))
def test_a_post_is_found_where_it_is_from_any_mount(seed):
    random = np.random.default_rng(seed)
    roll, pitch = math.pi * (seed % 2), random.uniform(-0.2, 0.2) * (seed > 1)
    mount = Mount(*random.uniform(-0.15, 0.15, 2), 0.5, roll, pitch, random.uniform(-3, 3))
    drive = Drive([leg(1.0, 0.1, 0.1)], Sensor(mount))
    assert drive.last.clearance == pytest.approx(drive.gap - 0.02, abs=0.035)


def test_a_lidar_that_looks_down_drives_over_the_floor_and_stops_for_a_box():
    tilted = Sensor(Mount(x=0.3, z=0.5, pitch=0.2), 180)
    drive = Drive([box(5, -0.5, 5.3, 0.5, height=0.25)], tilted)
    assert drive.hold(AHEAD, 2)[-1].command == AHEAD
    drive.hold(AHEAD, 14)
    assert 0.04 < drive.least < 0.45  # with a blind rear, it keeps room to turn


@pytest.mark.parametrize("speed", [0.5, 0.08])
def test_a_low_box_that_only_the_camera_saw_holds_the_robot_from_below_its_view(speed):
    drive = Drive([*room(), box(1.1, -0.3, 1.6, 0.3, height=0.12)], Sensor(), camera())
    drive.hold((speed, 0), 12)
    assert 0.04 < drive.least < 0.2


@pytest.mark.parametrize(("heights", "stops"), [((0.05, 2.0), True), ((0.05, 0.5), False)])
def test_a_cloud_is_cut_to_the_obstacle_heights(heights, stops):
    shelf = box(2, -1, 2.3, 1, height=0.75, base=0.6)
    drive = Drive([*room(right=6), shelf], Sensor(), camera(), obstacle_heights=heights)
    drive.hold(AHEAD, 6)
    assert (drive.place.real < 1.7) == stops


def test_someone_whom_the_camera_saw_is_gone_when_they_leave():
    drive = Drive([*room(), leg(1.8, 0, 0.15)], Sensor(), camera())
    assert drive.hold(AHEAD, 6)[-1].command[0] < 0.1
    drive.boxes.pop()
    assert drive.hold(AHEAD, 3)[-1].command == AHEAD


def test_two_frames_on_one_topic_guard_both_ends():
    drive = Drive(room(-1.5, -3, 1.5, 3), *pair())
    for wish in (AHEAD, BACK):
        drive.hold(wish, 7)
        assert 0.04 < drive.gap < 0.2
    assert drive.least > 0.04


def test_a_dead_sensor_blinds_only_what_it_covered_until_it_is_back():
    front, rear = Sensor(Mount(x=0.3, z=0.2), 180, topic="front"), pair()[1]
    rear.mount, rear.topic = Mount(x=-0.3, z=0.2, yaw=math.pi), "rear"
    drive = Drive(room(), front, rear, scan_topics=["front", "rear"])
    drive.hold(BACK, 1)
    front.works = False
    assert drive.hold(BACK, 1)[-1].command == BACK
    drive.hold((0, 0), 1)
    stood, blind = drive.place.real, drive.hold(AHEAD, 2)[-1]
    assert blind.command == (0, 0) and drive.place.real < stood + 0.06
    assert "stale scan on front" in blind.reason
    assert "stale scan on front" in blind.warning
    rear.works = False
    assert drive.hold(BACK, 1)[-1].status is Status.STOPPED
    front.works = rear.works = True
    assert (drive.hold(AHEAD, 1)[-1].command, drive.last.warning) == (AHEAD, "")


def test_a_cloud_has_its_own_timeout():
    drive = Drive(room(), Sensor(), depth := camera(), cloud_timeout=1.5)
    depth.works = False
    assert drive.hold(AHEAD, 1.3)[-1].command == AHEAD
    assert drive.hold(AHEAD, 0.4)[-1].command == (0, 0)
    assert drive.hold(BACK, 1)[-1].command == BACK


def test_a_named_topic_is_awaited():
    drive = Drive(room(), Sensor(), cloud_topics=["depth"])
    assert drive.step(BACK)[1:4] == (Status.STOPPED, "no cloud on depth yet", (0, 0))
    drive.sensors += (camera(),)
    assert drive.step(BACK).command == BACK


@pytest.mark.parametrize(
    ("sweep", "mount", "cause"),
    [
        (Cloud(np.zeros((5, 2))), Mount(), "shape"),
        (Cloud(np.full((5, 3), "a")), Mount(), "no numbers"),
        (Cloud(np.broadcast_to(np.zeros(3), (10**9, 3))), Mount(), "the most is 2,500,000"),
        (Cloud(np.zeros((5, 3))), Mount(x=math.nan), "not finite"),
        (Scan(0, 1e-7, 0.1, 9, np.broadcast_to(1.0, 10**7)), Mount(), "the most is 100,000"),
    ],
)
def test_what_cannot_be_read_stops_the_robot_and_is_named(sweep, mount, cause):
    drive = Drive(room())
    observe = getattr(drive.controller, f"observe_{type(sweep).__name__.lower()}")
    observe(drive.now, sweep, mount, "other")
    last = drive.step(BACK)
    assert (last.status, last.command, cause in last.reason) == (Status.STOPPED, (0, 0), True)


def test_it_does_not_edge_into_the_field_of_a_camera_that_has_failed():
    drive = Drive(room(), Sensor(topic="scan"), depth := camera(topic="depth"))
    depth.works = False
    drive.hold((0, 0), 2)
    assert "stale cloud on depth" in drive.hold(AHEAD, 5)[-1].reason
    assert drive.place.real < 0.01
    assert drive.hold(BACK, 2)[-1].command == BACK


OPEN = Scan(0.0, math.tau / 90, 0.1, 9.0, np.full(90, math.inf))


def test_scans_on_another_clock_are_refused_with_the_offset():
    drive = Drive(room(), lidar := Sensor(topic="scan"))
    lidar.works = False
    for _ in range(10):
        drive.controller.observe_scan(drive.now + 100, OPEN)
        drive.step(AHEAD)
    assert drive.last.command == (0, 0) and "s from the odometry" in drive.last.reason


def test_a_scan_that_was_overtaken_is_not_used():
    drive = Drive(room(), Sensor(topic="scan"))
    wall = OPEN._replace(ranges=np.full(90, 0.45))
    drive.controller.observe_scan(drive.now - 0.2, wall, Mount())
    assert drive.step(AHEAD).command == AHEAD


def test_what_was_seen_before_tf_placed_the_lidar_is_forgotten():
    drive = Drive([], lidar := Sensor(topic="scan"))
    lidar.works = False
    drive.controller.observe_scan(drive.now, OPEN._replace(ranges=np.full(90, 0.45)))
    assert drive.step(AHEAD).command != AHEAD
    drive.controller.observe_scan(drive.now, OPEN, Mount(z=0.2))
    assert drive.step(AHEAD).command == AHEAD


def test_a_driver_that_names_a_new_frame_in_each_scan_costs_bounded_memory():
    drive = Drive(room(), lidar := Sensor())
    for number in range(40):
        lidar.frame = str(number)
        drive.step((0, 0))
    assert 0 < drive.last.warning.count("stale") < 16


def test_odometry_without_stamps_is_named():
    controller = Drive(room()).controller
    controller.new_episode()
    controller.observe(0.0, (0.0, 0.0, 0.0))
    assert "unstamped odometry" in controller.step(1e9).reason


@pytest.mark.parametrize("localization", [True, False])
def test_a_localisation_that_is_not_finite_is_named_if_one_is_needed(localization):
    drive = Drive(room(), localization=localization)
    drive.controller.observe_localization(drive.now, (math.nan, 0.0, 0.0))
    assert ("it is not finite" in drive.step(AHEAD).reason) == localization


@pytest.mark.parametrize("use_scan", ["auto", "never"])
def test_a_message_that_cannot_be_read_stops_the_robot_if_scans_count(use_scan):
    drive = Drive(room(), lidar := Sensor(topic="scan"), use_scan=use_scan)
    lidar.works = False
    drive.controller._senses.refuse(("scan", ""), "scan", "it has no field x")
    assert ("it has no field x" in drive.hold(AHEAD, 1)[-1].reason) == (use_scan == "auto")


@pytest.mark.parametrize("is_alone", [True, False])
def test_a_new_activation_goes_on_without_a_failed_sensor_but_not_without_all(is_alone):
    front, rear = pair()
    drive = Drive(room(), front, rear)
    front.works, rear.works = not is_alone, False
    assert drive.hold(BACK, 1)[-1].command == (0, 0)
    drive.controller._start_afresh()
    assert ("stale" in drive.hold(AHEAD, 1)[-1].reason + drive.last.warning) == is_alone
