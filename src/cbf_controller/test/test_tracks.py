"""What moves: its tracks, and the rule in time."""

import math

import numpy as np
import pytest
from round_floor import Robot
from sensed_floor import Drive, Sensor, box, room

from dadee_core.scan import Mount

AHEAD, STAND, HALL = (1.0, 0.0), (0.0, 0.0), room(-4, -8, 14, 8)


def person(place, half=0.2):
    return box(place.real - half, place.imag - half, place.real + half, place.imag + half)


def closing(drive):
    """The robot's speed towards the middle of the last box."""
    x, y, _, right, top, _ = drive.boxes[-1]
    offset = (complex(x + right, y + top) / 2 - drive.place) * np.exp(-1j * drive.yaw)
    return drive.rates[0] * math.cos(np.angle(offset))


def walk(drive, wish, seconds, *ways):
    """Each way gives the boxes of something that moves, by the time. Also: `closing`."""
    still, steps, began = list(drive.boxes), [], drive.now
    for _ in range(round(10 * seconds)):
        time = drive.now + 0.1 - began
        drive.boxes = still + [one for way in ways for one in way(time)]
        steps.append((drive.step(wish), closing(drive), drive.gap))
    drive.boxes = still
    return steps


def strikes(steps):
    return [speed for _, speed, gap in steps if gap == 0 and speed > 0.1]


def legs(start, velocity):
    """Each stands for half of a second's stride, and then swings past the other."""

    def at(time):
        for side in (0, 0.5):
            whole, part = divmod(time + side, 1)
            middle = start + velocity * (whole - side + min(2 * part, 1) - 0.25)
            yield person(middle + 1j * velocity / abs(velocity) * (0.4 * side - 0.1), 0.05)

    return at


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("body", ["box", "legs"])
def test_a_walker_gets_one_track_with_its_velocity(body, seed):
    random = np.random.default_rng(seed)
    velocity = random.uniform(0.6, 1.6) * np.exp(1j * random.uniform(0, math.tau))
    start = (2.5j - 2 * abs(velocity)) * velocity / abs(velocity)
    way = legs(start, velocity) if body == "legs" else lambda t: [person(start + velocity * t)]
    steps = [step for step, *_ in walk(Drive(room(-8, -8, 8, 8), seed=seed), STAND, 3, way)][15:]
    assert {len(step.tracks) for step in steps} == {1}
    assert abs(np.mean([complex(*step.tracks[0][3:5]) for step in steps]) - velocity) < 0.25
    (last,) = steps[-1].tracks
    assert abs(complex(last.x, last.y) - start - 3 * velocity) < last.radius


def missing(ranges, _, random):
    ranges[random.random(len(ranges)) < 0.1] = math.inf


@pytest.mark.parametrize(
    "sensor",
    [Sensor(), Sensor(edit=missing), Sensor(Mount(0.3, 0, 0.3), 58, (0.3, 6), None, rows=21)],
    ids=["lidar", "misses", "camera"],
)
def test_walls_that_slide_past_or_come_into_view_are_no_movers(sensor):
    posts = [person(complex(x, y), 0.1) for x in (2, 4, 6) for y in (-1.5, 1.5)]
    drive = Drive([*HALL, *posts, box(3, 3, 3.2, 8)], sensor)
    steps = drive.hold(AHEAD, 8) + drive.hold((0, 1), 4) + drive.hold((0.8, -0.2), 3)
    assert not any(step.tracks for step in steps)


def test_the_walls_of_a_narrow_aisle_are_no_movers():
    drive = Drive(room(-30, -0.38, 30, 0.38))
    assert not any(step.tracks for step in drive.hold(AHEAD, 6) + drive.hold((-1, 0), 6))
    assert drive.last.command == (-1, 0)


@pytest.mark.parametrize("seed", range(6))
def test_the_robot_is_at_rest_when_a_walker_from_any_side_reaches_it_and_then_goes_on(seed):
    random = np.random.default_rng(seed)
    velocity = random.uniform(0.8, 1.8) * np.exp(1j * random.uniform(0.5, math.tau - 0.5))
    start = 3.5 - 4 * velocity  # both would be at 3.5 m after 4 s
    way = legs(start, velocity) if seed % 2 else lambda t: [person(start + velocity * t)]
    steps = walk(drive := Drive(room(-9, -9, 14, 9), seed=seed), AHEAD, 9, way)
    assert strikes(steps) == []
    assert any(step.reason == f"giving way to mover {step.gave_way_to}" for step, *_ in steps)
    assert (drive.last.command, drive.place.real > 4) == (AHEAD, True)


def test_someone_who_walks_the_other_way_well_aside_costs_nothing():
    steps = walk(Drive(HALL), AHEAD, 6, lambda time: [person(11 + 2j - 1.2 * time)])
    assert {step.command for step, *_ in steps} == {AHEAD}
    assert steps[-1][0].tracks


def test_someone_who_stops_dead_in_the_way_is_not_touched():
    way = lambda time: [person(4 + 1j * min(1.5 * time - 5, 0))]  # noqa: E731
    assert min(gap for *_, gap in walk(Drive(HALL), AHEAD, 8, way)) > 0.05


@pytest.mark.parametrize("early", [0.0, 0.4, 0.8, 1.2])
def test_it_brakes_at_once_for_someone_who_turns_on_their_heel(early):
    """They cross the robot's way and come back. No disc foresees that, so it may still move."""
    way = lambda time: [person(4 + 1.7j - 1.2j * abs(time - 3.4 + early))]  # noqa: E731
    steps = walk(Drive(room(-4, -8, 14, 2.2)), AHEAD, 7, way)
    assert max(strikes(steps), default=0) < 0.25


@pytest.mark.parametrize("aside", [0.1, 0.3])
def test_two_who_brush_past_each_other_both_stay_tracked(aside):
    ways = [lambda t, s=s: [person(3 + s * (aside / 2 + 1.2j * (t - 2)))] for s in (1, -1)]
    for step, *_ in walk(Drive(HALL), STAND, 3.5, *ways)[10:]:
        speeds = [track.vy for track in step.tracks]
        assert min(speeds) < -0.6 and max(speeds) > 0.6


def test_someone_behind_a_pillar_is_still_forecast():
    drive = Drive([*HALL, box(1.5, -0.25, 2, 0.25)])
    steps = walk(drive, STAND, 5, lambda time: [person(4 + 1j * (1.2 * time - 4))])
    assert len({tuple(track.number for track in step.tracks) for step, *_ in steps[10:]}) == 1


@pytest.mark.parametrize("confidence", [0.5, 0.9])
def test_forecasts_of_weaving_people_are_missed_as_often_as_was_asked(confidence):
    def weaving(seed):
        rates, phases = np.random.default_rng(seed).uniform(0.4, 1.6, (2, 3))
        home = 4.5 * np.exp(1j * seed * math.tau / 6)
        return lambda t: [
            person(home + 0.6 * np.exp(1j * rates * (t + 9 * phases)) @ (1, 0.6, 0.3))
        ]

    drive = Drive(room(-9, -9, 9, 9), confidence=confidence)
    steps = walk(drive, STAND, 120, *map(weaving, range(6)))
    early, last = steps[400][0], steps[-1][0]
    checked = last.movers_checked - early.movers_checked
    missed = last.movers_missed - early.movers_missed
    assert checked > 200 and missed / checked == pytest.approx(1 - confidence, rel=0.2)


def test_no_track_outlasts_a_reset_of_the_clock():
    walk(drive := Drive(HALL), STAND, 2, lambda time: [person(time + 3j)])
    drive.now -= 10
    assert (drive.hold(AHEAD, 2)[-1].command, drive.last.tracks) == (AHEAD, [])


def test_tracks_are_given_in_the_frame_of_the_localisation():
    drive = Drive(HALL, localization=True, dynamics="learnt")
    drive.controller.set_model(Robot().model())
    drive.controller.observe_localization(drive.now, (10.0, 0.0, math.pi / 2))
    (track,) = walk(drive, STAND, 2, lambda time: [person(time + 3j)])[-1][0].tracks
    assert track[1:5] == pytest.approx((7, 2, 0, 1), abs=0.2)


DOORWAY = [*room(-4, -1, 14, 4), box(-4, 1, 4, 1.2), box(5.2, 1, 14, 1.2)]


def strikes_at_the_doorway(start, **settings):
    """Someone waits behind the wall, and hurries out when the robot has come so far."""
    drive, left = Drive(DOORWAY, **settings), []

    def way(time):
        left.extend([time] if drive.place.real > start else [])
        out = 1.5 * (time - left[0]) if left else 0
        return [person(3.9 + 1.45j + min(out, 0.35) - 1j * np.clip(out - 0.35, 0, 1.5))]

    return strikes(walk(drive, AHEAD, 9, way))


@pytest.mark.parametrize("start", np.arange(2.8, 4.5, 0.4))
def test_with_hidden_speed_nobody_is_struck_who_steps_out_of_a_doorway(start):
    assert strikes_at_the_doorway(start, hidden_speed=1.6) == []


def test_without_it_someone_is():
    assert any(strikes_at_the_doorway(start) for start in np.arange(2.8, 4.5, 0.4))


def test_with_hidden_speed_the_robot_slows_past_a_doorway_but_not_along_a_wall():
    steps = Drive(DOORWAY, hidden_speed=1.0).hold(AHEAD, 20)
    assert min(step.command[0] for step in steps if step.pose[0] < 6) < 0.7
    assert "giving way to whoever may be hidden" in {step.reason for step in steps}
    assert {step.command for step in steps if 7 < step.pose[0] < 10} == {AHEAD}
    for boxes, hidden_speed in ((DOORWAY, 0.0), (room(-30, -0.6, 30, 0.6), 1.6)):
        steps = Drive(boxes, hidden_speed=hidden_speed).hold(AHEAD, 9)
        assert {step.command for step in steps} == {AHEAD}


def test_nobody_hides_behind_a_thin_pole():
    drive = Drive([*HALL, box(4, 0.6, 4.03, 0.63)], hidden_speed=1.0)
    assert min(step.command[0] for step in drive.hold(AHEAD, 7)) == 1


def pacing(time):
    return [person(complex(-2, 4 + 1.2 * math.sin(time * math.pi / 1.7)))]


def test_a_wedged_robot_frees_itself_although_people_keep_passing():
    def passing(time):
        return [person(complex(time % 3 * 1.2 - 1.8 + 3.6 * n, -1.5)) for n in (-1, 0, 1)]

    drive = Drive([*HALL, box(-4, 0.27, 14, 1)], steering=True)
    walk(drive, STAND, 3, passing)
    steps = walk(drive, (0.5, -0.5), 6, passing)
    assert any("creeping" in step.reason and step.tracks for step, *_ in steps)
    assert drive.place.real > 0.3 and drive.least > 0.015


@pytest.mark.parametrize(("reach", "pace"), [(0.8, 1.0), (0.8, 1.4), (1.2j, 1.85)])
def test_someone_who_turns_back_keeps_their_track(reach, pace):
    def place(time):
        return 4 + 1j + reach * math.sin(pace * time)

    steps = [step for step, *_ in walk(Drive(HALL), STAND, 12, lambda t: [person(place(t))])]
    for index, step in enumerate(steps[10:], 11):
        (track,) = step.tracks
        assert track.number == 1 and abs(complex(track.x, track.y) - place(index / 10)) < 0.5


def pausing(time):
    """They walk for 7 s, to stand beside the robot's way."""
    return [person(complex(3 + max(7 - time, 0), 0.6))]


def test_someone_who_has_stood_for_as_long_as_they_walked_is_passed_like_a_post():
    walk(drive := Drive(HALL), STAND, 15, pausing)
    steps = walk(drive, AHEAD, 5, lambda _: pausing(15))
    assert {step.command for step, *_ in steps} == {AHEAD}


def test_someone_who_follows_the_robot_closely_does_not_stop_it():
    drive = Drive(HALL)
    steps = walk(drive, (0.8, 0), 9, lambda time: [person(drive.place - max(3 - time, 0.8))])
    assert {step.command for step, *_ in steps} == {(0.8, 0)}
    assert steps[-1][0].tracks


def test_the_robot_may_drive_away_from_someone_who_comes_at_it_but_not_towards_them():
    for speed, passes in ((0.8, False), (-0.8, True)):
        walk(drive := Drive(HALL), STAND, 2, lambda time: [person(3.4 - time)])
        ((step, *_),) = walk(drive, (speed, 0), 0.1, lambda time: [person(1.4 - time)])
        assert (step.command == (speed, 0), step.gave_way_to > 0) == (passes, not passes)


def test_something_that_appears_and_stands_is_an_obstacle_and_no_mover():
    drive = Drive(HALL)
    steps = walk(drive, AHEAD, 6, lambda _: [person(3 + 0j)])
    assert not any(step.tracks for step, *_ in steps) and 0.04 < drive.least < 0.2


def test_someone_who_brushes_the_robot_keeps_their_velocity():
    steps = walk(Drive(HALL), STAND, 2.9, lambda time: [person(0.2 - 3j + 1.2j * time)])
    for step, *_ in steps[-9:]:
        assert max(track.vy for track in step.tracks) > 0.8


@pytest.mark.parametrize("seed", range(2))
def test_far_walls_do_not_move_for_a_small_robot_whose_lidar_loses_half_its_beams(seed):
    def lose(ranges, _, random):
        ranges[random.random(len(ranges)) < 0.5] = np.inf

    drive = Drive(room(-5, -5, 5, 5), Sensor(edit=lose), seed=seed, footprint=(0.2, 0.15))
    assert np.mean([bool(step.tracks) for step in drive.hold((0.3, 0.3), 8)]) < 0.1
