import numpy as np
import pytest

from dadee_core._geometry.distance import SignedDistance
from dadee_core._geometry.footprint import Footprint
from dadee_core.world import Polygon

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


@pytest.mark.parametrize("seed", range(10))
def test_the_discs_cover_any_polygon_and_stick_out_by_the_overhang_at_most(seed):
    random = np.random.default_rng(seed)
    corners = random.uniform(0.1, 0.8, 7) * np.exp(1j * np.linspace(0, 5.4, 7)) + 0.2
    points = np.column_stack([corners.real, corners.imag])[:: 1 - 2 * (seed % 2)]
    footprint = Footprint(1, 1, tuple(points.ravel()))
    distance = SignedDistance([Polygon(name="body", points=points)]).nearest
    samples = np.append(random.uniform(-1, 1, (5000, 2)) @ (1, 1j), corners)
    covered = (np.abs(samples[:, None] - footprint.centers) <= footprint.radii).any(axis=1)
    assert covered[distance(samples) <= 1e-9].all()
    assert distance(samples[covered]).max() <= footprint.overhang < 0.07
