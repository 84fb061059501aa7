"""The crawl: among people who stay about, and towards a side that they may come from."""

import math

import numpy as np
import pytest
from sensed_floor import Drive, Sensor, box
from test_memory import masking
from test_tracks import AHEAD, HALL, STAND, person, strikes, walk

from cbf_controller.analysis import Recomputer
from dadee_core.scan import Mount
from dadee_core.world import World

CAMERA = Sensor(Mount(0.3, 0, 0.3), 58, (0.3, 6), None, rows=21)
CRAWLING = "crawling, since people are about and could come from a blind side"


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


def test_a_narrow_camera_crawls_while_people_are_about_and_then_drives_on():
    drive = among_people(CAMERA)
    steps = drive.hold((1, 0.2), 3)
    assert {step.reason for step in steps} == {CRAWLING}
    assert drive.last.command == pytest.approx((0.05, 0.01))
    assert drive.hold((0, 0.5), 1)[-1].command == (0, 0.5)
    drive.hold(STAND, 10)
    assert drive.hold((0.5, 0), 1)[-1].command == (0.5, 0)


@pytest.mark.parametrize(("people_time", "struck"), [(60, False), (0, True)])
def test_it_strikes_nobody_who_comes_back_from_its_side(people_time, struck):
    drive = among_people(CAMERA, people_time=people_time)
    steps = walk(drive, (0.3, 0), 3, lambda time: [person(0.3 + 1j * (2.5 - time))])
    assert drive.least == 0 and bool(strikes(steps)) == struck


def test_one_passer_by_does_not_slow_it_for_long():
    drive = Drive(HALL, CAMERA)
    walk(drive, STAND, 7, lambda time: [person(2.5 + 1.2j * (time - 2))])
    assert drive.hold((0.5, 0), 1)[-1].command == (0.5, 0)


@pytest.mark.parametrize(("mask", "speed"), [((135, 225), 0.5), ((30, 55), 0.5), ((15, 90), 0.05)])
def test_only_a_wide_blind_sector_beside_its_way_slows_it(mask, speed):
    drive = among_people(Sensor(edit=masking(*mask, math.nan)))
    assert drive.hold((0.5, 0), 1)[-1].command == pytest.approx((speed, 0))


def test_the_crawl_can_be_worked_out_again():
    drive = among_people(CAMERA)
    step = drive.step(AHEAD)
    again = Recomputer(drive.settings, World())(step, None, drive.controller.rule_input)
    assert again == step.command == pytest.approx((0.05, 0))


@pytest.mark.parametrize("side", [1, -1])
def test_someone_whom_the_camera_turned_away_from_does_not_stay_there_for_good(side):
    drive = among_people(CAMERA)
    walk(drive, STAND, 1, lambda time: [person(1.3 + 0.8j * side * (1 - time), 0.1)])
    walk(drive, (0, side), 1.5, lambda time: [person(1.3 - 0.8j * side * time, 0.1)])

    def nearest_after(seconds):
        drive.hold(STAND, seconds)
        return np.hypot(*np.reshape(drive.controller.rule_input.points, (-1, 2)).T).min()

    assert nearest_after(0.5) < 1.5 < nearest_after(4)


def test_a_post_that_has_left_the_view_is_not_forgotten_among_people():
    drive = Drive([*HALL, box(0.8, 0.27, 0.85, 0.32)], CAMERA)
    walk(drive, STAND, 12, pacing(3, 2.5j))
    walk(drive, AHEAD, 12, pacing(3, 2.5j))
    assert drive.place.real > 0.4
    walk(drive, (0, 0.5), 6, pacing(3, 2.5j))
    assert drive.least > 0.03
