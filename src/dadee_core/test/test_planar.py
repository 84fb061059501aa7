import math

import numpy as np
import pytest

from dadee_core._geometry.planar import Placement, advance, velocity_between


def test_a_quarter_circle_ends_one_radius_forward_and_left():
    assert advance((0, 0, 0), (2, 0, 1), math.pi / 2) == pytest.approx((2, 2, math.pi / 2))


def test_velocity_between_undoes_advance():
    random = np.random.default_rng(0)
    for _ in range(200):
        pose, velocity = (
            random.uniform(-9, 9, 3),
            random.uniform(-2, 2, 3) * random.integers(2, size=3),
        )
        end = advance(pose, velocity, 0.3)
        wrapped = (*end[:2], math.remainder(end[2], math.tau))
        assert velocity_between(pose, wrapped, 0.3) == pytest.approx(velocity, abs=1e-9)


def test_a_placement_takes_one_pose_to_another_and_keeps_what_lies_ahead_of_it():
    random = np.random.default_rng(0)
    for source, target, velocity in random.uniform(-9, 9, (200, 3, 3)):
        placed = Placement.between(source, target).pose(advance(source, velocity, 0.3))
        assert velocity_between(target, placed, 0.3) == pytest.approx(velocity, abs=1e-9)
