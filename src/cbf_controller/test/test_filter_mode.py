"""Filter mode on given odometry and scans. The closed loop is tested in dadee_tools."""

import math

import numpy as np
import pytest

from cbf_controller.controller import Controller
from cbf_controller.decision import Status
from dadee_core._geometry.planar import advance
from dadee_core.errors import SettingsError
from dadee_core.scan import Scan
from dadee_core.settings import ControllerSettings, LearnerSettings
from dadee_core.world import Circle, Polygon, World

NOSE = 0.505


def wall(x):
    return World([Polygon(name="wall", points=[(x, -9), (x + 1, -9), (x + 1, 9), (x, 9)])])


def scan(*sectors, field=360, least=0.1, most=10.0, beams=360):
    """No return but in the sectors, each (from, to, range) in degrees."""
    degrees, ranges = (np.arange(beams) / beams - 0.5) * field, np.full(beams, np.inf, np.float32)
    for start, end, value in sectors:
        ranges[(degrees - start) % 360 <= end - start] = value
    return Scan(math.radians(degrees[0]), math.radians(field / beams), least, most, ranges)


class Rig:
    """A robot that stays where it is put, whatever it is told."""

    def __init__(self, world=None, scan=None, **settings):
        self.controller = Controller(
            ControllerSettings(mode="filter", **settings), world or World()
        )
        self.now, self.pose, self.scan = 100.0, (0.0, 0.0, 0.0), scan
        self.wait(0.6)

    def wait(self, seconds, velocity=(0, 0, 0)):
        for _ in range(round(seconds / 0.05)):
            self.now, self.pose = self.now + 0.05, advance(self.pose, velocity, 0.05)
            self.controller.observe(self.now, self.pose)
            if self.scan:
                self.controller.observe_scan(self.now, self.scan)
        return self.controller.step(self.now)

    def ask(self, v, w):
        self.controller.set_wish(self.now, (v, w))
        return self.controller.step(self.now)

    def alone(self, v, w):
        """The answer when no earlier command is still under way."""
        self.wait(1.0), self.wait(1.0)
        return self.ask(v, w)


def test_the_prior_is_the_unicycle_unless_another_is_named():
    assert ControllerSettings(mode="filter").prior == LearnerSettings(mode="filter").prior
    assert ControllerSettings(mode="filter").prior == "unicycle"
    assert ControllerSettings(mode="filter", prior="none").prior == ControllerSettings().prior


@pytest.mark.parametrize("rig", [lambda: Rig(wall(3.2)), lambda: Rig(scan=scan())])
def test_in_the_open_any_command_passes_exactly_and_none_is_an_exploration(rig):
    rig = rig()
    for wish in np.random.default_rng(0).uniform(-1, 1, (200, 2)).tolist():
        rig.wait(0.05)
        decision = rig.ask(*wish)
        assert (decision.command, decision.exploring) == (tuple(wish), False)


def test_a_command_over_the_limits_keeps_its_arc():
    assert Rig(wall(9), max_speed=0.5).ask(2, 1).command == (0.5, 0.25)


@pytest.mark.parametrize("gap", [0.01, 0.05, 0.12, 1.0])
def test_a_robot_told_to_stand_gets_zero_even_as_it_is_pushed_at_a_wall(gap):
    rig = Rig(wall(NOSE + gap + 0.15))
    rig.wait(0.3, (0.5, 0, 0))
    assert rig.ask(0, 0).command == (0, 0)


@pytest.mark.parametrize("gap", [0.025, 0.05, 0.08])
@pytest.mark.parametrize("sense", ["world", "scan"])
def test_at_a_wall_it_refuses_to_go_on_but_backs_and_turns_away(gap, sense):
    sectors = [(d, d, (NOSE + gap) / math.cos(math.radians(d))) for d in range(-70, 71)]
    rig = Rig(wall(NOSE + gap)) if sense == "world" else Rig(scan=scan(*sectors))
    blocked = rig.alone(1, 0)
    assert (blocked.command, blocked.status) == ((0, 0), Status.FILTERED)
    assert f"'{'wall' if sense == 'world' else 'scan'}'" in blocked.reason
    v, w = (backing := rig.alone(-0.5, 0)).command
    assert -0.2 < v < -0.1 and abs(w) < 0.05 and "creeping" in backing.reason
    assert rig.alone(0, 1).command[0] < 0  # it makes room first


@pytest.mark.parametrize("side", [1, -1])
def test_it_steers_to_the_open_side_unless_steering_is_off(side):
    post = World([Circle(name="post", center=(1.4, -0.25 * side), radius=0.1)])
    for steering in (True, False):
        rig = Rig(post, steering=steering, dynamics="unicycle", max_acceleration=0.7)
        v, w = rig.ask(1, 0).command
        assert 0 < v < 1
        assert w * side > 0.1 if steering else w == 0


def test_limits_change_at_run_time_and_a_bad_change_leaves_all_as_it_was():
    rig = Rig(wall(9))
    rig.controller.reconfigure(max_speed=0.05)
    for changes in ({"max_speed": 0.5, "confidence": 2}, {"max_speed": 0.5, "rate": 20.0}):
        with pytest.raises(SettingsError, match=list(changes)[1]):
            rig.controller.reconfigure(**changes)
    assert rig.ask(1, 0).command == (0.05, 0)


@pytest.mark.parametrize(
    ("sector", "settings", "forward", "backward"),
    [
        ((-3, 3, 0.58), {}, False, True),
        ((-3, 3, -np.inf), {}, True, True),  # a post of its own
        ((0, 0, -np.inf), {"scan_pose": (0.5, 0, 0)}, False, True),
        ((-3, 3, 0.08), {"scan_pose": (0.5, 0, 0)}, False, True),  # under range_min
        ((-6, 6, NOSE + 0.015), {}, False, True),  # within the padding
        ((-3, 3, 0.58), {"scan_padding": 0.3}, False, True),
        ((85, 95, -np.inf), {}, True, True),
        ((-3, 3, np.nan), {}, True, True),
        ((-20, 20, 0.0), {"scan_zero": "clear"}, True, True),
        ((-20, 20, np.nan), {"scan_nan": "clear"}, True, True),
        ((-20, 20, 99.0), {"scan_over_range": "clear"}, True, True),
        ((175, 185, 0.3), {}, True, True),  # a mast
        ((-3, 3, 0.58), {"scan_pose": (0, 0, math.pi)}, True, False),
        ((-3, 3, 0.58), {"scan_pose": (-0.45, 0, 0)}, True, True),  # on the body, from there
        ((-93, -87, 0.58), {"scan_pose": (0, 0, math.pi / 2)}, False, True),
        ((87, 93, 0.58), {"scan_pose": (0, 0, math.pi / 2), "scan_inverted": True}, False, True),
    ],
)
def test_a_scan_is_read_by_rep_117_from_where_the_lidar_sits(sector, settings, forward, backward):
    rig = Rig(scan=scan(sector), steering=False, **settings)
    for wish, is_open in ((0.3, forward), (-0.3, backward)):
        v, w = rig.alone(wish, 0).command
        assert (v / wish > 0.35 if is_open else v == 0, w) == (True, 0)


def test_it_drives_no_faster_than_it_can_stop_within_the_lidars_range():
    rig = Rig(scan=scan(most=1.2), steering=False, dynamics="unicycle")
    assert 0.1 < rig.ask(1, 0).command[0] < 0.9


def test_what_has_passed_out_of_view_is_still_kept_clear_of():
    rig = Rig(scan=scan((29.9, 30.1, 0.9), field=180), steering=False)  # at (0.78, 0.45)
    rig.scan = None
    rig.wait(1.2, (1, 0, 0))
    rig.scan = scan(field=180)
    assert rig.alone(0, -1).command[1] > -0.2  # the rear would swing into it
    rig.scan = scan()
    assert rig.alone(0, -1).command == (0, -1)


def test_an_old_scan_is_placed_where_the_robot_was():
    rig = Rig(scan=scan())
    rig.scan = None
    rig.wait(0.4, (1, 0, 0))
    rig.controller.observe_scan(rig.now - 0.3, scan((-1, 1, 2.0)))
    assert rig.ask(0, 0).clearance == pytest.approx(2 - 0.3 - NOSE - 0.038, abs=0.005)


def test_a_scan_joins_the_world_file_from_when_it_comes_and_is_then_needed():
    rig = Rig(wall(9))
    assert rig.alone(0.3, 0).command == (0.3, 0)
    rig.scan = scan((-3, 3, 0.58))
    assert rig.alone(0.3, 0).command == (0, 0)
    rig.scan = None
    assert "stale scan" in rig.alone(0.3, 0).reason
    assert Rig(wall(9), scan((-3, 3, 0.58)), use_scan="never").ask(0.3, 0).command == (0.3, 0)


@pytest.mark.parametrize(
    ("broken", "reason"),
    [
        (None, "no scan yet"),
        (scan()._replace(ranges=np.zeros(0)), "no beams"),
        (scan()._replace(angle_increment=0.0), "its angles"),
        (scan()._replace(angle_min=math.nan), "its angles"),
        (scan()._replace(angle_increment=1.0), "degrees"),
        (scan()._replace(range_max=0.0), "range_max"),
    ],
)
def test_with_no_world_and_no_usable_scan_it_stands_and_says_why(broken, reason):
    decision = Rig(scan=broken).ask(0.3, 0)
    assert (decision.status, decision.command) == (Status.STOPPED, (0, 0))
    assert reason in decision.reason


@pytest.mark.parametrize("wish", [(math.nan, 0), (0, math.inf), (0.1, 94.48), (-1e300, 0)])
def test_a_wild_input_gives_zero_until_a_sound_one_comes(wish):
    rig = Rig(wall(9))
    rig.ask(0.3, 0)
    for decision in (rig.ask(*wish), rig.wait(0.1)):
        assert (decision.status, decision.command) == (Status.STOPPED, (0, 0))
        assert "invalid input" in decision.reason
    assert rig.ask(0.3, 0).command == (0.3, 0)


def test_an_input_holds_until_its_timeout_or_for_ever():
    rig, sparse = Rig(wall(9)), Rig(wall(9), input_timeout=0)
    rig.ask(0.3, 0), sparse.ask(0.3, 0)
    assert rig.wait(0.45).command == sparse.wait(9).command == (0.3, 0)
    assert rig.wait(0.1)[1:4] == (Status.STOPPED, "stale input: 0.55 s old", (0, 0))
    rig.ask(0, 0)
    assert rig.wait(1).status is Status.IDLE


def test_an_emergency_stop_gives_zero_and_its_release_alone_moves_nothing():
    rig = Rig(wall(9), input_timeout=0)
    rig.controller.set_emergency_stop(True)
    assert rig.ask(0.3, 0)[1:4] == (Status.STOPPED, "emergency stop", (0, 0))
    rig.controller.set_emergency_stop(False)
    assert rig.wait(0.1).command == (0, 0)
    assert rig.ask(0.3, 0).command == (0.3, 0)


def test_localization_holds_the_world_in_place_until_it_is_stale_or_the_odometry_jumps():
    rig = Rig(wall(10), localization=True)
    assert rig.ask(0.3, 0).reason == "no localization_pose yet"
    rig.wait(0.5, (1, 0, 0))
    rig.controller.observe_localization(rig.now - 0.2, (9.6, 1, math.pi))
    assert rig.alone(0.3, 0).pose == pytest.approx((9.4, 1, math.pi))
    assert rig.alone(0.3, 0).command[0] > 0.1 and rig.alone(-0.3, 0).command[0] > -0.05
    assert "stale localization_pose" in rig.wait(2, (1, 0, 0)).reason
    rig.controller.observe_localization(rig.now, (5, 1, 0))
    assert rig.ask(0.3, 0).command == (0.3, 0)
    rig.pose = (0, 0, 0)
    assert rig.alone(0.3, 0).reason == "no localization_pose yet"


def test_circling_on_one_localization_pose_makes_it_stale():
    rig = Rig(wall(10), localization=True)
    rig.controller.observe_localization(rig.now, (0, 0, 0))
    assert "stale localization_pose" in rig.wait(2 * math.pi, (0.5, 0, 1)).reason


@pytest.mark.parametrize(("gap", "sense"), [(0.07, "world"), (0.045, "world"), (0.05, "scan")])
def test_a_robot_that_was_parked_along_a_wall_can_creep_along_it(gap, sense):
    side = 0.345 + gap
    hall = World([Polygon(name="wall", points=[(-9, side), (9, side), (9, 1), (-9, 1)])])
    beside = scan(*((d - 0.1, d + 0.1, side / math.sin(math.radians(d))) for d in range(5, 176)))
    rig = Rig(hall) if sense == "world" else Rig(scan=beside)
    for _ in range(6):
        rig.ask(0, 0), rig.wait(0.1)
    assert abs(rig.alone(0, 1).command[1]) < 0.2
    for wish in (0.5, -0.5):
        v, w = rig.alone(wish, 0).command
        assert 0.08 < v / wish < 0.31
        assert v * w <= 0  # and never towards the wall


def test_it_may_back_out_of_a_slight_overlap_with_the_world_file_but_not_drive_in_a_wrong_one():
    rig = Rig(wall(NOSE - 0.05))
    assert "puts the robot in 'wall'" in rig.alone(0.3, 0).reason
    assert rig.alone(-0.3, 0).command[0] < -0.1
    assert Rig(wall(-0.2)).ask(-0.3, 0).status is Status.STOPPED


def test_an_input_that_was_refused_is_never_carried_out_later():
    rig = Rig(wall(9))
    rig.controller.set_wish(rig.now + 5, (1, 0))
    assert "in the future" in rig.controller.step(rig.now).reason
    assert rig.wait(4.9).command == (0, 0)
    rig.controller.set_emergency_stop(True), rig.wait(0.3)
    rig.controller.set_emergency_stop(False)
    rig.controller.set_wish(rig.now - 0.1, (1, 0))
    assert rig.wait(0.05).command == (0, 0)


def test_a_jump_between_two_steps_still_gives_a_stop():
    rig = Rig(World(), input_timeout=0, use_scan="never")
    rig.ask(0.3, 0)
    rig.pose = (-3, 0, 0)
    assert "pose jump" in rig.wait(0.3).reason
    assert rig.wait(0.1).command == (0.3, 0)


def test_after_a_jump_a_world_file_stops_the_robot_until_it_is_activated_again():
    rig = Rig(wall(NOSE + 0.08))
    rig.pose = (0, 0, math.pi)  # so the wall is either behind it now, or still ahead
    ahead, behind = rig.alone(0.3, 0), rig.alone(-0.3, 0)
    assert ahead.command == behind.command == (0, 0)
    assert "jumped by 0 m and 3.14 rad" in ahead.reason
    rig.controller._start_afresh()
    assert rig.alone(0.3, 0).command[0] > 0.1


@pytest.mark.parametrize("seed", range(10))
def test_any_number_of_jumps_leave_no_doubt_if_they_end_where_the_robot_is(seed):
    random, sound, jumping = np.random.default_rng(seed), Rig(wall(9)), Rig(wall(9))
    for is_back in False, False, True:
        velocity = random.uniform(-0.4, 0.4), 0, random.uniform(-1, 1)
        sound.wait(0.2, velocity), jumping.wait(0.2, velocity)
        jumping.pose = (
            sound.pose if is_back else (*random.uniform(20, 40, 2), random.uniform(-3, 3))
        )
        sound.wait(0.2, velocity), jumping.wait(0.2, velocity)
        assert ("jumped" not in jumping.alone(0.3, 0).reason) == is_back


@pytest.mark.parametrize(
    ("silence", "pose", "doubted"),
    [
        (0, (-9, 0, 0), True),
        (2, (0, 0, 0), True),  # the base's driver has started again
        (0.5, (-9, 0, 0), True),
        (2, (-4, 0, 0), False),  # it may have rolled that far
        (-50, (0, 0, 0), False),  # a simulation has begun again
    ],
)
def test_only_a_move_that_no_motion_explains_puts_the_world_in_doubt(silence, pose, doubted):
    rig = Rig(wall(9))
    rig.wait(3, (-1, 0, 0))
    rig.now, rig.pose = rig.now + silence, pose
    assert ("jumped" in rig.alone(0.3, 0).reason) == doubted


def test_a_single_wild_pose_leaves_no_doubt_and_nor_does_a_jump_with_no_fixed_world():
    rig = Rig(wall(9))
    rig.wait(0.5, (1, 0, 0))
    rig.controller.observe(rig.now + 0.025, (-7, 3, 1))
    rig.wait(0.5, (1, 0, 0))
    assert (rig.alone(0.3, 0).warning, rig.alone(0, 0).clearance) == ("", pytest.approx(7.4, 0.02))
    for rig in (Rig(scan=scan()), Rig(wall(9), localization=True)):
        rig.pose = (-3, 0, 0)
        assert rig.alone(0.3, 0).warning == ""


@pytest.mark.parametrize("size", [1e20, 1e200, 1.7e308])
def test_odometry_that_jumps_beyond_all_arithmetic_stops_the_robot(size):
    rig = Rig(wall(9))
    rig.pose = (size, size, 2)
    assert rig.alone(0.3, 0).command == (0, 0)


def test_a_scan_from_the_future_does_not_hide_those_that_follow():
    rig = Rig(scan=scan(), steering=False)
    rig.controller.observe_scan(rig.now + 0.35, scan())
    rig.controller.observe_scan(rig.now, scan((-3, 3, 0.58)))
    assert rig.ask(0.3, 0).command == (0, 0)


def test_a_zero_wish_is_not_called_clear_when_its_stop_will_hit():
    rig = Rig(wall(2.0))
    assert rig.ask(0, 0).status is Status.CLEAR
    rig.wait(1.3, (1, 0, 0))
    decision = rig.ask(0, 0)
    assert (decision.status, decision.command) == (Status.RELAXED, (0, 0))
    assert "'wall'" in decision.reason
    assert Rig(wall(NOSE + 0.07)).ask(0, 0).status is Status.CLEAR  # it stands within its margin


@pytest.mark.parametrize("seed", range(10))
def test_any_number_of_beams_keeps_the_nearest_return(seed):
    random = np.random.default_rng(seed)
    ranges = random.uniform(0.7, 4, random.integers(2, 20_000))
    ranges[random.random(len(ranges)) < 0.2] = random.choice([np.nan, np.inf, 0, -1])
    step = random.choice([-1, 1]) * math.tau / len(ranges)
    rig = Rig(scan=Scan(1.0, step, 0.1, 9.0, ranges), footprint_radius=0.3)
    assert rig.ask(0, 0).clearance == pytest.approx(ranges[ranges > 0].min() - 0.3)


def test_hokuyos_code_for_no_object_is_open_space_and_its_other_codes_are_not():
    def sent(code):
        return Rig(scan=scan((-60, 60, code), least=0.023)).ask(0.5, 0).command[0]

    assert sent(0.001) == 0.5
    assert max(map(sent, (0.002, 0.003, 0.004))) < 0.3


@pytest.mark.parametrize(
    ("value", "cause"), [(np.nan, "set scan_nan to clear"), (-np.inf, "it may be covered")]
)
def test_a_lidar_without_any_reading_stops_even_a_spin(value, cause):
    rig = Rig(scan=scan())
    rig.scan = scan((-180, 180, value))
    decision = rig.alone(0, 1)
    assert (decision.status, decision.command) == (Status.STOPPED, (0, 0))
    assert cause in decision.reason
