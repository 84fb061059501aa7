"""The controller on given odometry. The closed loop is tested in dadee_tools."""

import math
import subprocess
import sys
from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest

from cbf_controller.controller import Controller
from cbf_controller.decision import Status
from dadee_core.errors import DadeeError, ModelError
from dadee_core.model import DynamicsModel, NetworkStack
from dadee_core.scan import Scan
from dadee_core.settings import ControllerSettings
from dadee_core.world import Polygon, World

ROOM = World([Polygon(name="room", keep="inside", points=[(-9, -9), (3, -9), (3, 9), (-9, 9)])])
ONE_PERIOD = {"barriers": "discs", "guard": False}


def model(gain=1.0, deviation=0.01, period=0.1, weight=0.0):
    """A robot whose velocity is `gain` times the command."""

    def constant(entries, weight=0.0):
        return NetworkStack(1, (3, 9), np.append(np.full(27, weight), entries))

    return DynamicsModel(
        members=constant([0, gain, 0, 0, 0, 0, 0, 0, gain], weight),
        variance=constant(np.log([deviation**2, 1e-9, 1e-9] * 3)),
        period=period,
        velocity_history=1,
        command_history=0,
        version=1,
        transitions=1000,
    )


def controller(with_model=None, goal=(2.4, 0), **settings):
    made = Controller(ControllerSettings(exploration=0, **settings), ROOM)
    made.set_goal(goal)
    if with_model:
        made.set_model(with_model)
    return made


def approach(made, x, speed, steps=12, start=0.0):
    """Step through odometry that arrives at x with a steady speed. Returns the decisions."""
    decisions = []
    for step in range(steps):
        made.observe(start + step / 10, (x - speed * (steps - 1 - step) / 10, 0, 0))
        decisions.append(made.step(start + step / 10))
    return decisions


def test_in_the_open_the_command_ramps_to_the_wish_within_its_bounds():
    decisions = approach(controller(model(), max_speed=0.6), -5, 0.5)
    assert [d.command[0] for d in decisions[:9]] == pytest.approx(
        [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.6, 0.6], abs=0.01
    )
    assert (decisions[-1].status, decisions[-1].active) == (Status.CLEAR, False)


def test_before_the_first_model_it_probes_slowly_in_all_directions():
    commands = np.array([d.command for d in approach(controller(), -5, 0, steps=65)])
    assert commands.max(axis=0) == pytest.approx((0.2, 0.4))
    assert commands.min(axis=0) == pytest.approx((-0.2, -0.4))
    assert np.abs(commands.mean(axis=0)).max() < 0.02


def test_with_the_unicycle_prior_it_heads_for_the_goal_slowly():
    assert approach(controller(prior="unicycle"), -5, 0.2)[-1].command == pytest.approx(
        (0.2, 0), abs=0.1
    )


@pytest.mark.parametrize("solver", ["planar", "cvxpy"])
def test_the_papers_barriers_keep_the_deviations_that_the_confidence_asks_for(solver):
    speeds, settings = [], {**ONE_PERIOD, "solver": solver, "calibration": False}
    for confidence in (0.8, 0.99):
        made = controller(model(deviation=0.15), confidence=confidence, **settings)
        decision = approach(made, 1.9, 0.5)[-1]
        barrier = decision.barriers[0]
        assert (decision.status, barrier.obstacle, barrier.tight) == (Status.FILTERED, "room", True)
        assert barrier.mean / barrier.deviation == pytest.approx(
            {0.8: 0.8416, 0.99: 2.3263}[confidence], abs=1e-3
        )
        speeds.append(decision.command[0])
    assert speeds[1] < speeds[0] - 0.1


def test_when_nothing_is_safe_the_papers_barriers_take_the_least_violation_and_say_so():
    decision = approach(controller(model(deviation=1.0), **ONE_PERIOD), 2.2, 0, steps=4)[-1]
    assert decision.status is Status.RELAXED
    assert "no command is safe from 'room'" in decision.reason
    assert decision.command[0] == pytest.approx(-0.3, abs=1e-4)


def test_with_the_guard_the_rule_checks_what_the_papers_barriers_choose():
    settings = ONE_PERIOD | {"guard": True}
    assert approach(controller(model(), **ONE_PERIOD), 1.9, 0.9)[-1].command[0] > 0.3
    assert approach(controller(model(), **settings), 1.9, 0.9)[-1].command == (0, 0)


def test_a_wide_margin_is_kept_even_by_a_robot_that_starts_near_its_edge():
    barrier = approach(controller(model(), goal=(-5, 0), margin=0.5), 1.85, 0)[-1].barriers[0]
    assert barrier.h == pytest.approx(3 - 1.85 - 0.505 - 0.5, abs=0.03)


def test_it_brakes_on_measured_motion_even_if_the_model_has_the_wrong_sign():
    decisions = approach(controller(model(gain=-1)), 1.9, 0.8, steps=20)
    assert decisions[-1].status is Status.RELAXED
    assert decisions[-1][2:4] == ("no command keeps the margin from 'room'; stopping", (0, 0))


def test_a_robot_that_does_not_move_tries_to_manoeuvre():
    statuses = [d.status for d in approach(controller(model()), -5, 0, steps=25)]
    assert (statuses[10], statuses[-1]) == (Status.CLEAR, Status.RECOVERING)


def test_a_random_wish_is_filtered_like_any_other():
    made = Controller(
        ControllerSettings(exploration=1, calibration=False, guidance="lyapunov"), ROOM
    )
    made.set_goal((-5, 0)), made.set_model(model())
    decisions = approach(made, 2.36, 0, steps=15)[1:]
    assert all(d.exploring for d in decisions)
    assert any(d.status is Status.FILTERED for d in decisions)
    assert all(b.mean - 1.645 * b.deviation > -1e-4 for d in decisions for b in d.barriers)


@pytest.mark.parametrize(
    ("stamp", "pose", "now", "reason"),
    [
        (1.1, (-5, 0, 0), 1.5, "stale odometry"),
        (1.2, (math.nan, 0, 0), 1.2, "invalid pose"),
        (1.2, (-3, 0, 0), 1.2, "pose jump"),
        (0.1, (-5, 0, 0), 0.1, "clock reset"),
        (1e9, (-5, 0, 0), 1.2, "use_sim_time"),
    ],
)
def test_doubtful_odometry_gives_zero_and_a_reason_until_it_is_sound(stamp, pose, now, reason):
    made = controller(model())
    assert approach(made, -5, 0.5)[-1].command[0] > 0.5
    made.observe(stamp, pose)
    decision = made.step(now)
    assert (decision.status, decision.command) == (Status.STOPPED, (0, 0))
    assert reason in decision.reason
    assert approach(made, -4.35, 0.5, start=now + 0.1)[-1].command[0] > 0.5


def test_goal_mode_stands_after_a_jump_until_the_odometry_jumps_back():
    made = controller(model())
    approach(made, -5, 0.5)
    last = approach(made, -3, 0.5, start=1.2)[-1]
    assert (last.status, last.command) == (Status.STOPPED, (0, 0))
    assert "world file may be out of place" in last.reason
    assert approach(made, -3.8, 0.5, start=2.4)[-1].command[0] > 0


def test_after_an_emergency_stop_goal_mode_waits_for_a_new_goal():
    made = controller(model())
    made.set_emergency_stop(True)
    made.set_goal((2, 1))
    made.set_emergency_stop(False)
    last = approach(made, -5, 0)[-1]
    assert (last.command, last.reason) == ((0, 0), "no goal since the emergency stop")
    made.set_goal((2, 1))
    assert any(approach(made, -5, 0, start=1.2)[-1].command)


def test_goal_mode_uses_scans_from_the_first_that_comes():
    made = controller(model())
    assert approach(made, -5, 0)[-1].clearance > 3
    made.observe_scan(1.1, Scan(0.0, math.tau / 360, 0.1, 9.0, np.full(360, 1.5)))
    assert made.step(1.15).clearance < 1


@pytest.mark.parametrize("mode", ["goal", "filter"])
def test_the_rule_allows_for_the_time_until_the_watchdog_stops_the_robot(mode):
    def speed_sent(delay):
        made = controller(mode=mode, dynamics="unicycle", watchdog_delay=delay, steering=False)
        for step in range(12):
            made.observe(step / 10, (1.8, 0, 0))
            if mode == "filter":
                made.set_wish(step / 10, (1.0, 0.0))
            decision = made.step(step / 10)
        return decision.command[0]

    # The nose is 0.62 m from the margin, and a command may hold for 1.1 s.
    assert speed_sent(1.0) < min(0.62 / 1.1, speed_sent(0.1))


@pytest.mark.parametrize("solver", ["planar", "cvxpy"])
def test_a_solver_failure_gives_zero(solver):
    made = controller(model(weight=3e38), solver=solver)  # finite, but its output overflows
    with np.errstate(all="ignore"):
        decision = approach(made, -5, 1.5)[-1]
    assert (decision.status, decision.command) == (Status.STOPPED, (0, 0))
    assert "solver failure" in decision.reason


@pytest.mark.parametrize(
    ("goal", "status", "reason"),
    [
        (None, Status.IDLE, "no goal"),
        ((2.45, 0), Status.IDLE, "goal reached"),
        ((5, 0), Status.STOPPED, "no way"),
    ],
)
def test_with_nowhere_to_go_it_stands_still_and_says_why(goal, status, reason):
    decision = approach(controller(model(), goal), 2.36, 0, steps=25)[-1]
    assert (decision.status, decision.command) == (status, (0, 0))
    assert reason in decision.reason


@pytest.mark.parametrize("x", [2.7, 6])
def test_a_pose_that_the_world_rules_out_stops_the_robot(x):
    decisions = approach(controller(model(), goal=(-5, 0)), x, 0)
    assert all(d.command == (0, 0) for d in decisions)
    assert "puts the robot in 'room'" in decisions[-1].reason


def test_a_model_for_another_rate_and_a_goal_that_is_no_place_are_refused():
    made = controller(model())
    with pytest.raises(ModelError, match="'rate'"):
        made.set_model(model(period=0.05))
    with pytest.raises(DadeeError, match="not a finite place"):
        made.set_goal((math.nan, 0))
    decision = approach(made, -5, 0.5)[-1]
    assert (decision.model_version, decision.goal) == (1, (2.4, 0))


def test_a_stop_just_after_a_clock_reset_does_not_hide_the_reset():
    made = controller(model(), calibration=False)
    approach(made, -5, 0.5, start=100.0)
    made.stop(101.2, "the clock stands"), made.stop(0.0, "the clock stands")
    assert approach(made, -5, 0.5, start=0.1)[-1].command[0] > 0.5


def test_a_shadow_filters_the_command_that_it_hears_and_counts_no_outcome():
    made = controller(model(), goal=None, shadow=True)
    for step in range(10):
        made.observe_command(step / 10 - 0.05, (0.6, 0.0))
        made.observe_command(step / 10 - 0.04, (0.0, 94.0))
        made.observe(step / 10, (1.37 + 0.06 * step, 0, 0))
        decision = made.step(step / 10)
    assert decision.nominal == pytest.approx((0.6, 0))
    assert (decision.active, decision.checked) == (True, 0)
    assert decision.command[0] < 0.59


def test_a_model_with_no_uncertainty_and_an_assumed_unicycle_have_c_zero():
    baseline = controller(replace(model(), variance=None))
    assumed = controller(model(gain=-1), dynamics="unicycle")
    for made in (baseline, assumed):
        decision = approach(made, -5, 0.5)[-1]
        assert decision.deviation_factor == 0
        assert decision.predicted[0] == pytest.approx(decision.command[0])


def test_a_model_of_the_pose_gets_the_sine_and_cosine_of_the_heading():
    stack = NetworkStack(1, (2, 9), np.zeros(27))
    made = controller(replace(model(), members=stack, variance=None, features="pose"))
    for step in range(3):
        made.observe(step / 10, (-5, 0, 0.5))
    assert made.step(0.2).features == pytest.approx((math.sin(0.5), math.cos(0.5)))


@pytest.mark.parametrize(
    ("module", "banned"), [("controller", {"rclpy"}), ("_ros.controller_node", {"dadee_learner"})]
)
def test_the_controller_imports_nothing_heavy(module, banned):
    code = f"import sys, cbf_controller.{module}; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not set(loaded.stdout.split()) & (banned | {"torch", "pybullet", "cvxpy", "matplotlib"})


def test_the_model_sees_the_applied_command_in_place_of_ours():
    stack = NetworkStack(1, (5, 9), np.zeros(54))
    seeing = replace(model(), members=stack, variance=None, command_history=1)
    made = controller(seeing, applied_topic="applied")
    made.observe_command(0.9, (-0.7, 0.2))
    assert approach(made, -5, 0)[-1].features[3:] == pytest.approx((-0.7, 0.2))


def test_a_wedged_robot_tries_every_kind_of_manoeuvre_before_any_for_a_second_time():
    steps = approach(controller(model()), -5, 0, steps=75)
    wishes = [step.nominal for step in steps if step.status is Status.RECOVERING]
    kinds = [(np.sign(v), 0 if v else np.sign(w)) for (v, w), _ in groupby(wishes)]
    assert set(kinds[:4]) == {(1, 0), (-1, 0), (0, 1), (0, -1)}
