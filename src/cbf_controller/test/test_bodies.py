"""Real outlines, cars, docking, and a sideways part that is not passed on."""

import math

import numpy as np
import pytest
import shapely
from sensed_floor import Drive, box, leg, room

from cbf_controller.controller import Controller
from cbf_controller.decision import Status
from dadee_core.errors import SettingsError
from dadee_core.settings import ControllerSettings
from dadee_core.world import World

AHEAD = (0.5, 0.0)
FORKS = [(0.2, 0.25), (0.7, 0.25), (0.7, 0.3), (-0.3, 0.3)]
FORKS += [(x, -y) for x, y in reversed(FORKS)]
BODIES = {
    "round": ({"footprint_radius": 0.25}, shapely.Point(0, 0).buffer(0.25)),
    "axle in front": (
        {"footprint_points": (0.1, 0.2, -0.6, 0.2, -0.6, -0.2, 0.1, -0.2)},
        shapely.box(-0.6, -0.2, 0.1, 0.2),
    ),
    "triangle": (
        {"footprint_points": "[[0.5, 0.1], [-0.2, -0.3], [-0.2, 0.3]]"},
        shapely.Polygon([(0.5, 0.1), (-0.2, -0.3), (-0.2, 0.3)]),
    ),
    "forks": ({"footprint_points": FORKS}, shapely.Polygon(FORKS)),
}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("name", BODIES)
def test_a_reckless_driver_gets_near_things_with_the_real_outline_and_touches_none(name, seed):
    random, (outline, body) = np.random.default_rng(seed), BODIES[name]
    places = random.uniform(1.1, 1.6, 5) * np.exp(1j * random.uniform(0, math.tau, 5))
    posts = [leg(place.real, place.imag, 0.08) for place in places]
    drive = Drive([*room(-2, -2, 2, 2), *posts], body=body, **outline)
    drive.hold(AHEAD, 6)
    for _ in range(6):
        drive.hold((random.choice([-1, 0, 1]), random.uniform(-1, 1)), 2.5)
    assert 0.015 < drive.least < 0.14  # a creep keeps 0.027 from returns that have 0.01 of noise


def test_a_leg_between_the_forks_is_an_obstacle_but_not_to_the_forks():
    outline, body = BODIES["forks"]
    drive = Drive([*room(), leg(1.5, 0, 0.05)], body=body, **outline)
    drive.hold(AHEAD, 8)
    assert 0.04 < 1.5 - (drive.place.real + 0.2) < 0.16


def test_a_leg_just_before_the_bumper_of_a_robot_that_is_not_centred_stops_it():
    outline, body = BODIES["axle in front"]
    drive = Drive([*room(), leg(0.3, 0, 0.04)], body=body, **outline)
    drive.hold(AHEAD, 4)
    assert 0.05 < drive.least < 0.15


def test_a_round_robot_spins_where_it_has_stopped():
    outline, body = BODIES["round"]
    drive = Drive(room(right=1), body=body, **outline)
    drive.hold(AHEAD, 5)
    drive.hold((0, 1), 5)
    assert (drive.yaw > 2, 0.05 < drive.least < 0.12) == (True, True)


@pytest.mark.parametrize("steering", [False, True])
def test_a_car_gets_only_what_it_can_drive_and_is_slowed_on_its_arc(steering):
    random = np.random.default_rng(1)
    drive, slowed = Drive(room(-2, -2, 2, 2), min_turning_radius=1.2, steering=steering), 0
    for _ in range(10):
        wish = random.choice([-1.0, 1.0, 1.0]), random.uniform(-0.8, 0.8)
        for v, w in (step.command for step in drive.hold(wish, 2.5)):
            assert 1.2 * abs(w) <= abs(v) + 1e-9
            assert steering or w * wish[0] == pytest.approx(v * wish[1])
            slowed += 0 < abs(v) < 1
    assert (slowed > 20, drive.least > 0.03) == (True, True)


def test_a_car_is_not_sent_a_turn_that_is_too_tight():
    drive = Drive(room(), min_turning_radius=2.0)
    assert drive.step((0.4, -1))[2:4] == ("held to min_turning_radius", (0.4, -0.2))
    assert drive.step((0, 1)).command == (0, 0)


def docked():
    drive = Drive([*room(), box(0.6, -0.3, 1, 0.3)], dock_time=6)
    assert drive.hold(AHEAD, 3)[-1].docking == 0
    drive.controller.set_docking(drive.now, True)
    return drive


def test_docking_lets_it_touch_at_a_crawl_for_a_limited_time():
    drive = docked()
    steps = []
    while drive.gap > 0.01:
        steps.append(drive.step(AHEAD))
    assert all(0.045 < v <= 0.05 and w == 0 for v, w in (step.command for step in steps))
    assert steps[0].docking == pytest.approx(5.9)
    assert all("docking" in step.reason for step in steps)
    assert drive.step((0, 1)).command[1] < 0.05 / 0.36  # the corners crawl too
    drive.hold((0, 0), 6)
    assert (drive.step(AHEAD).command, drive.last.docking) == ((0, 0), 0)
    drive.hold((-0.5, 0), 4)
    assert drive.gap > 0.3


@pytest.mark.parametrize("ending", ["asked", "emergency stop"])
def test_docking_ends_when_asked_and_with_an_emergency_stop(ending):
    drive = docked()
    if ending == "asked":
        drive.controller.set_docking(drive.now, False)
    else:
        drive.controller.set_emergency_stop(True)
        drive.controller.set_emergency_stop(False)
    drive.hold(AHEAD, 3)
    assert drive.least > 0.05


def test_docking_still_stops_for_a_fault_and_needs_filter_mode():
    drive = docked()
    drive.sensors[0].works = False
    assert drive.hold(AHEAD, 0.8)[-1][1:4:2] == (Status.STOPPED, (0, 0))
    with pytest.raises(SettingsError, match="'mode'"):
        Controller(ControllerSettings(), World()).set_docking(0.0, True)


def test_a_sideways_part_is_dropped_and_named():
    drive = Drive(room())
    drive.controller.set_wish(drive.now, AHEAD, sideways=0.3)
    step = drive.controller.step(drive.now)
    assert (step.status, step.command) == (Status.FILTERED, AHEAD)
    assert "linear.y of 0.3 m/s" in step.reason
    assert "linear.y" in step.warning
    assert (drive.step(AHEAD).status, drive.last.warning) == (Status.CLEAR, "")
