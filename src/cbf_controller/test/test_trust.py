"""A short stop is believed only after the body was seen to make it."""

from dataclasses import replace

import numpy as np
import pytest
from round_floor import MARGIN, Drive, Floor, Robot, hall

from cbf_controller.controller import Controller
from dadee_core._dynamics.response import GAIN, REVERSE, SPEED_UP
from dadee_core.errors import ModelError
from dadee_core.settings import ControllerSettings
from dadee_core.world import World

WEAKEST = 0.25  # m/s², of the prior


def model_with(number, value, robot=None):
    model = (robot or Robot()).model()
    model.response.axes[:, 0, number::REVERSE] = value
    return model


def stop_and_go(drive, steps):
    wishes = [1.0] * 15 + [0.0] * 25 + [-1.0] * 15 + [0.0] * 25
    return [drive.step((wishes[step % len(wishes)], 0.0)) for step in range(steps)]


def cruise(drive):
    """How far ahead the furthest stop is forecast at 1 m/s."""
    decision = [drive.step((1.0, 0.0)) for _ in range(20)][-1]
    return max(decision.stop_poses[::3]) - decision.pose[0]


def test_a_model_is_not_trusted_until_one_stop_has_borne_it_out():
    drive = Drive(Robot(limits=(2, 3)), hall(), earns_trust=False)
    assert cruise(drive) > 1 / (2 * WEAKEST)
    assert drive.step((1.0, 0.0)).doubt == 1
    for _ in range(15):
        drive.step((0.0, 0.0))
    assert cruise(drive) < 0.7
    assert drive.step((1.0, 0.0)).doubt < 0.02


def test_learnt_brakes_are_used_with_a_reserve():
    drive = Drive(Robot(0.0, 0.02, (0.8, 3)), hall())
    braking = 1 / (2 * 0.8)
    cruise(drive)
    for _ in range(20):
        drive.step((0.0, 0.0))
    assert 1.08 < (cruise(drive) - 0.1) / braking < 1.25


def test_a_new_episode_keeps_the_trust_and_a_reset_does_not():
    drive = Drive(robot := Robot(limits=(2, 3)), hall())
    assert cruise(drive) < 0.7
    drive.controller.reset_model()
    drive.controller.set_model(robot.model())
    assert cruise(drive) > 1 / (2 * WEAKEST)


def test_a_stop_that_no_scan_has_measured_earns_nothing():
    drive = Drive(Robot(limits=(2, 3)), Floor([], wall=99), earns_trust=False)
    assert stop_and_go(drive, 80)[-1].doubt == 1


def test_a_stop_that_nobody_asked_for_earns_nothing():
    drive = Drive(robot := Robot(limits=(2, 3)), hall(), earns_trust=False)
    cruise(drive)
    assert [drive.step((1.0, 0.0), lambda _: (0.0, 0.0)) for _ in range(15)][-1].doubt == 1
    assert robot.rates[0] < 0.01


@pytest.mark.parametrize("brakes", [0.3, 0.6, 1.2])
def test_the_model_of_a_robot_with_better_brakes_causes_no_contact(brakes):
    robot, model = Robot(limits=(brakes, 3)), Robot(limits=(2.5, 3)).model()
    drive = Drive(robot, Floor([], wall=6), model, earns_trust=False, steering=False)
    for step in range(250):
        drive.step((min(0.02 * step, 1.5), 0.0))
    assert MARGIN / 2 < drive.floor.clearance([(robot.place, robot.yaw)]) < 0.3


@pytest.mark.parametrize("wall", [3, 4, 6])
@pytest.mark.parametrize("lag", [0.3, 0.5, 0.8])
def test_hard_braking_at_speed_does_not_vouch_for_the_last_of_a_stop(lag, wall):
    robot, model = Robot(0.05, lag), Robot(0.05, 0.08).model()
    drive = Drive(robot, Floor([], wall=wall), model, earns_trust=False, steering=False)
    for step in range(200):
        drive.step((0.0 if 15 <= step < 20 else 1.0, 0.0))
    assert MARGIN / 2 < drive.floor.clearance([(robot.place, robot.yaw)]) < 0.3


@pytest.mark.parametrize("wall", [1.0, 1.3, 1.6])
def test_a_weak_speeding_up_is_not_believed_of_a_robot_that_has_only_crept(wall):
    robot = Robot(0.4, 0.05, (1.5, 3))
    model = model_with(SPEED_UP, 0.5, robot)
    drive = Drive(robot, Floor([], wall=wall), model, earns_trust=False, steering=False)
    assert [drive.step((0.2 * (step < 12), 0.0)) for step in range(30)][-1].doubt < 0.5
    for _ in range(60):
        drive.step((1.5, 0.0))
    assert MARGIN / 2 < drive.floor.clearance([(robot.place, robot.yaw)]) < 0.3


def test_a_change_takes_the_trust_away_at_once_until_stops_bear_the_model_out_again():
    drive = Drive(robot := Robot(limits=(2, 3)), hall())
    known = stop_and_go(drive, 160)
    assert known[-1].miss_rate < 0.1
    assert max(step.doubt for step in known) < 0.02
    robot.limits = 0.5, 3
    changed = stop_and_go(drive, 160)
    assert changed[20].doubt == 1
    assert np.min([step.doubt for step in changed[20:]]) > 0.2
    robot.limits = 2, 3
    assert stop_and_go(drive, 160)[-1].doubt < 0.02


def test_a_cruising_robot_refuses_a_model_whose_stops_are_shorter_than_those_it_has_made():
    drive = Drive(Robot(limits=(1, 3)), hall())
    cruise(drive), cruise(drive), cruise(drive)
    with pytest.raises(ModelError, match="latest stops much worse than the one in use"):
        drive.controller.set_model(Robot(limits=(50, 3)).model())
    drive.controller.set_model(Robot(limits=(0.9, 3)).model())


def test_one_that_has_made_no_stop_yet_does_not_drive_by_such_a_model():
    drive = Drive(robot := Robot(limits=(1, 3)), Floor([], wall=9), earns_trust=False)
    for _ in range(45):  # until its speeding up is no longer among the latest motion
        drive.step((0.5, 0.0))
    drive.controller.set_model(Robot(limits=(50, 3)).model())
    least = min(
        drive.step((1.5, 0.0)) and drive.floor.clearance([(robot.place, robot.yaw)])
        for _ in range(150)
    )
    assert MARGIN / 2 < least < 0.3


def test_a_robot_that_is_taken_on_trust_says_that_nothing_is_learnt():
    drive = Drive(Robot(), hall(), knows=False, dynamics="unicycle")
    assert drive.controller.learnt.startswith("nothing is learnt")


@pytest.mark.parametrize(("knows", "then_stands"), [(True, False), (True, True), (False, False)])
def test_a_model_that_forecasts_the_latest_motion_much_worse_is_refused(knows, then_stands):
    drive = Drive(Robot(), hall(), knows, earns_trust=False)
    cruise(drive)
    for _ in range(100 * then_stands):
        drive.step((0.0, 0.0))
    for gain in -1, 0.2:
        with pytest.raises(ModelError, match="latest motion much worse"):
            drive.controller.set_model(model_with(GAIN, gain))
    drive.controller.set_model(model_with(GAIN, 0.95))


def test_a_new_model_shortens_no_stop_by_itself():
    drive = Drive(Robot(0.4, 0.1, (2, 3)), hall())
    drive.controller.new_episode()
    before = cruise(drive)
    drive.controller.set_model(Robot(0.3, 0.1, (2.2, 3)).model())
    assert cruise(drive) == pytest.approx(before, abs=0.01)


def test_a_stop_that_began_later_than_forecast_bears_nothing_out_however_long_it_lasts():
    drive = Drive(Robot(0.45, 0.05, (0.4, 3)), hall(), Robot(0, 0.05, (0.4, 3)).model(), False)
    for wish in [1.4] * 45 + [0.0] * 45:
        last = drive.step((wish, 0.0))
    assert last.doubt == 1


def test_a_model_whose_robot_never_comes_to_rest_stops_it():
    model = Robot(limits=(0.02, 3)).model()
    drive = Drive(Robot(), hall(), knows=False)
    drive.controller.set_model(
        replace(model, response=replace(model.response, drift=np.zeros((3, 6))))
    )
    drive.robot.rates[0], drive.sent = 5.0, (5.0, 0.0)
    steps = [drive.step((1.0, 0.0)) for _ in range(5)]
    assert any("does not end" in step.reason and step.command == (0, 0) for step in steps)


def test_a_forecast_from_before_the_first_pose_is_not_scored():
    """The odometry's stamps run a little ahead of the clock."""
    settings = ControllerSettings(mode="filter", use_scan="never", odometry_timeout=0.5)
    controller = Controller(settings, World())
    for time in np.arange(5, 8, 0.05):
        controller.observe(time, (0.2 * time, 0.0, 0.0))
        if time < 5.29:
            controller.set_wish(time - 0.4, (0.2, 0.0))
            decision = controller.step(time - 0.4)
    assert decision.command == (0.2, 0) and controller.stop(8, "").checked == 0


def test_it_says_what_it_has_learnt_and_a_reset_forgets_it():
    drive = Drive(Robot(delay=0.21, lag=0.01, limits=(0.9, 3)), Floor([]), max_speed=1.0)
    assert drive.controller.learnt.startswith(
        "answers 0.21 s late; brakes at 0.9 m/s²; stops from 1 m/s within 0.77 m"
    )
    drive.controller.reset_model()
    assert drive.controller.learnt.startswith("no model yet; assumed: answers 0.00 to 0.50 s late")
    assert drive.step((0.1, 0.0)).model_version == 0


def test_every_number_of_a_decision_has_its_declared_type_since_ros_aborts_on_any_other():
    drive = Drive(Robot(limits=(2, 3)), hall(), earns_trust=False)
    for step in stop_and_go(drive, 80):
        for name, kind in type(step).__annotations__.items():
            assert kind not in (float, int, bool) or isinstance(getattr(step, name), kind), name
