"""What people leave in the grid, and what must outlast them there."""

import math

import numpy as np
import pytest
from sensed_floor import Drive, Sensor, box, leg, room
from test_crawl import CAMERA
from test_tracks import HALL, STAND, person, walk

from dadee_core.scan import Mount


def nearest_point(drive, place):
    """Of those that the rule keeps clear of."""
    local = (place - drive.place) * np.exp(-1j * drive.yaw)
    return np.abs(drive.controller.rule_input.closed.view(complex) - local).min()


def stacked_lidars(left, right):
    """At these heights. Each sees its own side, and both see straight ahead."""
    return [
        Sensor(Mount(0.3, 0, height, yaw=side * math.pi / 2), 200, frame=str(side))
        for side, height in ((1, left), (-1, right))
    ]


def test_a_low_box_is_not_cleared_by_a_lidar_that_looks_over_it():
    low = box(1.5, -0.9, 1.7, -0.7, height=0.25)
    drive = Drive([*HALL, low], *stacked_lidars(0.35, 0.2))
    walk(drive, STAND, 3, lambda time: [person(complex(4 - time, -1.2), 0.1)])
    walk(drive, (0, -0.6), 3, lambda time: [person(complex(1 - time, -1.2), 0.1)])
    drive.hold(STAND, 4)
    assert nearest_point(drive, 1.5 - 0.8j) < 0.1


@pytest.mark.parametrize("seed", range(3))
def test_a_camera_clears_the_place_of_a_tall_thing_that_it_saw_from_afar(seed):
    drive = Drive([*room(), tall := box(2, 0.75, 2.1, 0.85)], CAMERA, seed=seed)
    drive.hold((0.5, 0), 2)
    drive.boxes.remove(tall)
    for wish, seconds in (((0.5, 0), 2), (STAND, 1), ((0, 0.5), 3.1), (STAND, 3)):
        drive.hold(wish, seconds)
    assert nearest_point(drive, 2 + 0.8j) > 0.3


@pytest.mark.parametrize("delay", [0.0, 0.4, 0.8])
def test_a_thin_post_is_not_forgotten_with_someone_who_passed_it_as_the_camera_turned(delay):
    drive = Drive([*HALL, leg(1.2, 0, 0.03)], CAMERA)
    drive.hold(STAND, 3)

    def passing(time):
        return [person(1.55 + 0.8j * (1.5 + delay - time), 0.1)]

    walk(drive, STAND, 1, passing)
    walk(drive, (0, 1), 1.5, lambda time: passing(time + 1))
    drive.hold(STAND, 5)
    assert nearest_point(drive, 1.2) < 0.1
