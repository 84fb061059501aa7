"""Clouds: stray points, a body that rocks, ramps, drops and shiny floors."""

import math

import numpy as np
import pytest
from sensed_floor import Drive, Sensor, box, leg, room

from dadee_core.scan import Cloud, Mount

AHEAD, EYE = (0.5, 0.0), Mount(0.3, 0, 0.5)
HALL = room(right=30)


class FloorCamera:
    """It looks down at a floor whose height is a function of x, and is pitched by `rocking`."""

    works = True

    def __init__(self, height=lambda x: 0 * x, rocking=0.0, spoil=lambda ranges, _: ranges):
        self.height, self.rocking, self.spoil = height, rocking, spoil
        yaws, pitches = (a.ravel() for a in np.mgrid[-0.7:0.7:90j, -0.7:-0.08:60j])
        self.ways = np.column_stack([np.cos(yaws), np.sin(yaws), np.tan(pitches)])

    def observe(self, drive):
        x, lengths = drive.place.real, np.arange(0.3, 6, 0.02)
        slopes = self.ways[:, 2] + self.rocking * math.sin(5 * drive.now) * self.ways[:, 0]
        ground = self.height(x + EYE.x + self.ways[:, :1] * lengths) - self.height(np.array(x))
        is_under = EYE.z + slopes[:, None] * lengths < ground
        ranges = np.where(is_under.any(axis=1), lengths[is_under.argmax(axis=1)], np.nan)
        cloud = Cloud(self.ways * self.spoil(ranges, drive.random)[:, None])
        drive.controller.observe_cloud(drive.now, cloud, EYE)


def speckled(ranges, random):
    at = random.integers(len(ranges), size=7)
    ranges[at] = np.fmin(ranges[at], random.uniform(0.3, 3, 7))
    return ranges


def mirrored(ranges, random):
    return ranges * random.choice([np.nan, 1], len(ranges)) * random.uniform(1, 3, len(ranges))


@pytest.mark.parametrize(
    "camera",
    [
        FloorCamera(spoil=speckled),
        FloorCamera(spoil=mirrored),
        FloorCamera(rocking=0.03),
        FloorCamera(lambda x: np.clip(x - 2, 0, None) / 12),
        FloorCamera(lambda x: -np.clip(x - 2, 0, None) / 12),
    ],
    ids=["speckle", "shiny", "rocking", "up a ramp", "down a ramp"],
)
def test_what_is_no_obstacle_changes_next_to_nothing(camera):
    steps = Drive(HALL, Sensor(), camera).hold(AHEAD, 5)
    assert np.mean([step.command == AHEAD for step in steps]) > 0.9


def test_a_drop_is_closed_until_floor_is_seen_there():
    drive = Drive(HALL, Sensor(), camera := FloorCamera(lambda x: -0.17 * (x > 2)))
    drive.hold(AHEAD, 6)
    assert 1.2 < drive.place.real < 2 - 0.3
    drive.hold((-0.5, 0), 3)
    camera.height = np.zeros_like
    drive.hold((0, 0), 2)
    drive.hold(AHEAD, 6)
    assert drive.place.real > 2


def test_a_low_box_under_a_lidars_plane_is_an_obstacle_and_no_mover():
    camera = Sensor(Mount(0.3, 0, 0.4, pitch=0.1), 58, (0.3, 8), rows=40)
    drive = Drive([*HALL, box(3, -0.3, 3.4, 0.3, height=0.15)], Sensor(), camera)
    assert not any(step.tracks for step in drive.hold(AHEAD, 8))
    assert 0.04 < drive.least < 0.2


@pytest.mark.parametrize("origin", [0.0, 50.0])
def test_a_thin_post_that_the_lidar_misses_is_found_in_a_large_cloud_in_any_frame(origin):
    drive = Drive([*HALL, leg(-2, 0)])
    points = np.zeros((300_000, 3))
    points[:, 0], points[:, 1] = np.mgrid[0.5:3:500j, -1:1:600j].reshape(2, -1)
    points[::600] = np.column_stack([np.full(500, 1.0), np.zeros(500), np.linspace(0, 1, 500)])
    drive.controller.observe_cloud(drive.now, Cloud(points - (origin, 0, 0)), Mount(x=origin))
    assert drive.step((0, 0)).clearance == pytest.approx(0.7, abs=0.05)
