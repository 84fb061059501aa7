"""Among people who stay about, where the robot has not just looked."""

import math

import pytest
from sensed_floor import Drive, Sensor, box
from test_space import masking
from test_tracks import AHEAD, HALL, STAND, person, walk

from cbf_controller.analysis import Recomputer
from dadee_core.scan import Mount
from dadee_core.world import World

CAMERA = Sensor(Mount(0.3, 0, 0.3), 58, (0.3, 6), None, rows=21)


def pacing(middle, way):
    """To and fro, at up to 1.2 m/s."""
    return lambda time: [person(middle + way * math.sin(1.2 * time / abs(way)))]


def among_people(sensor, **settings):
    """Someone has walked to and fro in view for 12 s, and is now out of it."""
    drive = Drive(HALL, sensor, **settings)
    walk(drive, STAND, 12, pacing(3, 2.5j))
    drive.hold(STAND, 3)
    return drive


def test_people_who_mill_about_do_not_hold_the_robot_for_good():
    drive, ways = Drive(HALL), [pacing(0.8j, 0.8), pacing(-0.8j, -0.7)]
    walk(drive, STAND, 8, *ways)
    walk(drive, AHEAD, 20, *ways)
    assert drive.place.real > 0.4 and drive.least > 0.05


def test_one_passer_by_does_not_slow_it_for_long():
    drive = Drive(HALL, CAMERA)
    walk(drive, STAND, 7, lambda time: [person(2.5 + 1.2j * (time - 2))])
    assert drive.hold((0.5, 0), 2)[-1].command[0] > 0.25


def test_a_post_that_has_left_the_view_is_not_forgotten_among_people():
    drive = Drive([*HALL, box(0.8, 0.27, 0.85, 0.32)], CAMERA)
    walk(drive, STAND, 12, pacing(3, 2.5j))
    walk(drive, AHEAD, 12, pacing(3, 2.5j))
    assert drive.place.real > 0.4
    walk(drive, (0, 0.5), 6, pacing(3, 2.5j))
    assert drive.least > 0.03


@pytest.mark.parametrize(("people_time", "speed"), [(60, 0.1), (0, 0.3)])
def test_it_backs_into_what_it_remembers_at_a_crawl_while_people_are_about(people_time, speed):
    drive = among_people(lidar := Sensor(), people_time=people_time)
    lidar.edit = masking(100, 260, math.nan)
    drive.hold(STAND, 3.5)
    *_, step = steps = drive.hold((-0.5, 0), 2)[5:]
    speeds = [-step.command[0] for step in steps]
    assert max(speeds) <= speed < 1.5 * sum(speeds) / len(speeds)
    assert ("people are about" in step.reason) == bool(people_time)
    assert (
        Recomputer(drive.settings, World())(step, None, drive.controller.rule_input) == step.command
    )
    assert min(step.command[0] for step in drive.hold((-0.5, 0), 8)) < -0.25
