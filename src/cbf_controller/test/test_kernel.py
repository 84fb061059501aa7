"""The compiled arithmetic, against shapely and NumPy."""

import math

import numpy as np
import pytest
import shapely
from shapely import affinity

from cbf_controller._kernel import arithmetic
from dadee_core._geometry.planar import advance


def star(random):
    return random.uniform(0.2, 0.8, 7) * np.exp(1j * np.linspace(0, 5.4, 7))


def scattered(random, count):
    places = random.normal(0, 1.5, (count, 2))
    return places @ (1, 1j), shapely.points(places)


@pytest.mark.parametrize("seed", range(10))
def test_a_gap_is_the_signed_distance_to_the_outline(seed):
    corners = star(random := np.random.default_rng(seed))
    shape, (places, points) = (
        shapely.Polygon(corners.view(float).reshape(-1, 2)),
        scattered(random, 300),
    )
    expected = shapely.distance(shape.exterior, points) * (1 - 2 * shapely.contains(shape, points))
    assert arithmetic.Outline(corners.tolist(), 0).gaps(places) == pytest.approx(expected)
    assert arithmetic.Outline([0j], 0.3).gaps(places) == pytest.approx(np.abs(places) - 0.3)


@pytest.mark.parametrize("seed", range(10))
def test_no_point_within_the_level_is_overlooked_along_an_arc(seed):
    corners = star(random := np.random.default_rng(seed))
    shape, (places, points) = (
        shapely.Polygon(corners.view(float).reshape(-1, 2)),
        scattered(random, 12),
    )
    velocity, times = random.normal(0, 1, 3), np.linspace(0, 3, 40)
    gaps = arithmetic.Outline(corners.tolist(), 0).gaps_along(places, velocity, times, 0.5)
    for time, gap in zip(times, gaps, strict=True):
        x, y, yaw = advance((0, 0, 0), velocity, time)
        body = affinity.translate(affinity.rotate(shape, yaw, (0, 0), use_radians=True), x, y)
        assert max(gap, 0) == pytest.approx(min(shapely.distance(body, points).min(), 0.5))


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("span", [math.tau, -math.tau, 2.0, -4.0])
def test_a_fan_reaches_as_far_as_both_beams_beside_a_place(span, seed):
    random = np.random.default_rng(seed)
    reach, first, step = random.uniform(0, 4, 40), random.uniform(-7, 7), span / 40
    sector, ranges = random.integers(39, size=200), random.uniform(0.3, 5, 200)
    places = 1j + ranges * np.exp(1j * (first + step * (sector + random.uniform(0.1, 0.9, 200))))
    expected = np.minimum(reach[sector], reach[sector + 1]) - ranges
    beyond = arithmetic.beyond(1j, first, step, 0.2, reach, places)
    assert beyond == pytest.approx(expected, abs=1e-5)
    unseen = 1j + np.exp(1j * (first + step * np.array([0.5, -2]))) * (0.1, 1)
    is_seen = np.isfinite(arithmetic.beyond(1j, first, step, 0.2, reach, unseen))
    assert is_seen.tolist() == [False, abs(span) == math.tau]


@pytest.mark.parametrize("seed", range(10))
def test_each_patch_gets_the_nearest_earlier_one(seed):
    random, (earlier, scan) = np.random.default_rng(seed), np.zeros((2, 200), arithmetic.PATCH)
    earlier["centre"], scan["centre"] = (
        np.sort(scattered(random, 200)[0]),
        scattered(random, 200)[0],
    )
    found = arithmetic.partners(earlier, scan, 0.3j, 1j, 0.1, 6.0, 0.8)["number"]
    assert (
        found == np.abs(0.3j + 1j * scan["centre"][:, None] - earlier["centre"]).argmin(axis=1)
    ).all()


def test_an_array_of_another_shape_is_refused():
    with pytest.raises(ValueError, match="columns"):
        arithmetic.solve(np.zeros((2, 5)), (0, 0), (1, 1), (0, 0), (1, 1), 1.0, 1.0)
    with pytest.raises(ValueError, match="empty"):
        arithmetic.beyond(0j, 0.0, 0.1, 0.0, np.zeros(0), np.zeros(1, complex))
