import numpy as np
import pytest

from cbf_controller._core.calibration import Calibration
from dadee_core.settings import ControllerSettings


def feed(calibration, overruns):
    """Overruns are in deviations. Returns whether each forecast was missed, and its factor."""
    steps = []
    for overrun in overruns:
        steps.append((overrun > calibration.factor, calibration.factor))
        calibration.update(bool(steps[-1][0]))
    return np.array(steps).T


NOISES = {
    "right": lambda random, n: random.normal(size=n),
    "three times as wide": lambda random, n: 3 * random.normal(size=n),
    "too cautious": lambda random, n: 0.6 * random.normal(size=n),
    "heavy-tailed": lambda random, n: random.standard_t(3, n),
    "biased": lambda random, n: random.normal(size=n) + 1,
    "in runs of ten": lambda random, n: np.repeat(random.normal(size=n // 10), 10),
}


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("confidence", [0.7, 0.9, 0.95, 0.99])
def test_the_miss_rate_is_the_risk_whatever_the_errors(confidence, noise):
    calibration, risk = Calibration(ControllerSettings(confidence=confidence)), 1 - confidence
    missed, _ = feed(calibration, NOISES[noise](np.random.default_rng(0), 30_000))
    assert missed.mean() == pytest.approx(risk, rel=0.15)
    assert (calibration.checked, calibration.missed) == (30_000, missed.sum())


def test_a_run_of_luck_does_not_talk_the_margin_away():
    assert feed(Calibration(ControllerSettings()), [0.0] * 2000)[1][-1] == pytest.approx(
        1.645 / 4, abs=1e-3
    )


def test_the_factor_is_bounded_warns_there_and_comes_back():
    calibration = Calibration(ControllerSettings(max_deviation_factor=6))
    assert feed(calibration, [1e3] * 500)[1].max() == 6
    assert "confidence 0.95 is not met" in calibration.warning
    assert feed(calibration, np.random.default_rng(2).normal(size=1500))[1][-1] < 2.8
    assert not calibration.warning


@pytest.mark.parametrize("overrun", [0.0, 2.0, 5.0])
def test_a_higher_confidence_gives_a_higher_factor_at_once(overrun):
    calibration, factors = Calibration(ControllerSettings(confidence=0.6)), []
    feed(calibration, [overrun] * 300)
    for confidence in (0.6, 0.8, 0.95, 0.999):
        calibration.retune(ControllerSettings(confidence=confidence))
        factors.append(calibration.factor)
    assert np.diff(factors).min() > 0


def test_turned_off_it_keeps_the_bounds_factor_and_still_warns():
    calibration = Calibration(
        ControllerSettings(calibration=False, bound="cantelli", confidence=0.9)
    )
    _, factors = feed(calibration, 20 * np.random.default_rng(3).normal(size=600))
    assert factors == pytest.approx(3)
    assert "of 600 forecasts" in calibration.warning


def test_it_warns_at_the_bound_even_if_few_forecasts_were_missed():
    calibration = Calibration(ControllerSettings(max_deviation_factor=1.7))
    feed(calibration, [1e3] * 3)
    assert "more than max_deviation_factor" in calibration.warning
