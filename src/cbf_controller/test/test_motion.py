"""The pose that the controller makes of poor odometry and its scans, and what it says of them."""

import cmath
import math
from collections import deque

import numpy as np
import pytest
from sensed_floor import TICK, Drive, Sensor, box, room

from cbf_controller._core.agreement import Agreement
from cbf_controller.decision import Status
from dadee_core._dynamics.history import PoseTrack
from dadee_core.scan import Mount

HALL = [*room(-6, -5, 6, 5), box(3, 3, 4, 4), box(-4, -3, -3.5, -2), box(-3, 3, -2, 3.5)]
CORRIDOR = [box(-2, 1, 99, 2), box(-2, -2, 99, -1)]


class Wheels(Drive):
    """`counts` gives the speed and the turn rate that the odometry adds up."""

    def __init__(self, counts, *given, **settings):
        self.counts, self.counted = counts, (0.0, 0.0, 0.0)
        super().__init__(*given, **settings)

    def odometry(self):
        (x, y, yaw), (speed, turn) = self.counted, self.counts(self)
        move = cmath.rect(speed * TICK, yaw)
        self.counted = x + move.real, y + move.imag, yaw + turn * TICK
        return self.counted

    @property
    def error(self):
        x, y, yaw = self.last.pose
        return abs(complex(x, y) - self.place), abs(math.remainder(yaw - self.yaw, math.tau))

    def wander(self, rounds=2):
        wishes = [(0.8, 0.0), (0.5, 0.8), (-0.8, 0.0), (0.0, -1.0), (-0.5, 0.4), (0.0, 0.0)]
        return [step for wish in wishes * rounds for step in self.hold(wish, 1.5)]


def scaled(speed, turn):
    return lambda drive: drive.rates * (speed, turn)


def open_loop(drive):
    return drive.sent


@pytest.mark.parametrize(
    ("counts", "words"),
    [
        (scaled(1, 1), "it agrees with the scans"),
        (scaled(1.35, 1), "the wheels turn 35% further than the robot"),
        (scaled(0.8, 1), "the wheels turn 20% less far than the robot"),
        (scaled(1, 1.5), "in a turn the odometry goes 50% further than the robot"),
        (open_loop, "the body follows the odometry"),
    ],
)
def test_the_pose_is_the_bodys_nobody_is_seen_and_the_odometrys_fault_is_told(counts, words):
    drive = Wheels(counts, HALL)
    steps = drive.wander()
    assert max(drive.error) < 0.02
    assert sum(bool(step.tracks) for step in steps) <= 3
    assert words in drive.last.odometry


@pytest.mark.parametrize("ticks", range(100, 110, 2))
def test_the_heading_is_kept_when_the_wheels_reverse_a_fast_turn_and_the_body_slides(ticks):
    drive, wheels, turn = Drive(HALL, max_turn_rate=3.0), 0.0, 0.0
    for tick in range(1, 201):
        told = min(0.05 * tick, 2.8) if tick < ticks else -2.8 * (tick < 150)
        turn += np.clip(told - turn, -15 * TICK, 15 * TICK)
        drive.now, drive.yaw = drive.now + TICK, drive.yaw + turn * TICK
        wheels += told * TICK
        drive.controller.observe(drive.now, (0.0, 0.0, wheels))
        if tick % 10 == 0:
            drive.sensors[0].observe(drive)
            drive.controller.set_wish(drive.now, (0.0, told))
            pose = drive.controller.step(drive.now).pose
    assert abs(math.remainder(pose[2] - drive.yaw, math.tau)) < 0.05


def test_a_cloud_is_matched_where_there_is_no_lidar():
    camera = Sensor(Mount(x=0.3, z=0.4), degrees=120, rows=12)
    drive = Wheels(scaled(1.3, 1), room(-2, -2, 5, 2), camera, cloud_topics=("cloud",))
    drive.hold((0.5, 0.0), 5)
    assert drive.place.real > 1
    assert drive.error[0] < 0.1 * drive.place.real


def test_without_matching_the_odometry_is_all_there_is():
    drive = Wheels(scaled(1.3, 1), HALL, scan_matching=False)
    drive.hold((0.5, 0.0), 2)
    assert drive.last.pose == pytest.approx(drive.counted)
    assert "the odometry is all there is" in drive.last.odometry


def test_in_a_bare_corridor_the_odometry_fills_in_with_the_scale_that_it_has_shown():
    drive = Wheels(scaled(1.2, 1.1), [*CORRIDOR, box(-3, -1, -2, 1), box(75, -1, 76, 1)])
    drive.hold((1.0, 0.0), 12)  # until the wall behind is out of sight
    drive.controller.take_motion()
    start, before = drive.place.real, drive.last.pose[0]
    steps = drive.hold((1.0, 0.0), 50)
    assert drive.place.real - start == pytest.approx(50, abs=0.1)
    assert drive.last.pose[0] - before == pytest.approx(50, rel=0.02)
    assert drive.last.pose[1:] == pytest.approx((0, 0), abs=0.1)
    assert not any(step.tracks for step in steps)
    forward, lateral, _ = np.median([one.deviations for one in drive.controller.take_motion()], 0)
    assert forward > 2 * lateral
    drive.hold((1.0, 0.0), 18)
    assert 0.05 < drive.least < 0.2


def test_a_straight_drive_says_nothing_of_the_odometrys_turns():
    random = np.random.default_rng(0)
    drive = Wheels(lambda drive: drive.rates + random.normal(0, 0.1, 2) * (0, 1), CORRIDOR)
    drive.hold((1.0, 0.0), 20)
    assert "in a turn" not in drive.last.odometry


class InACrowd(Wheels):
    """People on both sides of the robot, who all walk the same way from a time on."""

    def __init__(self, place, speed, setting_off):
        self.walls, self.speed, self.setting_off, self.covered = place, speed, setting_off, []
        random = np.random.default_rng(0)
        rows = np.arange(-10, 14, 0.7)[:, None] + np.array([0.9j, -1.1j])
        self.starts = rows.ravel() + random.uniform(-0.2, 0.2, (rows.size, 2)) @ (1, 1j)
        lidar = Sensor(edit=lambda ranges, *_: self.covered.append(np.mean(ranges < 2)))
        super().__init__(scaled(1, 1), place, lidar)

    def step(self, wish):
        at = self.starts + self.speed * max(self.now - 10 - self.setting_off, 0)
        people = [box(p.real, p.imag - 0.2, p.real + 0.3, p.imag + 0.2) for p in at]
        self.boxes = self.walls + people
        return super().step(wish)


@pytest.mark.parametrize(("robot_speed", "walking_speed"), [(0, 0.3), (0.4, 0.4), (0.4, -1.2)])
@pytest.mark.parametrize(
    ("place", "setting_off"),
    [(HALL, 0), (HALL, 2), ([box(-99, 2, 99, 3), box(-99, -3, 99, -2)], 0)],
)
def test_a_crowd_that_fills_half_the_scan_does_not_carry_the_robot_along(
    place, setting_off, robot_speed, walking_speed
):
    drive = InACrowd(place, walking_speed, setting_off)
    drive.hold((robot_speed, 0.0), 6)
    assert np.mean(drive.covered) > 0.5
    assert max(drive.error) < 0.1


def test_a_scene_that_is_swapped_at_once_moves_nothing():
    drive = Wheels(scaled(1, 1), HALL)
    drive.boxes = room(-1.2, -0.9, 1.1, 1.3)
    drive.hold((0.0, 0.0), 1)
    assert max(drive.error) < 0.01


@pytest.mark.parametrize("steps_late", [2, 3])
def test_it_learns_how_late_a_sensors_stamps_are(steps_late):
    drive = Wheels(scaled(1, 1), HALL)
    under_way, observe = deque(), drive.controller.observe_scan

    def stamp_on_arrival(stamp, *scan):
        under_way.append(scan)
        if len(under_way) > steps_late:
            observe(stamp, *under_way.popleft())

    drive.controller.observe_scan = stamp_on_arrival
    drive.wander()
    assert f"scans show a motion {steps_late / 10:.2f} s later" in drive.last.odometry
    drive.hold((0.8, 0.3), 1.5)
    assert max(drive.error) < 0.05


@pytest.mark.parametrize(
    ("counts", "wish", "how"),
    [
        (scaled(-1, 1), (0.5, 0.0), "their directions of travel are 180° apart"),
        (scaled(1, -1), (0.0, 0.7), "when one turns left, the other turns right"),
    ],
)
def test_odometry_that_points_the_wrong_way_stops_the_robot(counts, wish, how):
    drive = Wheels(counts, HALL)
    last = drive.hold(wish, 4)[-1]
    assert last.status is Status.STOPPED
    assert last.reason == f"the scan or the odometry points the wrong way: {how}"
    assert abs(drive.place) + abs(drive.yaw) < 1.2


def test_a_lidar_that_is_mounted_a_quarter_turn_off_stops_the_robot():
    drive = Wheels(scaled(1, 1), HALL, Sensor(Mount(z=0.2, yaw=math.pi / 2)))
    observe = drive.controller.observe_scan
    drive.controller.observe_scan = lambda stamp, scan, *_: observe(stamp, scan, Mount(z=0.2))
    assert "90° apart" in drive.hold((0.5, 0.0), 4)[-1].reason


@pytest.mark.parametrize("wish", [(0.6, 0.0), (-0.3, 0.0), (0.0, 0.8)])
def test_dead_encoders_are_named_and_stop_the_robot(wish):
    drive = Wheels(scaled(0, 0), HALL)
    last = drive.hold(wish, 4)[-1]
    assert (last.status, last.reason[:13]) == (Status.STOPPED, "dead encoders")


def test_a_robot_that_slides_on_under_a_slight_command_has_no_dead_encoders():
    drive = Wheels(open_loop, HALL)
    for _ in range(40):
        drive.rates[0] = 0.4
        assert drive.step((0.01, 0.0)).status is not Status.STOPPED
    assert drive.place.real > 1


def test_dead_encoders_in_a_bare_corridor_do_not_let_the_robot_reach_its_end():
    drive = Wheels(scaled(0, 0), [box(-99, 1, 99, 2), box(-99, -2, 99, -1), box(16, -1, 17, 1)])
    steps = drive.hold((1.0, 0.0), 25)
    assert any("does not answer" in step.warning for step in steps)
    assert drive.least > 0.05


@pytest.mark.parametrize("wish", [(0.6, 0.0), (0.0, 0.8)])
def test_a_frozen_lidar_stops_the_robot_until_it_works_again(wish):
    drive, first = Wheels(scaled(1, 1), HALL), []

    def repeat(ranges, *_):
        first.append(ranges.copy())
        ranges[:] = first[0]

    drive.sensors[0].edit = repeat
    last = drive.hold(wish, 2)[-1]
    assert last.status is Status.STOPPED
    assert "frozen" in last.reason
    drive.sensors[0].edit = None
    assert drive.hold(wish, 1)[-1].command == wish


def test_scans_without_returns_are_neither_frozen_nor_evidence():
    drive = Wheels(scaled(1, 1), [])
    assert drive.hold((0.6, 0.2), 3)[-1].command == (0.6, 0.2)
    assert drive.last.odometry.startswith("not checked")


@pytest.mark.parametrize("skid", [1.5, 1.85])
def test_what_a_narrow_camera_remembers_wears_away_in_turns_that_nothing_measures(skid):
    """The odometry overcounts each turn, so the post is not where it was seen."""
    camera = Sensor(Mount(0.3, 0, 0.3), 58, (0.3, 6), None, rows=21)
    drive = Wheels(scaled(1, skid), [box(1.5, -0.15, 1.8, 0.15)], camera)
    while drive.yaw < math.pi - 0.12:
        drive.step((0, 0.4))
    drive.hold((0, 0), 1)
    drive.hold((-0.3, 0), 10)
    assert drive.least > 0.04


def test_a_scan_that_comes_before_its_odometry_loses_nothing():
    class Late(Wheels):
        def odometry(self):
            pose = super().odometry()
            self.delayed = getattr(self, "delayed", deque(maxlen=3))
            self.delayed.append((self.now, pose))
            return pose

    drive = Late(scaled(1.2, 1), HALL)
    observe = drive.controller.observe
    drive.controller.observe = lambda *_: observe(*drive.delayed[0])
    drive.wander(1)
    assert max(drive.error) < 0.05


def test_a_scan_that_shows_nothing_does_not_lose_the_pose():
    drive = Wheels(scaled(1, 1), HALL)
    drive.hold((0.3, 0), 1)
    drive.boxes = []
    drive.hold((0.3, 0), 1)
    drive.boxes = HALL
    drive.hold((0.3, 0), 1)
    assert max(drive.error) < 0.02


@pytest.mark.parametrize("seed", range(3))
def test_slightly_noisy_wheels_at_a_steady_speed_are_not_taken_to_slip(seed):
    random = np.random.default_rng(seed)
    drive = Wheels(lambda drive: drive.rates * random.normal(1, 0.05), room(-2, -2, 11, 2))
    assert "follows the odometry" not in drive.hold((0.8, 0), 10)[-1].odometry


@pytest.mark.parametrize("seed", range(2))
def test_in_clutter_the_pose_holds_while_the_wheels_count_a_reverse_as_forward(seed):
    """No side is as long as a wall, and the lidar sees only ahead."""
    random = np.random.default_rng(seed)
    places = random.uniform(1.5, 3.5, 40) * np.exp(1j * random.uniform(0, math.tau, 40))
    clutter = [box(p.real, p.imag, p.real + 0.3, p.imag + 0.3) for p in places]
    drive = Wheels(lambda one: (abs(one.rates[0]), one.rates[1]), clutter, Sensor(degrees=180))
    for wish, seconds in ((0.3, 0.6), 4), ((0, 0), 1), ((-0.3, 0.4), 1), ((0, 0), 1):
        drive.hold(wish, seconds)
    assert math.dist(drive.counted[:2], (drive.place.real, drive.place.imag)) > 0.4
    assert max(drive.error) < 0.05


def test_scans_without_noise_that_are_alike_along_a_corridor_are_not_frozen():
    def exact(ranges, angles, _):
        ranges[:] = 1 / np.abs(np.sin(np.radians(angles))).clip(1e-9)
        ranges[ranges > 12] = math.inf

    drive = Wheels(scaled(1, 1), [], Sensor(edit=exact))
    assert drive.hold((0.5, 0.0), 2)[-1].command == (0.5, 0.0)


def test_one_poor_match_at_rest_teaches_no_lag():
    agreement, odometry = Agreement(), PoseTrack(1.0, 1.0, 1.0)
    for time in range(3):
        odometry.add(time, (0.0, 0.0, 0.0))
    agreement.learn(odometry, (1.0, 1.1), (0.04, 0, 0.02), (0.04, 0, 0.02), np.ones(3, bool))
    assert agreement.body_velocity((0, 0, 0), (1, 0, 1), 0.1) == pytest.approx((1, 0, 1), abs=0.01)


def test_a_skid_that_was_measured_does_not_outlast_the_turn():
    agreement, odometry = Agreement(), PoseTrack(1.0, 1.0, 1.0)
    for time in np.arange(0, 9, 0.5):
        odometry.add(time, (time, 0.0, 0.0))
    for time in np.arange(1, 8, 0.1):
        agreement.learn(odometry, (time, time + 0.1), (1, 0.4, 0), (1, 0.4, 0), np.ones(3, bool))
    assert abs(agreement.body_velocity((1, 0.4, 0), (0, 0, 0), 1.0)[1]) < 0.02


def test_a_reverse_that_the_wheels_count_as_forward_is_named_and_neither_learnt_nor_scored():
    drive = Wheels(lambda one: (abs(one.rates[0]), one.rates[1]), room(-2, -3, 6, 3))
    drive.hold((0.5, 0), 8), drive.hold((0, 0), 3), drive.hold((-0.3, 0), 0.6)
    drive.controller.take_motion()
    steps = drive.hold((-0.3, 0), 1.2)
    assert "go opposite ways" in steps[-1].warning
    assert steps[-1].checked == steps[0].checked
    assert all(one.is_guess for one in drive.controller.take_motion())
    assert not drive.hold((0.5, 0), 4)[-1].warning


def test_a_body_that_slides_on_against_its_wheels_contradicts_nothing():
    drive = Wheels(open_loop, room(-9, -3, 9, 3))
    drive.hold((1.0, 0), 3)
    for _ in range(30):
        drive.rates[0] = 0.6
        assert "opposite" not in drive.step((-0.1, 0)).warning
