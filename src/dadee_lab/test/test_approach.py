"""Our writing of Nav2's `approach`, against figures worked out by hand."""

import math

import numpy as np
import pytest

from cbf_controller.decision import Status
from dadee_core.scan import Cloud, Mount, Scan
from dadee_core.settings import ControllerSettings
from dadee_lab._drivers.approach import Approach

BOX = {"footprint": (0.6, 0.4), "margin": 0.1}
ROUND = {"footprint_radius": 0.3, "margin": 0.1}


def post(distance, beams=6, bearing=0.0):
    return Scan(bearing, 0.001, 0.05, 10.0, np.full(beams, distance))


def facing(scan, wish=(1.0, 0.0), mount=None, **parameters):
    approach = Approach(ControllerSettings(mode="filter", **parameters or BOX))
    approach.observe(0.0, (3.0, -2.0, 1.0))
    approach.observe_scan(0.0, scan, mount)
    approach.set_wish(0.0, wish)
    return approach


@pytest.mark.parametrize("body", [BOX, ROUND])
@pytest.mark.parametrize(
    ("distance", "share"), [(0.35, 0), (0.45, 0), (0.55, 1 / 12), (1.05, 6 / 12), (1.65, 1), (5, 1)]
)
def test_the_command_is_scaled_by_the_step_that_collides(body, distance, share):
    decision = facing(post(distance), **body).step(0.0)
    assert decision.command == pytest.approx((share, 0))
    assert decision.active == (share < 1)


def test_five_points_are_no_collision():
    assert facing(post(0.5, beams=5)).step(0.0).command == (1.0, 0.0)


def test_points_in_the_footprint_stop_even_a_retreat():
    assert facing(post(0.35), (-1.0, 0.0)).step(0.0).command == (0, 0)
    assert facing(post(0.45), (-1.0, 0.0)).step(0.0).command == (-1, 0)


def test_a_corner_that_swings_out_slows_a_turn():
    beside = post(0.42, bearing=math.pi / 2)
    assert 0 < facing(beside, (0.0, 1.0)).step(0.0).command[1] < 1
    assert facing(beside, (0.0, 1.0), **ROUND).step(0.0).command == (0, 1)


def test_the_lidar_is_placed_by_its_mount_or_by_scan_pose():
    behind = post(0.85, bearing=math.pi)
    by_mount = facing(behind, mount=Mount(0.2, yaw=math.pi))
    by_parameter = facing(behind, scan_pose=(0.2, 0.0, math.pi), **BOX)
    assert by_mount.step(0.0).command == by_parameter.step(0.0).command == (0.5, 0)


def test_the_odometry_carries_the_points_along():
    approach = facing(post(1.25))
    approach.observe(0.2, (3 + 0.2 * math.cos(1), -2 + 0.2 * math.sin(1), 1.0))
    assert approach.step(0.2).command == (0.5, 0)


@pytest.mark.parametrize(("height", "speed"), [(0.0, 1), (0.5, 0.5), (2.5, 1)])
def test_a_cloud_counts_between_the_obstacle_heights(height, speed):
    approach = facing(post(math.inf))
    approach.observe_cloud(0.0, Cloud(np.tile((1.05, 0, height - 0.3), (6, 1))), Mount(z=0.3))
    assert approach.step(0.0).command == (speed, 0)


def test_a_stale_scan_or_wish_stops_it():
    approach = facing(post(5))
    approach.set_wish(1.0, (1.0, 0.0))
    assert approach.step(1.0)[1:4] == (Status.STOPPED, "stale scan", (0, 0))
    approach.observe_scan(2.0, post(5))
    assert approach.step(2.0)[1:4] == (Status.STOPPED, "no input", (0, 0))
