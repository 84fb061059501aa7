"""The rule as a function, at the edge of each of its conditions and exceptions."""

import numpy as np
import pytest
from round_floor import SETTINGS, Robot

from cbf_controller._core.body import STOP, Twist
from cbf_controller._core.forecast import Forecaster, Start
from cbf_controller._core.rule import (
    Hindrance,
    Relief,
    Surroundings,
    Verdict,
    check,
    first_that_passes,
)
from dadee_core.settings import ControllerSettings

MARGIN, NOSE, SIDE, C = 0.09, 0.3, 0.2, 1.5
NONE, FAR = np.zeros(0, complex), 9 + 9j
OPEN = Surroundings(NONE, NONE, np.zeros((0, 6)), MARGIN)
FAST, CREEP = Twist(1.0), Twist(0.15)
CLOSED, STALE = Verdict(Hindrance.CLOSED, 1), Verdict(Hindrance.STALE, 1)
NEARER = Verdict(relief=Relief.NEARER)


def forecast_at(speed=0.0, drift=0.1, delay=0.0):
    model = Robot(delay, 0.02, (2.0, 3.0)).model(drift)
    velocity = speed, 0.0, 0.0
    start = Start((0.0, 0.0, 0.0), velocity, 0.0, (-9.0, speed, 0.0), velocity, (), C, 0.0)
    return Forecaster(ControllerSettings(**SETTINGS), model)(start)


def ahead(command, slack, factor, forecast):
    """The second point is left with this slack by the stop."""
    reached = 5 - forecast.stop(command).nearest(np.array([5 + 0j]), 9, factor).slack
    return np.array([FAR, reached + slack])


@pytest.mark.parametrize(("spare", "verdict"), [(0.001, Verdict()), (-0.001, CLOSED)])
def test_the_margin_is_kept_beyond_c_deviations(spare, verdict):
    forecast = forecast_at(1.0)
    closed = ahead(FAST, MARGIN + spare, C, forecast)
    assert check(FAST, forecast, OPEN._replace(closed=closed)) == verdict


@pytest.mark.parametrize(("spare", "verdict"), [(0.001, Verdict()), (-0.001, STALE)])
def test_at_speed_it_sweeps_only_what_was_lately_seen(spare, verdict):
    forecast = forecast_at(1.0)
    stale = ahead(FAST, spare, 0, forecast)
    assert check(FAST, forecast, OPEN._replace(stale=stale)) == verdict


@pytest.mark.parametrize(("people", "limit"), [(False, 0.3), (True, 0.1)])
def test_remembered_space_is_entered_only_slowly_and_never_with_a_failed_sensor(people, limit):
    around = OPEN._replace(stale=np.array([FAR, NOSE + 0.005]), are_people_about=people)
    assert check(Twist(limit), forecast_at(), around) == Verdict()
    assert check(Twist(limit + 0.01), forecast_at(), around) == STALE
    assert check(Twist(limit), forecast_at(limit + 0.01), around) == STALE
    assert check(Twist(limit), forecast_at(), around._replace(has_failed_sensor=True)) == STALE


@pytest.mark.parametrize(
    ("speed", "verdict"), [(0.01, Verdict(Hindrance.FAILED_SENSOR)), (-0.3, Verdict())]
)
def test_however_slowly_it_does_not_head_into_the_field_of_a_failed_sensor(speed, verdict):
    stale = np.array([1j * (SIDE + 0.01), NOSE + 0.05])
    around = OPEN._replace(stale=stale, has_failed_sensor=True)
    assert check(Twist(speed), forecast_at(), around) == verdict
    assert check(Twist(0.01), forecast_at(), OPEN._replace(stale=stale)) == Verdict()


def beside(gap, slope=0.0):
    """A wall on the left, which parts from the robot's way by a slope."""
    along = np.arange(-NOSE, 2, 0.01)
    return OPEN._replace(closed=along + 1j * (SIDE + gap + slope * (along + NOSE)))


@pytest.mark.parametrize(
    ("gap", "slope", "passes"),
    [
        (0.033, 0.0, True),
        (0.031, 0.0, False),  # the deviations take it under a third of the margin
        (0.08, -0.005, True),  # as good as level
        (0.08, -0.01, False),
        (0.02, 0.017, False),  # from under the floor, the gain must be clear
        (0.02, 0.03, True),
    ],
)
def test_a_creep_may_keep_a_third_of_the_margin_on_an_arc_that_loses_no_room(gap, slope, passes):
    verdict = check(CREEP, forecast_at(), beside(gap, slope))
    assert verdict == NEARER if passes else verdict.hindrance is Hindrance.CLOSED


def test_nothing_faster_than_a_creep_may_and_nothing_with_a_failed_sensor():
    assert check(Twist(0.16), forecast_at(), beside(0.05)).hindrance
    assert check(CREEP, forecast_at(), beside(0.05)._replace(has_failed_sensor=True)).hindrance


@pytest.mark.parametrize(("gap", "passes"), [(0.02, False), (0.06, True)])
def test_a_creep_away_may_first_slide_nearer_only_above_the_floor(gap, passes):
    around = OPEN._replace(closed=np.array([NOSE + gap + 0j]))
    assert (check(Twist(-0.02), forecast_at(0.14), around) == NEARER) == passes


def test_only_docking_touches_and_only_at_its_speed():
    around = OPEN._replace(closed=np.array([FAR, NOSE + 1e-3]), dock_speed=0.05)
    assert check(Twist(0.05), forecast_at(), around) == Verdict(relief=Relief.TOUCHING)
    assert check(Twist(0.06), forecast_at(), around) == CLOSED
    assert check(Twist(0.05), forecast_at(), around._replace(has_failed_sensor=True)) == CLOSED
    assert check(STOP, forecast_at(), around._replace(dock_speed=0.0)) == CLOSED


@pytest.mark.parametrize(
    ("gap", "speed", "passes"),
    [(0.05, 0.11, False), (0.05, 0.09, True), (0.05, -1.0, True), (0.15, 0.11, True)],
)
def test_it_advances_on_nobody_within_the_margin(gap, speed, passes):
    movers = np.array([[9, 9, 0, 0, 0.25, 0], [NOSE + 0.25 + gap, 0, 0, 0, 0.25, 0]])
    verdict = check(Twist(speed), forecast_at(), OPEN._replace(movers=movers))
    assert verdict == (Verdict() if passes else Verdict(Hindrance.MOVER, 1))


@pytest.mark.parametrize(("place", "velocity", "passes"), [(0.3j, -1j, False), (-0.4, 1, True)])
def test_it_does_not_set_off_as_someone_walks_into_it_unless_away_from_them(
    place, velocity, passes
):
    """They reach the body before the command shows."""
    movers = np.array([[place.real, place.imag, velocity.real, velocity.imag, 0.25, 0]])
    verdict = check(FAST, forecast_at(0.02, delay=0.3), OPEN._replace(movers=movers))
    assert (not verdict.hindrance) == passes


def test_a_command_of_which_the_model_knows_nothing_does_not_pass():
    assert check(Twist(sideways=0.1), forecast_at(), OPEN) == Verdict(Hindrance.NO_FORECAST)


def test_the_first_that_passes_is_sent_and_else_zero():
    around, forecast = beside(0.05), forecast_at()
    assert first_that_passes([FAST, CREEP, Twist(0.1)], forecast, around) == (CREEP, NEARER)
    assert first_that_passes([FAST], forecast, around) == (STOP, (None, -1, None))
    assert first_that_passes([STOP, CREEP], forecast, around) == (STOP, Verdict())


def test_a_forecast_is_of_its_start_alone_whatever_was_forecast_before():
    forecaster = Forecaster(ControllerSettings(**SETTINGS), Robot().model())
    start = forecast_at(1.0).start
    counts = [
        len(forecaster(start._replace(cautious=seen)).stop(FAST).paths.samples(1))
        for seen in ((), tuple(forecaster.prior_member.ravel()), ())
    ]
    assert counts == [1, 2, 1]
