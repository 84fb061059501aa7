import numpy as np
import pytest

from dadee_core._footprint import Footprint

SIZES = [
    (1.01, 0.69),
    (0.14, 0.18),
    (1, 1),
    (5, 0.3),
    *np.random.default_rng(0).uniform(0.1, 2, (30, 2)),
]


@pytest.mark.parametrize(("length", "width"), SIZES)
def test_the_discs_cover_the_whole_rectangle_and_little_more(length, width):
    footprint = Footprint(length, width)
    share = np.linspace(-0.5, 0.5, 101)
    points = (length * share[:, None] + 1j * width * share).reshape(-1, 1)
    assert (np.abs(points - footprint.centers) <= footprint.radii).any(axis=1).all()
    slack = 0.06 * min(length, width)
    assert (np.abs(footprint.centers.real) + footprint.radii).max() <= length / 2 + slack
    assert (np.abs(footprint.centers.imag) + footprint.radii).max() <= width / 2 + slack
