"""What real lidars send, and what the grid makes of it."""

import math

import numpy as np
import pytest
import shapely
from sensed_floor import Drive, Sensor, box, leg, room

from dadee_core.scan import Mount

AHEAD, BACK = (0.5, 0.0), (-0.5, 0.0)
NOSE = Mount(x=0.3, z=0.2)


def spoiling(share, value):
    def edit(ranges, _, random):
        ranges[random.random(len(ranges)) < share] = value

    return edit


def masking(start, end, value):
    def edit(ranges, degrees, _):
        ranges[(degrees - start) % 360 <= end - start] = value

    return edit


def ghost(ranges, _, random):
    ranges[random.integers(len(ranges))] = random.uniform(0.15, 2)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("value", [math.inf, math.nan])
def test_a_thin_leg_that_half_of_the_beams_miss_stops_the_robot(seed, value):
    drive = Drive([*room(), leg(1.5, 0.08 * seed)], Sensor(edit=spoiling(0.5, value)), seed=seed)
    drive.hold(AHEAD, 12)
    assert 0.04 < drive.least < 0.2


@pytest.mark.parametrize("seed", range(3))
def test_a_false_return_in_every_scan_changes_next_to_nothing(seed):
    drive = Drive(room(right=30), Sensor(edit=ghost), seed=seed, steering=True)
    assert np.mean([step.command == AHEAD for step in drive.hold(AHEAD, 15)]) > 0.95


@pytest.mark.parametrize(("width", "scans"), [(0.2, 1), (0.015, 2)])
def test_what_really_appears_stops_the_robot_within_two_scans(width, scans):
    drive = Drive(room(right=30), Sensor(edit=ghost))
    drive.hold((1, 0), 2)
    drive.boxes.append(leg(drive.place.real + 0.75, 0, width))
    assert drive.hold((1, 0), scans / 10)[-1].command == (0, 0)


def test_a_walking_leg_leaves_no_trail():
    drive = Drive([*room(), leg(0.6, 0, 0.12)])
    for step in range(1, 16):
        drive.boxes[-1] = leg(0.6 + 0.08 * step, 0, 0.12)
        drive.step((0, 0))
    assert drive.gap - 0.2 < drive.last.clearance < drive.gap


@pytest.mark.parametrize("width", [0.04, 0.5])
@pytest.mark.parametrize("too_close", [-math.inf, math.nan, 0.0, math.inf, None])
def test_what_comes_under_range_min_is_still_there(too_close, width):
    lidar = Sensor(NOSE, 270, (0.4, 12), too_close)
    drive = Drive([*room(), leg(1.5, 0, width)], lidar, scan_zero="clear")
    drive.hold(AHEAD, 10)
    assert 0.04 < drive.least < 0.45


def test_it_drives_on_when_what_was_under_range_min_has_left():
    drive = Drive([*room(), leg(1.2, 0, 0.06)], Sensor(NOSE, 270, (0.4, 12)))
    assert drive.hold(AHEAD, 5)[-1].command[0] < 0.05
    drive.boxes.pop()
    assert drive.hold(AHEAD, 2)[-1].command == AHEAD


def test_a_leg_that_a_narrow_mask_comes_to_hide_is_not_forgotten():
    drive = Drive([*room(), leg(0.8, 0.4)], Sensor(edit=masking(-8, 8, math.nan)))
    while drive.yaw < 0.42:
        drive.step((0, 0.2))
    drive.hold((0, 0), 6)
    drive.hold(AHEAD, 5)
    assert 0.04 < drive.least < 0.2


@pytest.mark.parametrize("at", [0.07, 0.17], ids=["under range_min", "near the edge"])
def test_its_own_posts_and_mast_do_not_hold_it(at):
    posts = [leg(x, y, 0.012) for x, y in ((at, 0), (-at, 0), (0, at), (0.25, -0.1))]
    drive = Drive([*room(), box(2, -1, 3, 1)], Sensor(own=posts))
    assert {step.command for step in drive.hold(BACK, 2) + drive.hold(AHEAD, 3)} == {BACK, AHEAD}
    drive.hold(AHEAD, 5)
    assert 0.04 < drive.least < 0.2


def test_a_narrow_camera_drives_and_keeps_clear_of_what_has_left_its_view():
    camera = Sensor(NOSE, 58, (0.3, 10), math.nan)
    drive = Drive([*room(), leg(2, 0.19, 0.04)], camera)
    assert drive.hold(AHEAD, 3)[-1].command == AHEAD
    drive.hold(AHEAD, 10)
    assert 0.04 < drive.least < 0.3


def dead_end(**settings):
    walls = [box(1, 0.4, 4, 1), box(1, -1, 4, -0.4), box(3.5, -1, 4, 1), *room(-0.6, -3, 9, 3)]
    drive = Drive(walls, Sensor(NOSE, 270), **settings)
    drive.hold(AHEAD, 8)
    assert drive.place.real > 2.8
    return drive


def test_with_a_blind_rear_it_backs_out_slowly_the_way_it_came_and_no_further():
    drive = dead_end()
    drive.hold((0, 0), 3)
    speeds = [step.command[0] for step in drive.hold(BACK, 16)]
    assert (min(speeds), speeds[-1]) == pytest.approx((-0.3, 0), abs=0.02)
    assert -0.2 < drive.place.real < 0.3
    assert drive.least > 0.07


def test_what_is_remembered_does_not_grow_with_the_distance_driven():
    drive = Drive(room(-1, -0.8, 999, 0.8), Sensor(NOSE, 120), max_speed=2.0)
    sizes = []
    for _ in range(2):
        drive.hold((2, 0), 14)
        sizes.append(len(drive.controller.rule_input.closed))
    assert drive.place.real > 45
    assert 0 < sizes[1] < 1.2 * sizes[0]


@pytest.mark.parametrize("too_close", [-math.inf, math.nan, None])
def test_someone_who_brushed_the_lidar_of_a_standing_robot_does_not_hold_it(too_close):
    drive = Drive(room(), Sensor(NOSE, reach=(0.05, 12), too_close=too_close))
    drive.boxes.append(box(0.365, -0.2, 0.6, 0.2))
    drive.hold((0, 0), 0.3)
    drive.boxes.pop()
    assert drive.hold(AHEAD, 4)[-1].command == AHEAD


def test_a_lidar_that_reports_what_is_too_near_is_believed_when_it_does_not():
    drive = Drive([*room(), box(0.4, -0.2, 0.6, 0.2)], Sensor(NOSE, reach=(0.6, 12)))
    drive.hold((0, 0), 0.2)
    drive.boxes.pop()
    drive.hold(AHEAD, 1.5)
    drive.boxes.append(box(drive.place.real + 0.97, -0.2, 3, 0.2))
    drive.hold(AHEAD, 0.1)
    drive.boxes.pop()
    assert drive.hold(AHEAD, 4)[-1].command == AHEAD


def test_a_robot_with_a_narrow_camera_does_not_set_off_while_it_still_spins():
    camera = Sensor(Mount(0.3, 0, 0.3), 58, (0.3, 6), None, rows=21)
    drive = Drive(room(-5, -5, 5, 5), camera, max_turn_rate=2.0)
    drive.hold((0, 2), 4)
    steps = drive.hold((1, 0), 3)
    assert steps[0].command[0] < 0.7 and "cannot see" in steps[0].reason
    assert drive.hold((0, 1), 3) and drive.hold((0, -0.5), 3) and drive.hold((0, 0), 1)
    assert drive.hold((1, 0), 3)[-1].command == (1, 0)


@pytest.mark.parametrize(("away", "on", "turn"), [(1.8, 2, 0.3), (1.8, 3, 0.3), (1.9, 2, 0.6)])
def test_a_narrow_camera_does_not_cut_round_a_box_into_a_side_that_it_never_saw(away, on, turn):
    camera = Sensor(Mount(0.3, 0, 0.3), 58, (0.3, 6), None, rows=21)
    drive = Drive([*room(-5, -5, 6, 5), box(1.2, -1, 4, 2)], camera, steering=True)
    for wish, seconds in (((0, -0.6), away), ((0, 0), 1), ((0.5, 0), on), ((0.4, turn), 10)):
        drive.hold(wish, seconds)
    assert abs(drive.place) > 1 and drive.least > 0.04


def test_what_is_remembered_behind_a_wall_does_not_drift_into_the_room():
    drive = Drive([*room(), box(1.3, -0.5, 1.6, 0.5)], max_turn_rate=2.0)
    drive.boxes.append(box(1.1, -3, 1.2, 3))
    drive.hold((0, 2), 12)
    assert drive.hold((0, 0), 3)[-1].clearance > drive.gap - 0.1


@pytest.mark.parametrize("seed", range(12))
def test_no_way_round_a_box_leads_into_its_hidden_side_wherever_the_lidar_sits(seed):
    """All that is within the box, or in its shadow, is walled off from the robot by points."""
    random = np.random.default_rng(seed)
    x, y = random.choice([-0.3, 0.3]), random.choice([-0.2, 0.0, 0.2])
    left, bottom = random.uniform(-0.4, 0.6), random.uniform(0.4, 0.6)
    thing = box(left, bottom, left + 1, bottom + 2)
    drive = Drive([*room(-6, -6, 6, 6), thing], Sensor(Mount(x, y, 0.2)))
    drive.step((0.1, 0))
    points = drive.controller.rule_input.closed.view(complex)
    walls = shapely.multipoints(np.column_stack([points.real, points.imag])).buffer(0.06)
    parts = shapely.get_parts(shapely.box(-6, -6, 6, 6).difference(walls))
    reached = min(parts, key=shapely.Point(0, -0.5).distance)
    assert not reached.intersects(shapely.box(*thing[:2], *thing[3:5]))


def test_what_has_drifted_behind_a_wall_does_not_come_back_at_a_blind_rear():
    sensor = Sensor(edit=masking(120, 240, math.nan))
    drive = Drive([*room(), box(1.0, -0.5, 1.3, 0.5)], sensor, max_turn_rate=2.0)
    drive.boxes.append(box(0.7, -3, 0.8, 3))
    drive.hold((0, 2), 25)
    drive.hold((0, 0), 3)
    began = drive.yaw
    drive.hold((0, 1), 8)
    assert drive.yaw > began + math.tau


@pytest.mark.parametrize("seed", range(3))
def test_a_creep_along_a_wall_that_it_grazes_ends_at_the_floor(seed):
    """The robot has slid 1.5 cm towards a wall in reverse, and forward it grazes that."""
    drive = Drive([box(-9, 0.29, 50, 1)], seed=seed, margin=0.12)
    drive.yaw = 0.012
    drive.hold((-0.3, 0), 1)
    drive.boxes = [box(-9, 0.275, 50, 1)]
    drive.hold((0, 0), 1)
    drive.hold((0.3, 0), 40)
    assert drive.least > 0.025


@pytest.mark.parametrize("seed", range(1, 4))
def test_a_creep_between_two_walls_keeps_to_the_middle(seed):
    walls = [box(-9, 0.31, 50, 1), box(-9, -1, 50, -0.31)]
    drive = Drive(walls, seed=seed, margin=0.12, steering=True)
    drive.hold((0.3, 0), 20)
    assert drive.least > 0.1 and drive.place.real > 0.5


@pytest.mark.parametrize("seed", range(3))
def test_a_post_that_half_of_the_beams_miss_keeps_its_width(seed):
    lidar, widths = Sensor(edit=spoiling(0.5, math.inf)), []
    drive = Drive([*room(), box(1.5, -0.1, 1.6, 0.1)], lidar, seed=seed)
    for _ in range(150):
        drive.step((0, 0))
        x, y = np.reshape(drive.controller.rule_input.closed, (-1, 2)).T
        face = y[(abs(x - 1.5) < 0.06) & (abs(y) < 0.3)]
        widths.append(np.ptp(face) if len(face) else 0)
    assert np.quantile(widths, 0.1) > 0.09


@pytest.mark.parametrize("steering", [True, False])
def test_a_long_body_with_a_camera_does_not_swing_into_a_place_that_was_hidden(steering):
    camera = Sensor(Mount(0.5, 0, 0.3), 58, (0.3, 6), None, rows=21)
    long = {"footprint": (1.0, 0.6), "body": shapely.box(-0.5, -0.3, 0.5, 0.3)}
    drive = Drive([*room(-5, -5, 6, 5), box(2, 0.5, 2.1, 4)], camera, steering=steering, **long)
    for wish, seconds in (((0.5, 0), 5), ((0.5, 0.4), 8), ((0, 0.5), 8)):
        drive.hold(wish, seconds)
    assert drive.place.real > 2 and drive.least > 0.04


@pytest.mark.parametrize("turn", [0.3, -0.3])
def test_a_way_out_is_never_in_the_other_gear_than_the_one_asked_for(turn):
    """It has driven along a wall, and may back only where it has been."""
    camera = Sensor(Mount(0.3, 0, 0.3), 58, (0.3, 6), None, rows=21)
    drive = Drive([*room(-5, -5, 9, 5), box(1.2, 0.31, 6, 1)], camera, steering=True, margin=0.1)
    drive.hold((0.4, 0), 6)
    drive.hold((0, 0), 1)
    assert max(step.command[0] for step in drive.hold((-0.4, turn), 8)) <= 0


@pytest.mark.parametrize(
    ("value", "settings", "cause"),
    [
        (math.nan, {"scan_zero": "clear"}, "set scan_nan"),
        (0.0, {}, "set scan_zero"),
        (13.0, {}, "set scan_over_range"),
        (-math.inf, {}, "cannot see behind"),
        (0.25, {}, "cannot see behind"),  # a load
    ],
)
def test_it_enters_a_masked_sector_only_as_far_as_its_room_to_turn(value, settings, cause):
    drive = Drive(room(left=-0.6), Sensor(edit=masking(135, 225, value)), **settings)
    last = drive.hold(BACK, 6)[-1]
    assert drive.place.real > -0.2 and last.command == (0, 0)
    assert cause in last.reason


@pytest.mark.parametrize("value", [math.nan, 0.0])
def test_a_black_post_is_not_driven_into(value):
    def black(ranges, *_):
        ranges[ranges < 2.9] = value

    drive = Drive([*room(-6, -6, 9, 6), leg(2, 0.1, 0.1)], Sensor(edit=black))
    drive.hold(AHEAD, 10)
    assert drive.place.real > 1 and drive.least > 0.04


def test_a_covered_lidar_does_not_erase_the_wall_that_it_saw():
    drive = Drive(room(right=2), lidar := Sensor(), scan_zero="clear")
    lidar.edit = masking(-180, 180, 0.0)
    drive.hold(AHEAD, 8)
    assert drive.least > 0.04


def test_free_space_wears_away_with_the_way_driven_but_not_with_time():
    def free_behind(drive):
        points = drive.controller.rule_input.closed.view(complex)
        return -points[(abs(points.imag) < 0.1) & (points.real < 0)].real.max()

    drive = Drive(room(-3, -9, 9, 9), lidar := Sensor())
    lidar.edit, lidar.reach = masking(100, 260, math.nan), (0.12, 2.0)
    drive.boxes = []
    drive.hold((0, 0), 20)
    rested = free_behind(drive)
    for _ in range(12):
        drive.hold((0.25, 0), 2), drive.hold((-0.25, 0), 2)
    assert rested == pytest.approx(3, abs=0.1)
    # Nothing bears the odometry out here, so it may be wrong by over a tenth of those 12 m.
    assert 0.8 < free_behind(drive) - drive.place.real < rested - 1.2


def test_beams_that_miss_a_wall_free_nothing_behind_it_but_those_through_a_door_do():
    def furthest(boxes, edit):
        drive = Drive(boxes, Sensor(edit=edit))
        drive.hold((0, 0), 3)
        points = drive.controller.rule_input.closed.view(complex)
        return points[(abs(points) < 5) & (abs(np.angle(points)) < 0.5)].real.max()

    walls = room(-2, -2, 2, 2)
    assert furthest(walls, spoiling(0.15, math.inf)) < 2.2
    assert furthest(walls, masking(-10, 10, math.inf)) > 4


def test_the_noise_of_a_lidar_takes_little_from_the_width_of_a_way():
    drive, gaps = Drive(room(-9, -0.3, 9, 0.3)), []
    for _ in range(30):
        drive.step((0, 0))
        points = drive.controller.rule_input.closed.view(complex)
        gaps.append(abs(points[abs(points.real) < 0.2].imag).min())
    assert 0.3 - 0.013 < np.mean(gaps) < 0.3


@pytest.mark.parametrize("seed", range(5))
def test_beams_that_miss_do_not_count_against_a_thin_leg(seed):
    drive = Drive([*room(), leg(0.9, 0.03, 0.02)], Sensor(edit=spoiling(0.6, math.inf)), seed=seed)
    drive.hold((0, 0), 3)
    assert np.mean([step.clearance < 0.7 for step in drive.hold((0, 0), 6)]) > 0.9
