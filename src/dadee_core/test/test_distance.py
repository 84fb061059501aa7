import numpy as np
import pytest
import shapely

from dadee_core._geometry.distance import SignedDistance
from dadee_core.world import Circle, Ellipse, Polygon


def random_obstacle(random, name):
    """An obstacle, and the same shape made independently in shapely."""
    common = {"name": name, "keep": str(random.choice(["inside", "outside"]))}
    center, kind = random.uniform(-2, 2, 2), random.integers(3)
    if kind == 2:  # star-shaped, so usually concave, in either winding
        count = random.integers(4, 30)
        angles = (np.arange(count) + random.uniform(0, 0.9, count)) * 2 * np.pi / count
        corners = complex(*center) + random.uniform(0.3, 3, count) * np.exp(1j * angles)
        points = np.column_stack([corners.real, corners.imag])[:: random.choice([1, -1])]
        return Polygon(points=points, **common), shapely.Polygon(points)
    a, b, yaw = random.uniform(0.3, 3, 3)
    b = b if kind else a
    angles = np.linspace(0, 2 * np.pi, 2000)
    rim = complex(*center) + np.exp(1j * yaw) * (a * np.cos(angles) + 1j * b * np.sin(angles))
    shape = shapely.Polygon(np.column_stack([rim.real, rim.imag]))
    if kind:
        return Ellipse(center=center, semi_axes=(a, b), yaw=yaw, **common), shape
    return Circle(center=center, radius=a, **common), shape


@pytest.mark.parametrize("seed", range(10))
def test_distances_agree_with_shapely_and_gradients_with_finite_differences(seed):
    random = np.random.default_rng(seed)
    obstacles, shapes = zip(*(random_obstacle(random, f"o{i}") for i in range(6)), strict=True)
    x, y = random.uniform(-5, 5, (2, 200))
    distance = SignedDistance(obstacles)
    values, normals = distance(x + 1j * y)
    for obstacle, shape, value in zip(obstacles, shapes, values, strict=True):
        allowed = shapely.contains_xy(shape, x, y) == (obstacle.keep == "inside")
        expected = shape.exterior.distance(shapely.points(x, y)) * np.where(allowed, 1, -1)
        assert value == pytest.approx(expected, abs=2e-3)
    slopes = [(distance(x + 1j * y + step)[0] - values) / 1e-7 for step in (1e-7, 1e-7j)]
    assert np.abs(slopes[0] + 1j * slopes[1] - normals)[values < 0.5].max() < 0.03
    assert distance.nearest(x + 1j * y) == pytest.approx(values.min(axis=0))


def test_centres_corners_and_edges_give_exact_distances_and_unit_normals():
    obstacles = [
        Circle(name="circle", center=(0, 0), radius=2),
        Ellipse(name="ellipse", center=(0, 0), semi_axes=(2, 1)),
        Polygon(name="square", points=[(-2, -2), (2, -2), (2, 2), (-2, 2)]),
    ]
    values, normals = SignedDistance(obstacles)(np.array([0, 2, 2 + 2j, -3 + 2j]))
    assert values[:, :2] == pytest.approx(np.array([[-2, 0], [-1, 0], [-2, 0]]), abs=1e-3)
    assert values[2, 2:] == pytest.approx([0, 1])
    assert normals[:, 1] == pytest.approx([1, 1, 1], abs=1e-3)
    assert np.abs(normals) == pytest.approx(1)


def test_an_open_floor_is_infinitely_far_from_everything():
    assert SignedDistance([]).nearest(np.array([1j])).tolist() == [np.inf]
