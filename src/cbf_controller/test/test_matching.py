"""Matching one scan to another. The scans are cast by code that shares nothing with it."""

import cmath
import math

import numpy as np
import pytest
from sensed_floor import box, cast, room

from cbf_controller._core.matching import by_x, match, partners
from cbf_controller._core.scan_odometry import ScanOdometry
from cbf_controller._core.surfaces import find_patches
from dadee_core._dynamics.history import PoseTrack

ORIGIN, INCREMENT = (0.0, 0.0, 0.0), math.radians(0.5)
CORRIDOR = [box(-99, 1, 99, 2), box(-99, -2, 99, -1)]


def seen(boxes, pose, random, noise=0.01):
    rays = np.exp(1j * np.arange(720) * INCREMENT)
    ways = rays * cmath.rect(1, pose[2])
    ranges = cast((*pose[:2], 0.2), np.column_stack([ways.real, ways.imag, 0 * ways.real]), boxes)
    ranges += random.normal(0, noise, len(ranges))
    return by_x(find_patches(rays[ranges < 12] * ranges[ranges < 12], 0j, INCREMENT))


def furnished(random):
    corners = random.uniform(1.5, 2.5, 4) * np.exp(1j * random.uniform(0, math.tau, 4))
    return room() + [box(c.real, c.imag, c.real + 0.4, c.imag + 0.4) for c in corners]


@pytest.mark.parametrize("seed", range(20))
def test_a_match_finds_the_move_from_a_poor_guess_and_its_error_is_as_stated(seed):
    random = np.random.default_rng(seed)
    boxes, pose = furnished(random), random.uniform(-0.5, 0.5, 3)
    guess = tuple(pose + random.uniform(-1, 1, 3) * (0.15, 0.15, 0.08))
    found = match(seen(boxes, ORIGIN, random), seen(boxes, pose, random), guess)
    errors = np.abs(found.pose - pose)
    assert (errors < (0.005, 0.005, 0.002)).all()
    assert (errors < 3 * np.sqrt(found.covariance.diagonal())).all()
    assert not found.unmeasured.any()


@pytest.mark.parametrize("noise", [0.0, 0.01, 0.03])
@pytest.mark.parametrize("seed", range(5))
def test_along_a_bare_corridor_nothing_is_measured_and_the_guess_is_kept(seed, noise):
    random = np.random.default_rng(seed)
    x, y, yaw = random.uniform(-0.3, 0.3, 3)
    scans = seen(CORRIDOR, ORIGIN, random, noise), seen(CORRIDOR, (x, y, yaw), random, noise)
    found = match(*scans, (x + 0.2, y + 0.05, yaw - 0.03))
    assert found.pose == pytest.approx((x + 0.2, y, yaw), abs=0.01)
    assert found.unmeasured.diagonal() == pytest.approx((1, 0, 0), abs=0.02)
    assert found.information[0, 0] < found.information[1, 1] / 100


@pytest.mark.parametrize("seed", range(5))
def test_a_scan_of_another_place_or_of_nothing_is_no_measurement(seed):
    random = np.random.default_rng(seed)
    hall, lift = (seen(boxes, ORIGIN, random) for boxes in (room(), room(-1, -1, 1, 1)))
    nothing = seen([box(50, 0, 51, 1)], ORIGIN, random)
    assert match(hall, lift, ORIGIN) is None
    assert match(hall, nothing, ORIGIN) is None
    assert match(nothing, hall, ORIGIN) is None


@pytest.mark.parametrize("seed", range(5))
def test_what_has_moved_between_two_scans_is_left_out(seed):
    random = np.random.default_rng(seed)
    first, second = (seen([*room(), box(x, -1, 3, 1)], ORIGIN, random) for x in (1.0, 1.1))
    still = second[partners(first, second, ORIGIN)["weight"] > 0.5]
    assert len(still) > 0.6 * len(second)
    assert np.abs(still["centre"]).min() > 2.9


@pytest.mark.parametrize("seed", range(5))
def test_a_wall_is_told_from_people(seed):
    random = np.random.default_rng(seed)
    places = random.uniform(1, 2, 6) * np.exp(1j * (np.arange(6) + random.uniform(0, 0.3, 6)))
    people = [box(p.real - 0.15, p.imag - 0.25, p.real + 0.15, p.imag + 0.25) for p in places]
    scan = seen([*room(), *people], ORIGIN, random)
    is_person = np.abs(scan["centre"]) < 2.5
    assert is_person.sum() > 20
    assert not scan["on_wall"][is_person].any()
    assert scan["on_wall"][~is_person].mean() > 0.7


@pytest.mark.parametrize("seed", range(3))
def test_the_heading_holds_while_things_pass_through_the_view_too_fast_to_count_as_still(seed):
    random = np.random.default_rng(seed)
    places = random.uniform(3, 4, 45) * np.exp(1j * np.linspace(0, math.tau, 45))
    boxes = [box(p.real, p.imag, p.real + 0.3, p.imag + 0.3) for p in places]
    odometry, yaw = PoseTrack(1.0, 9.0, 9.0), 0.0
    sensor = ScanOdometry(odometry)
    for step in range(56):
        yaw += 0.03 * np.clip(step - 20, 0, 4)
        odometry.add(step / 40, (0.0, 0.0, yaw + 0.02 * max(step - 36, 0)))  # then the wheels slip
        scan = seen(boxes, (0.0, 0.0, yaw), random)
        pose = sensor.add(step / 40, scan[np.abs(np.angle(scan["centre"])) < 0.8]).pose
    assert pose[2] == pytest.approx(yaw, abs=0.1)
