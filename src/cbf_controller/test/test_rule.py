"""The rule, for a moving robot with scans."""

import cmath
import copy
import math
from collections import deque
from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest
from round_floor import MARGIN, Drive, Floor, Robot

from cbf_controller.decision import Status
from dadee_core._dynamics.motion import forecast
from dadee_core._dynamics.prior import Prior
from dadee_core._dynamics.response import BRAKE, COAST, CROSS, SPEED_UP
from dadee_core.maps import OccupancyMap
from dadee_core.model import NetworkStack
from dadee_core.settings import ControllerSettings


def breaches(seed, then=lambda command: command, knows=True):
    """Which halves of the rule a reckless drive shows to be broken."""
    random = np.random.default_rng(seed)
    limits = np.exp(random.uniform(np.log((0.3, 0.8)), np.log((4, 8))))
    robot = Robot(random.integers(6) / 10, random.uniform(0.03, 0.3), tuple(limits))
    posts = random.uniform(1.2, 4, 6) * np.exp(1j * random.uniform(0, math.tau, 6))
    drive, found, moving = Drive(robot, Floor(posts), knows, steering=False), set(), 0
    for step in range(100):
        if step % 25 == 0:
            wish = float(random.choice([1.5, 1.5, -1.5])), random.uniform(-0.5, 0.5)
        decision = drive.step(wish, then)
        sent, moving = drive.sent, moving + (abs(robot.rates[0]) > 0.3)
        floor = MARGIN / 3 if "creeping" in decision.reason else MARGIN
        if any(sent) and drive.floor.clearance(robot.stop_after(sent)[::3]) < floor - 0.01:
            found.add("an unsafe command is sent")
        if knows and sent != wish and is_plainly_safe(drive, wish):
            found.add("a safe command is changed")
        if drive.floor.clearance([(robot.place, robot.yaw)]) < MARGIN / 3:
            found.add("the floor is passed")
    return found | ({"it hardly moves"} if moving < 10 else set())


def is_plainly_safe(drive, wish):
    """With the brakes' reserve, the watchdog's time, and room also from what the posts hide."""
    weaker = drive.robot.copy()
    weaker.limits = np.multiply(weaker.limits, 0.85)
    for _ in range(10):
        weaker.tick(wish)
    floor, poses = drive.floor, (drive.robot.stop_after(wish) + weaker.stop_after(wish))[::5]
    away = (floor.posts - drive.robot.place) / np.abs(floor.posts - drive.robot.place)
    shadows = (floor.posts + np.arange(0, 4, 0.2)[:, None] * away).ravel()
    return Floor(shadows, 0.5, floor.wall).clearance(poses) > MARGIN + 0.15


@pytest.mark.parametrize("seed", range(5))
def test_a_command_is_sent_only_if_the_robot_could_then_stop_clear_and_a_safe_one_is(seed):
    assert breaches(seed) == set()


@pytest.mark.parametrize("seed", range(8, 11))
def test_a_robot_that_knows_nothing_keeps_the_rule_too(seed):
    assert breaches(seed, knows=False) == set()


@pytest.mark.parametrize("seed", range(6))
def test_before_any_model_some_member_swerves_as_far_as_a_robot_with_weak_brakes(seed):
    random = np.random.default_rng(seed)
    limits, delay = (random.uniform(0.3, 0.5), random.uniform(4, 8)), random.integers(2, 6) / 10
    drive = Drive(robot := Robot(delay, 0.4, limits), Floor([], wall=25), False)
    for wish in [(0.0, -1.5)] * 12 + [(1.0, -1.0)] * 4:
        drive.step(wish)
    for _ in range(9):
        decision = drive.step((1.0, 1.5))
        assert robot.stop_after(decision.command)[-1][1] < max(decision.stop_poses[2::3]) + 0.05


def test_a_post_between_the_paths_of_two_members_is_in_the_way():
    robot = Robot(0.1, 0.05, (0.3, 8.0))
    model = robot.model()
    axes = np.repeat(model.response.axes, 2, axis=0)
    axes[:, 1, CROSS] = 0.25, -0.25  # one veers to the left, and the other to the right
    response = replace(model.response, axes=axes, sideways=np.zeros((2, 3)))
    model = replace(model, members=NetworkStack(2, (3, 9), np.zeros(72)), response=response)
    drive = Drive(robot, Floor([9.0], 0.02, 25), model, steering=False)
    places = [(drive.step((1.5, 0.0)), robot.place.real)[1] for _ in range(150)]
    assert 7 < max(places) < 9 - 0.3 - MARGIN / 2


def test_a_swerve_that_would_clear_a_post_only_if_it_were_held_on_is_not_sent():
    """The stop after one period of it counts, whatever longer ones would do."""
    random, quick = np.random.default_rng(0), {"max_turn_rate": 3.0, "steering": False}
    under_way = Drive(Robot(0.0, 0.02, (1.2, 40.0)), Floor([], wall=20), **quick)
    for _ in range(14):
        under_way.step((1.5, 0.0))
    for _ in range(48):
        robot = (drive := copy.deepcopy(under_way)).robot
        place, yaw = robot.stop_after((1.5, 3.0))[-1]
        posts = [place + cmath.rect(1, yaw) * complex(random.uniform(0.1, 0.3), -0.24)]
        drive.floor = Floor(np.add(posts, 0.15), 0.03, 20)
        if any(sent := drive.step((1.5, 3.0)).command):
            assert drive.floor.clearance(robot.stop_after(sent)[::3]) > MARGIN - 0.01


@pytest.mark.parametrize("weak", [[BRAKE], [SPEED_UP, BRAKE, COAST]])
def test_a_robot_told_to_reverse_is_forecast_to_do_so_soon_even_if_its_model_is_sluggish(weak):
    model = (robot := Robot(0.4, 0.05, (1.0, 3.0))).model()
    axes = model.response.axes.copy()
    axes[:, 0, weak] = 0.3
    model = replace(model, response=replace(model.response, axes=axes))
    drive = Drive(robot, Floor([], wall=20), model, calibration=False)
    for wish in [(0.5, 0.0)] * 15 + [(-1.5, 0.0)] * 9:
        decision = drive.step(wish)
    assert min(decision.stop_poses[::3]) < robot.stop_after(decision.command)[-1][0].real + 0.05


def test_a_filter_that_always_sends_zero_breaks_the_rule_and_so_does_one_that_speeds_up():
    assert "a safe command is changed" in breaches(0, lambda _: (0.0, 0.0))
    assert "an unsafe command is sent" in breaches(0, lambda command: (1.5, command[1]))


@pytest.mark.parametrize("seed", range(6))
def test_a_higher_confidence_never_gives_a_faster_command(seed):
    random = np.random.default_rng(seed)
    robot = Robot(random.integers(4) / 10, 0.1, (random.uniform(0.5, 4), 3.0))
    drive, slowed = Drive(robot, Floor([], wall=3.0), robot.model(0.1), calibration=False), 0
    for _ in range(60):
        drive.step((1.5, 0.0))
        speeds = []
        for confidence in (0.5, 0.8, 0.99, 0.9999, 0.95):
            drive.controller.reconfigure(confidence=confidence)
            drive.controller._applied.discard_after(drive.now - 1e-6)  # the same state again
            speeds.append(drive.controller.step(drive.now).command[0])
        drive.sent, slowed = (speeds[-1], 0.0), slowed + (speeds[3] < speeds[0] - 0.05)
        assert np.diff(speeds[:4]).max() < 0.01
    assert slowed >= 3


def test_a_stop_never_leads_into_what_an_obstacle_hides():
    """The arc curves round a post, and stays well clear of it."""
    trusted = {"dynamics": "unicycle", "max_acceleration": 0.5, "max_turn_acceleration": 0.4}
    wish, post = (1.3, 0.9), Floor([0.5 + 1.1j], wall=9)
    for floor, status in ((Floor([], wall=9), Status.CLEAR), (post, Status.FILTERED)):
        assert Drive(Robot(), floor, knows=False, **trusted).step(wish).status is status
    robot = Robot(0.3, 0.01, (0.35, 0.28))
    robot.rates[:], robot.under_way = wish, deque([wish] * 30)
    assert post.clearance(robot.stop_after(wish)) > 0.4


def test_a_base_with_a_dead_band_gets_commands_that_move_it_or_zero():
    drive = Drive(Robot(limits=(3, 3), dead_band=0.2), Floor([], wall=2.0))
    speeds = {drive.step((1.0, 0.0)).command[0] for _ in range(80)}
    assert all(speed == 0 or speed >= 0.2 for speed in speeds)
    assert MARGIN - 0.01 < drive.floor.clearance([(drive.robot.place, 0.0)]) < MARGIN + 0.05


def test_the_reason_is_true():
    drive = Drive(Robot(), Floor([2 + 0.1j]))
    for step in range(150):
        wish = (0.0, 0.0) if step % 30 > 25 else (1.5 * (-1) ** (step // 75), 0.1)
        decision = drive.step(wish)
        unchanged = decision.command == wish and decision.status is not Status.RELAXED
        assert (decision.status is Status.CLEAR, not decision.reason) == (unchanged, unchanged)
        assert decision.status is not Status.RELAXED or decision.command == (0, 0)


@pytest.mark.parametrize("seed", range(5))
def test_the_forecast_stop_is_where_the_robot_comes_to_rest(seed):
    random = np.random.default_rng(seed)
    robot = Robot(random.integers(50) / 100, random.uniform(0.03, 0.4), random.uniform(0.5, 4, 2))
    drive = Drive(robot, Floor([], wall=25))
    for _ in range(6):
        wish = tuple(random.uniform(-1.5, 1.5, 2).tolist())
        decision = [drive.step(wish) for _ in range(random.integers(1, 12))][-1]
        place, yaw = robot.stop_after(wish)[-1]
        assert decision.stop_poses[:3] == pytest.approx((place.real, place.imag, yaw), abs=0.03)


@pytest.mark.parametrize("seed", range(5))
def test_the_kernel_follows_the_commands_as_the_learner_does(seed):
    random = np.random.default_rng(seed)
    response = Prior(ControllerSettings(seed=seed)).response(5)
    response = replace(response, trust=random.uniform(0, 0.5, 2), carry=np.full(2, seed % 2))
    zeros = NetworkStack(5, (3, 9), np.zeros(180))
    model = replace(Robot().model(), members=zeros, response=response)
    drive = Drive(Robot(), Floor([], wall=25), model)
    wishes = np.repeat(random.uniform(-1.5, 1.5, (8, 2)), 3, axis=0)
    *_, decision = steps = [drive.step(tuple(wish)) for wish in wishes.tolist()]
    sent = np.array([step.command for step in steps])
    measured = np.reshape(decision.recent_velocities, (-1, 3, 1))[::-1]
    velocities, _ = forecast(response, measured, sent[..., None], 1, 0.1)
    assert decision.predicted == pytest.approx(velocities[0, ..., 0].mean(axis=0), abs=0.02)


def test_a_robot_that_runs_further_than_its_model_says_raises_c_until_it_is_within():
    model = Robot(delay=0.2).model(drift=0.03)
    drive = Drive(Robot(delay=0.3), Floor([], wall=25), model, confidence=0.9, max_speed=0.3)
    steps = [drive.step((0.3 * (step % 20 < 10), 0.0)) for step in range(900)]
    middle, last = steps[300], steps[-1]
    assert last.deviation_factor > 1.28
    assert 0.05 < (last.missed - middle.missed) / (last.checked - middle.checked) < 0.15


def test_the_brakes_are_tried_only_while_the_members_disagree_and_ever_more_rarely():
    def trials(response):
        robot, count = Robot(0.1, 0.05, (3, 3)), len(response)
        zeros = NetworkStack(count, (3, 9), np.zeros(36 * count))
        model = replace(robot.model(), members=zeros, response=response)
        drive, statuses = Drive(robot, Floor([], wall=6), model, calibration=False), []
        for step in range(400):
            if step % 10 == 0:
                drive.controller.set_model(model)
            decision = drive.step((1.5 if step % 160 < 80 else -1.5, 0.0))
            statuses.append(decision.status)
            assert decision.status is not Status.BRAKING or decision.command == (0, 0)
        return sum(status is Status.BRAKING for status, _ in groupby(statuses))

    weak, true = (Robot(0.1, 0.05, (brakes, 3)).model().response for brakes in (0.5, 3))
    both = replace(true, axes=np.vstack([weak.axes, true.axes]), sideways=np.zeros((2, 3)))
    assert trials(true) == 0
    assert 1 <= trials(both) <= 8


def losing(drive, wish, count):
    held = drive.sent
    for _ in range(count):
        drive.step(wish, lambda _: held)


def lose_a_stop(drive, speed, lost):
    for _ in range(12):
        drive.step((speed, 0.0))
    losing(drive, (0.0, 0.0), lost)


def lose_a_turn(drive, speed, lost):
    for _ in range(8):
        drive.step((speed, 0.0))
    drive.step((speed, math.copysign(0.5, speed)))
    losing(drive, (speed, -math.copysign(0.5, speed)), lost)
    for _ in range(10):
        drive.step((speed, 0.0))


@pytest.mark.parametrize("lose", [lose_a_stop, lose_a_turn])
def test_a_robot_that_has_lost_commands_before_keeps_room_for_losing_several(lose):
    def least_clearance(lost_before):
        drive = Drive(Robot(0.1, 0.05, (3.0, 3.0)), Floor([], wall=9), steering=False)
        for lap, lost in enumerate([lost_before] * 4 + [0] * 4):
            lose(drive, 1.5 * (-1) ** lap, lost)
            for _ in range(15):
                decision = drive.step((0.0, 0.0))
        assert decision.doubt == 0
        while drive.step((1.5, 0.0), lambda _: (1.5, 0.0)).command == (1.5, 0.0):
            pass
        losing(drive, (1.5, 0.0), 3)
        return drive.floor.clearance(drive.robot.stop_after((0.0, 0.0)))

    assert least_clearance(0) < 0 < least_clearance(3) - MARGIN / 2


def test_a_robot_that_is_very_unsure_of_its_motion_still_backs_away_from_a_post():
    robot = Robot(delay=0.4)
    drive = Drive(robot, Floor([0.5]), robot.model(drift=0.9))
    for _ in range(60):
        drive.step((-0.5, 0))
    assert robot.place.real < -0.1


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("lost", [0, 2])
def test_a_robot_that_has_lost_turns_does_not_count_on_those_under_way_to_cancel(lost, side):
    """A turn towards a wall and one away from it are under way. The second may be lost."""
    drive = Drive(robot := Robot(0.3, 0.05, (1.0, 12.0)), Floor([], wall=25), steering=False)
    for lap in range(8):
        lose_a_turn(drive, 1.5 * (-1) ** lap, lost * (lap < 4))
        for _ in range(25):
            drive.step((0.0, 0.0))
    for wish in [(1.2, 0.0)] * 20 + [(1.2, 1.2 * side), (1.2, -1.2 * side)]:
        drive.step(wish)
    cells = np.zeros((200, 200), np.int8)  # the wall is 0.55 m from the robot's centre
    cells[111:] = 100
    corner = robot.place - (5 + 5j) * cmath.rect(1, robot.yaw)
    drive.controller.set_map(
        OccupancyMap(cells[::side], 0.05, (corner.real, corner.imag, robot.yaw))
    )
    assert (drive.step((1.2, 0.0)).command == (1.2, 0.0)) == (not lost)
