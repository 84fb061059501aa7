"""The compiled arithmetic against the NumPy that does the same for whole grids and data sets."""

from itertools import pairwise

import numpy as np
import pytest

from cbf_controller._kernel import arithmetic
from cbf_controller._safety.belief import NetworkEvaluator
from cbf_controller._sensing.obstacles import Obstacles
from dadee_core._geometry.distance import SignedDistance
from dadee_core.model import DynamicsModel, NetworkStack
from dadee_core.world import Circle, Ellipse, Polygon, World


@pytest.mark.parametrize("seed", range(10))
def test_distances_and_normals_are_those_of_the_core(seed):
    random = np.random.default_rng(seed)
    star = random.uniform(0.5, 3, 9) * np.exp(1j * np.linspace(0, 5.6, 9))
    sides = random.choice(["inside", "outside"], 3).tolist()
    shapes = [
        Circle(name="a", keep=sides[0], center=random.normal(size=2), radius=1.0),
        Ellipse(name="b", keep=sides[1], center=(1, 0), semi_axes=random.uniform(0.2, 3, 2), yaw=1),
        Polygon(name="c", keep=sides[2], points=np.column_stack([star.real, star.imag])[::-1]),
    ]
    points, cloud = random.normal(0, 2, (2, 200, 2)) @ (1, 1j)
    obstacles = Obstacles(World(shapes))
    obstacles.set_points(cloud)
    distances, normals = obstacles(points)
    for ours, theirs in zip((distances, normals), SignedDistance(shapes)(points), strict=True):
        assert ours[:3] == pytest.approx(theirs, abs=1e-8)
    assert distances[3] == pytest.approx(np.abs(points[:, None] - cloud).min(axis=1))
    assert obstacles.nearest(points) == pytest.approx(distances.min(axis=0))


@pytest.mark.parametrize("seed", range(10))
def test_a_belief_predicts_what_the_model_does(seed):
    random = np.random.default_rng(seed)

    def stack(count):
        sizes = (5, *random.integers(1, 40, random.integers(4)).tolist(), 9)
        size = count * sum((n_in + 1) * n_out for n_in, n_out in pairwise(sizes))
        return NetworkStack(count, sizes, random.normal(0, 0.4, size))

    model = DynamicsModel(
        members=stack(1 + seed % 6),
        variance=stack(1) if seed % 3 else None,
        period=0.1,
        velocity_history=1,
        command_history=1,
    )
    z, command = random.normal(0, 1 + 100 * (seed == 9), 5), random.normal(size=2)
    mean, *variances = np.array(model.predict(z[None], command[None]))[:, 0]
    ours = arithmetic.predict(NetworkEvaluator(model)(z.tolist()), command)
    assert np.array(ours) == pytest.approx(np.array([mean, *np.sqrt(variances)]), 1e-4, 1e-4)


@pytest.mark.parametrize(
    "spread", [np.zeros((1, 3, 2)), np.zeros((2, 3, 3), np.float32), np.zeros((2, 3, 6))[..., ::2]]
)
def test_an_array_of_another_size_type_or_layout_is_refused(spread):
    with pytest.raises((ValueError, TypeError)):
        arithmetic.weakest((np.zeros((4, 3)), spread, 1.0), (0, 0), 0.0)
