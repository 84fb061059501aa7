import numpy as np
import pytest

from cbf_controller._paper.outcomes import Expectation, Outcome, Outcomes
from cbf_controller._safety.calibration import Calibration
from cbf_controller._sensing.scene import Scene
from dadee_core._history import CommandTrack, PoseTrack
from dadee_core.settings import ControllerSettings
from dadee_core.world import World


def feed(calibration, errors, tight=True):
    """Errors are in predicted deviations. Returns whether each step missed, and its factor."""
    steps = []
    for error in errors:
        factor = calibration.factor
        steps.append((tight and error < -factor, factor))
        calibration.update(Outcome(error**2, int(tight), int(steps[-1][0]), False))
    return np.array(steps).T


NOISES = {
    "right": lambda random, n: random.normal(size=n),
    "three times as wide": lambda random, n: 3 * random.normal(size=n),
    "too cautious": lambda random, n: 0.6 * random.normal(size=n),
    "heavy-tailed": lambda random, n: random.standard_t(3, n),
    "biased": lambda random, n: random.normal(size=n) - 1,
    "in gusts": lambda random, n: (
        random.normal(size=n) * np.repeat(random.uniform(0.5, 4, n // 50), 50)
    ),
}


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("confidence", [0.5, 0.7, 0.9, 0.95, 0.99])
def test_the_miss_rate_is_the_risk_whatever_the_errors(confidence, noise):
    calibration, risk = Calibration(ControllerSettings(confidence=confidence)), 1 - confidence
    missed, _ = feed(calibration, NOISES[noise](np.random.default_rng(0), 3000))
    assert 0.75 * risk <= missed.mean() <= 1.1 * risk + 0.003
    assert (calibration.checked, calibration.missed) == (3000, missed.sum())
    assert calibration.miss_rate == pytest.approx(missed[-len(calibration._window) :].mean())
    assert not calibration.warning


def test_in_open_space_it_follows_a_change_within_seconds_and_does_not_wind_up():
    calibration, random = Calibration(ControllerSettings()), np.random.default_rng(1)
    assert feed(calibration, random.normal(size=5000), tight=False)[1].max() < 1.645 * 1.6
    assert feed(calibration, 4 * random.normal(size=30), tight=False)[1][-1] > 1.645 * 2.8
    assert feed(calibration, random.normal(size=150), tight=False)[1][-1] < 1.645 * 1.3


def test_what_was_learnt_at_one_obstacle_fades_in_open_space():
    calibration = Calibration(ControllerSettings())
    assert feed(calibration, [0.0] * 2000)[1][-1] == pytest.approx(1.645 / 4, abs=1e-3)
    assert feed(calibration, [0.0] * 2000, tight=False)[1][-1] == pytest.approx(1.645, abs=0.01)


def test_the_factor_is_bounded_warns_there_and_comes_back():
    calibration = Calibration(ControllerSettings(max_deviation_factor=6))
    assert feed(calibration, [-1e3] * 500 + [np.inf])[1].max() == 6
    assert "confidence 0.95 is not met" in calibration.warning
    assert feed(calibration, np.random.default_rng(2).normal(size=400))[1][-1] < 2.5
    assert not calibration.warning


def test_turned_off_it_keeps_the_bounds_factor_and_still_warns():
    calibration = Calibration(
        ControllerSettings(calibration=False, bound="cantelli", confidence=0.9)
    )
    _, factors = feed(calibration, 9 * np.random.default_rng(3).normal(size=200))
    assert factors == pytest.approx(3)
    assert "of the last 200 conditions fell short" in calibration.warning


@pytest.mark.parametrize("overridden", [False, True])
def test_an_outcome_waits_for_the_next_pose_and_holds_the_prediction_made_before(overridden):
    outcomes = Outcomes(Scene(ControllerSettings(), World()))
    poses, applied = PoseTrack(0.3, 1, 1), CommandTrack(0.5)
    poses.add(0.0, (0, 0, 0)), applied.add(0.0, (0.3, 0.5 * overridden))
    prediction = (0.2, 0, 0), (0.06,) * 3, (0.08,) * 3
    limits = [([-1, 0, 0], speed) for speed in (0.49, 0.51, 0.6)]
    outcomes.expect(Expectation(0.0, (0.3, 0), prediction, limits, False))
    assert not list(outcomes.settle(poses, applied))
    poses.add(0.1, (0.05, 0, 0))
    expected = [] if overridden else [(pytest.approx(0.3**2 / 0.01 / 3), 3, 1, False)]
    assert list(outcomes.settle(poses, applied)) == expected
