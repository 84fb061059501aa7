"""What is offered to the rule, and that nothing else leaves the controller."""

import copy
import math

import numpy as np
import pytest
from round_floor import Drive as LateDrive
from round_floor import Floor, Robot
from sensed_floor import Drive, box, room

from cbf_controller._core import rule
from cbf_controller._search.search import Search

MODES = {
    "filter": {"steering": True},
    "goal": {"mode": "goal", "use_scan": "always"},
    "car": {"min_turning_radius": 1.0},
    "paper's barriers": {"barriers": "discs"},
}


def wandering(mode, seconds=6):
    drive, random = Drive(room(-1, -1, 2, 1), **MODES[mode]), np.random.default_rng(0)
    drive.controller.set_goal((1.5, 0.4))
    steps = []
    for second in range(seconds):
        if mode == "filter":
            drive.controller.set_docking(drive.now, second == seconds - 1)
        steps += drive.hold((random.choice([-1, 1, 1]), random.uniform(-1, 1)), 1)
    return drive, steps


@pytest.mark.parametrize("mode", MODES)
def test_nothing_but_zero_leaves_without_the_rule(mode, monkeypatch):
    assert any(any(step.command) for step in wandering(mode, 2)[1])
    monkeypatch.setattr(rule, "check", lambda *_: rule.Verdict(rule.Hindrance.NO_FORECAST))
    assert {step.command for step in wandering(mode)[1]} == {(0, 0)}


def test_a_search_that_has_gone_wild_touches_nothing(monkeypatch):
    random = np.random.default_rng(0)

    def wild(_):
        return (rule.Twist(v, random.choice([0, 0.2]), w) for v, w in random.uniform(-1, 1, (9, 2)))

    monkeypatch.setattr(Search, "__iter__", wild)
    drive, steps = wandering("car", 20)
    assert drive.least > 0.03 and sum(any(step.command) for step in steps) > 50


@pytest.mark.parametrize("seed", range(4))
def test_the_turn_that_is_sent_does_not_flip_between_its_bounds(seed):
    random = np.random.default_rng(seed)
    posts = random.uniform(1.5, 4, 10) * np.exp(1j * random.uniform(-1, 1, 10))
    drive = LateDrive(Robot(0.3, 0.1, (0.6, 3.0)), Floor(posts))
    turns = np.array([drive.step((1.5, 0.0)).command[1] for _ in range(150)])
    assert np.abs(turns).max() > 0.3
    assert (
        np.minimum(abs(turns[1:]), abs(turns[:-1]))[turns[1:] * turns[:-1] < 0].max(initial=0) < 0.5
    )


def test_it_does_not_flip_between_steering_and_a_driver_who_turns_into_the_wall():
    drive = Drive(room(-3, -3, 30, 0.9), steering=True, max_turn_acceleration=3.0)
    turns = np.array([step.command[1] for step in drive.hold((0.8, 0.7), 12)])
    assert turns.min() < -0.2 and drive.least > 0.05
    assert (turns[1:] * turns[:-1]).min() > -0.05


@pytest.mark.parametrize("yaw", [0.1, -0.4, 0.7])
def test_steering_turns_the_robot_along_an_obstacle_and_not_round(yaw):
    drive = Drive([*room(-3, -1.5, 2, 1.5), box(1, 1, 2, 1.5)], steering=True)
    drive.hold((0, yaw), 1), drive.hold((0, 0), 1)
    began, furthest = drive.yaw, 0.0
    for _ in range(250):
        drive.step((0.6, 0))
        furthest = max(furthest, abs(drive.yaw - began))
    assert furthest < math.pi / 2 + 0.2 and drive.least > 0.03


def test_a_recorded_drive_is_stopped_in_time_goes_on_soon_and_is_not_stopped_for_nothing():
    """The robot drives on whatever is decided. A box stands in its way from 4 to 5 s."""

    def noisy(ranges, _, random):
        ranges[random.random(len(ranges)) < 0.1] = math.inf
        ranges[random.integers(len(ranges))] = random.uniform(0.4, 3)

    drive, speeds = Drive(hall := room(-3, -1.5, 20, 1.5)), []
    drive.sensors[0].edit = noisy
    for step in range(120):
        drive.boxes = hall + [box(2.8, -0.2, 3, 0.2)] * (40 <= step < 45)
        drive.sent = (0.5, 0.0) if not 40 <= step < 60 else (0.0, 0.0)
        speeds.append(drive.step((1.0, 0.0) if 40 <= step < 60 else (0.5, 0.0)).command[0])
    assert min(speeds[:40] + speeds[60:]) == 0.5
    assert max(speeds[41:45]) < 0.9 < min(speeds[53:60])


def test_a_copy_of_a_controller_that_is_under_way_drives_on_alike():
    drive = Drive(room(right=2), steering=True)
    drive.hold((1.0, 0.1), 1)
    twin = copy.deepcopy(drive)
    commands, again = ([step.command for step in one.hold((1.0, 0.1), 3)] for one in (drive, twin))
    assert commands == again and commands[0] != commands[-1]
