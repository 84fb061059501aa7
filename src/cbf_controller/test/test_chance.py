import numpy as np
import pytest

from cbf_controller._core.belief import Belief
from cbf_controller._core.calibration import deviation_factor
from cbf_controller._paper.cones import cones


def test_deviation_factors():
    assert deviation_factor(0.5, "gaussian") == 0
    assert deviation_factor(0.95, "gaussian") == pytest.approx(1.644854)
    assert deviation_factor(0.9, "cantelli") == pytest.approx(3)


def test_a_cone_has_the_mean_and_variance_of_its_sampled_condition():
    random = np.random.default_rng(0)
    members, noise = random.normal(size=(5, 3, 3)), random.uniform(0, 1, (3, 3))
    belief = Belief(members.mean(0), (members - members.mean(0)) / 2, noise)
    gradients, offsets, lifted = random.normal(size=(4, 3)), random.normal(size=4), [1, 0.7, -0.4]
    mean, spread = cones(gradients, offsets, belief)

    by_member = members @ lifted @ gradients.T + offsets
    by_noise = random.normal(0, np.sqrt(noise), (100_000, 3, 3)) @ lifted @ gradients.T
    assert mean @ lifted == pytest.approx(by_member.mean(0))
    variance = by_member.var(0, ddof=1) + by_noise.var(0)
    assert np.sum((spread @ lifted) ** 2, axis=1) == pytest.approx(variance, rel=0.02)
