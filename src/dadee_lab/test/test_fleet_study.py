"""The fleet's robots, halls, aisle and tables. Nothing here depends on how good the filter is."""

import csv
import json
from collections import Counter
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from dadee_core.errors import DadeeError
from dadee_core.settings import ControllerSettings
from dadee_core.world import World
from dadee_lab._robots.floor_plan import FloorPlan
from dadee_lab._robots.plain_robot import PlainRobot
from dadee_lab._robots.random_hall import random_hall
from dadee_lab._robots.random_robot import ODD_TRAITS, odd_trait, random_robot, stopping_distance
from dadee_lab._robots.traits import Traits
from dadee_lab._robots.wheel_odometry import odometry_kind
from dadee_lab._studies.fleet import study_fleet
from dadee_lab._studies.fleet_report import cells, pooled
from dadee_lab._studies.fleet_trial import ROWS, TOLD, FleetTrial, unfiltered_aisle
from dadee_tools._commands.main import _parser

SEEDS = range(1000, 1027)  # any 27 in a row have every odd trait
IDEAL = Traits(gains=(1, 1), veer=0, delay=0, max_speed=1, max_acceleration=2, time_step=0.01)


def drive(traits, *legs, seed=1000):
    """Each leg is a command and its seconds. Returns the speed and turn rate of each 0.1 s."""
    robot, poses = PlainRobot(traits, World(), seed), [(0, 0, 0)]
    for command, seconds in legs:
        for _ in range(round(10 * seconds)):
            robot.command(command)
            for _ in range(10):
                robot.step()
            poses.append(robot.ground_truth().pose)
    x, y, yaw = np.transpose(poses)
    speeds = (np.diff(x + 1j * y) * np.exp(-1j * yaw[:-1])).real
    return 10 * speeds, 10 * np.diff(np.unwrap(yaw))


def speeds(*legs, **traits):
    return drive(replace(IDEAL, **traits), *(((v, 0), seconds) for v, seconds in legs))[0]


def study(folder, *flags):
    command = ["study", "fleet", "--seed=1000", "--workers=1", f"--out={folder}", *flags]
    return study_fleet(_parser().parse_args(command))


def test_a_seed_fixes_its_robot_and_hall_and_the_fleet_covers_the_ranges():
    robots = [random_robot(seed) for seed in range(1000, 1270)]
    assert robots[0] == random_robot(1000) != robots[1]
    assert random_hall(robots[0], 1000) == random_hall(robots[0], 1000) != random_hall(robots[0], 1)
    for values, low, high in (
        ([robot.brakes[0] for robot in robots], 0.25, 5),
        ([robot.brakes[1] for robot in robots], 0.5, 10),
        ([robot.delay + robot.delay_jitter for robot in robots], 0, 0.505),
        ([robot.lag for robot in robots], 0.03, 0.5),
        ([robot.max_speed for robot in robots], 0.3, 2),
    ):
        assert low <= min(values) < low + 0.1 * (high - low)
        assert high >= max(values) > high - 0.2 * (high - low)
    assert Counter(map(odd_trait, range(1000, 1270))) == {"": 180} | dict.fromkeys(ODD_TRAITS, 10)


def test_every_robot_fits_its_hall_and_stops_when_told_to():
    for seed in SEEDS:
        robot = replace(random_robot(seed), load_time=0)
        hall = random_hall(robot, seed)
        plan = FloorPlan(hall, robot.footprint)
        assert plan.clearance_at(hall.start) == pytest.approx(plan.clearance(hall.start))
        assert plan.clearance_at(hall.start) > 0.39
        v, w = drive(robot, ((robot.max_speed, 0.3), 10), ((0, 0), 20), seed=seed)
        assert v.max() > 0.5 * robot.top_speed
        assert v[100:].sum() / 10 < stopping_distance(robot) + 0.5 * robot.top_speed
        assert (v[-1], w[-1]) == pytest.approx((0, 0), abs=1e-4)


def test_the_brakes_have_their_own_limit_and_the_dead_band_swallows_small_commands():
    changes = 10 * np.diff(speeds((1, 2), (0, 3), braking=(0.5, 0)))
    assert (changes.max(), changes.min()) == pytest.approx((2, -0.5))
    v = speeds((0.09, 2), (0.11, 2), dead_band=(0.1, 0))
    assert (v[19], v[-1]) == pytest.approx((0, 0.11))


def test_a_jerk_limit_rounds_the_ramp_and_an_underdamped_loop_overshoots():
    assert np.abs(100 * np.diff(speeds((1, 3), (0, 3), jerk_time=0.5), 2)).max() == pytest.approx(4)
    assert speeds((0.3, 3), damping=0.3, lag=0.3).max() == pytest.approx(0.3 * 1.37, abs=0.01)


def test_commands_are_late_by_varying_times_or_are_lost():
    def starts(**traits):
        runs = (drive(replace(IDEAL, **traits), ((1, 0), 3), seed=seed)[0] for seed in SEEDS)
        return {int(np.argmax(v > 0)) for v in runs}

    assert starts() == {0}
    assert {1} < starts(delay_jitter=0.25) <= {0, 1, 2}
    assert starts(command_loss=0.5) > {0}


def test_a_saturated_wheel_couples_the_axes_and_a_gain_may_be_curved():
    v, w = drive(replace(IDEAL, wheel_limit=1), ((1, 1), 3))
    assert (v[-1], w[-1]) == pytest.approx((1 - 0.11, 0.5), abs=0.005)
    assert speeds((-0.5, 3), gain_exponent=2)[-1] == pytest.approx(-0.25)


def test_a_battery_sags_and_recovers():
    v = speeds((1, 40), (0, 40), (1, 1), battery_sag=0.25)
    assert v[399] == pytest.approx(0.8, abs=0.01)
    assert v[-1] > 0.95


def test_a_load_waits_for_a_standstill_and_then_weakens_the_brakes():
    changes = 10 * np.diff(speeds((1, 2), (0, 2), (1, 2), (0, 2), load_loss=0.5, load_time=1))
    assert (changes[:40].min(), changes[40:].min()) == pytest.approx((-2, -1))


def test_backlash_is_lost_on_each_change_of_direction():
    legs = ((0.5, 1), (0, 2), (-0.5, 1), (0, 2))
    lost = np.abs(speeds(*legs) - speeds(*legs, backlash=0.02)) / 10
    assert (lost[:30].sum(), lost[30:].sum()) == pytest.approx((0.01, 0.02), abs=1e-4)


def counted_and_made(command, seconds, **traits):
    """The odometry's pose and the true one, after a command from rest."""
    exact = {"odometry_scales": (1, 1), "odometry_veer": 0, "odometry_noise": 0}
    robot = PlainRobot(replace(IDEAL, **exact | traits), World(), 1000)
    while True:
        robot.command(command)
        if (odometry := robot.step()) and robot.time >= seconds:
            return odometry.pose, robot.ground_truth().pose


def test_slipping_wheels_and_an_open_loop_count_what_the_body_does_not_do():
    counted, made = counted_and_made((1, 0), 3, max_acceleration=0.5, wheel_acceleration=20)
    assert (counted[0], made[0]) == pytest.approx((2.9, 2.0), abs=0.07)
    counted, made = counted_and_made((0, 0.5), 3, wheel_turn=(1.3, 1.9))
    assert 1.3 < counted[2] / made[2] < 1.9
    counted, made = counted_and_made((0.1, 0), 3, dead_band=(0.2, 0), open_loop=True)
    assert (counted[0], made[0]) == pytest.approx((0.3, 0), abs=0.01)


def test_four_robots_in_five_have_wheel_odometry_and_the_control_has_their_bodies_and_halls():
    for seed in range(1000, 1005):
        ours, control = FleetTrial.of(seed), FleetTrial.of(seed, "true_odometry")
        assert control.traits == replace(random_robot(seed), skid=ours.traits.skid)
        assert (ours.traits == control.traits) == (ours.odometry == "true")
        assert (ours.world, ours.config) == (control.world, control.config)
        legs = ((0.3, 0), 1), ((0, 0.5), 1)
        assert drive(ours.traits, *legs)[1] == pytest.approx(drive(control.traits, *legs)[1])
    assert len({odometry_kind(seed) for seed in range(1000, 1005)}) == 5


@pytest.mark.parametrize("seed", SEEDS)
def test_the_careful_driver_needs_no_filter_even_from_a_crooked_start(seed):
    trial = FleetTrial.of(seed, place="aisle", seconds=60)
    assert FloorPlan(trial.world, trial.traits.footprint).clearance_at((0, 0, 0)) == pytest.approx(
        0.18
    )
    truths = list(
        unfiltered_aisle(trial._replace(world=replace(trial.world, start=(0, 0.04, 0.01))))
    )
    assert truths[-1].min_clearance > 0.04
    if not trial.traits.dead_band[1]:  # with one, it weaves a little
        assert truths[-1].clearance > 0.16
    v = 10 * np.diff([truth.pose[0] for truth in truths])
    assert min(v.max(), -v.min()) > 0.7 * trial.traits.top_speed


def test_the_stack_is_told_only_the_footprint_and_the_speed_limits():
    trials = {row: FleetTrial.of(1000, row) for row in ROWS}
    robot, ours = trials["ours"].traits, trials["ours"].config
    told = {name: getattr(robot, name) for name in TOLD}
    assert ours.controller == ControllerSettings(
        mode="filter", use_scan="always", seed=1000, state_dir="", **told
    )
    assert trials["never_learning"].config == ours
    assert trials["one_member"].config.learner.estimator == "baseline"
    assert trials["swag"].config.learner.estimator == "swag"
    assert trials["fixed_default"].config.controller == replace(
        ours.controller, dynamics="unicycle"
    )
    right = trials["fixed_right"].config.controller
    assert (right.max_acceleration, right.max_turn_acceleration) == robot.brakes
    assert right.reaction_time == pytest.approx(robot.delay + robot.lag + 0.1)


def test_never_learning_trains_no_model():
    def learnt(row):
        stack = FleetTrial.of(1000, row).lockstep()
        return any(stack.model for _ in islice(stack, 100))

    assert (learnt("ours"), learnt("never_learning")) == (True, False)


def test_a_row_counts_robots_and_pools_their_steps():
    names = ("odd_trait", "contacts", "distance", "min_clearance", "relaxed_steps", "active_steps")
    same = {"place": "hall", "longest_trapped_seconds": 2, "missed": 1, "checked": 20}
    same |= {"seed": 1, "false_mover_share": 0.01}
    halls = [("", 3, 10, 0, 1, 10), ("load", 1, 20, 0, 9, 30), ("load", 0, 60, 0.1, 0, 0)]
    runs = [same | dict(zip(names, values, strict=True)) for values in halls]
    runs += [{"place": "aisle", "contacts": 0, "pace": pace} for pace in (0.5, 1, None)]
    control = [same | {"distance": 40}, same | {"seed": 2, "distance": 99}]
    row = "|".join(cell.text for cell in cells({"row": "ours"} | pooled(runs, control)))
    assert row == "ours|2 of 3|1 of 2|30.0|0.75|0.000|2.0|0.010|0.250|0.050|0.75|0.50|0 of 3"


def test_the_study_writes_its_files_and_goes_on_from_them(tmp_path, capsys):
    flags = ("--seeds=2", "--minutes=0.05", "--rows=never_learning,approach")
    assert study(tmp_path, *flags, "--places=aisle") == study(tmp_path, *flags) == 0
    assert "4 of 8 runs are already" in capsys.readouterr().out
    with (tmp_path / "runs.csv").open() as file:
        runs = list(csv.DictReader(file))
    assert [run["steps"] for run in runs] == ["30"] * 8
    assert (runs[1]["seed"], runs[1]["odd_trait"]) == ("1001", odd_trait(1001))
    assert float(runs[1]["braking_0"]) == random_robot(1001).brakes[0]
    assert runs[1]["odometry"] == odometry_kind(1001)
    assert runs[5]["false_mover_share"] == "0.0"  # approach knows no movers
    assert "not Nav2" in (tmp_path / "report.html").read_text()
    driven, free = float(runs[2]["second_half"]), float(runs[2]["second_half_unfiltered"])
    assert float(runs[2]["pace"]) == pytest.approx(driven / free, abs=1e-4)
    table = json.loads((tmp_path / "summary.json").read_text())["cells"]
    assert [(row["robots"], row["aisle_robots"]) for row in table] == [(2, 2)] * 2
    assert (tmp_path / "report.html").read_text().count("data:image/png") == 2


@pytest.mark.parametrize(
    ("flag", "message"),
    [
        ("--rows=our", "did you mean 'ours'"),
        ("--places=isle", "did you mean 'aisle'"),
        ("--set=estimator=swag", "use --rows"),
        ("--set=max_speed=1", "sets 'max_speed' itself"),
        ("--set=seconds=1", "no parameter 'seconds'"),
        ("--set=rate=0", "'rate' must be"),
        ("--set=rate=200", "step at 100 Hz"),
    ],
)
def test_bad_flags_are_refused_before_any_run(flag, message, tmp_path):
    with pytest.raises(DadeeError, match=message):
        study(tmp_path, "--quick", flag)
    assert not list(tmp_path.iterdir())
