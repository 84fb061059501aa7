import numpy as np
import pytest

from cbf_controller._barriers import STAGES, Barriers
from cbf_controller._kernel import arithmetic
from cbf_controller._sensing.scene import Scene
from dadee_core._footprint import Footprint
from dadee_core._planar import advance
from dadee_core.settings import ControllerSettings
from dadee_core.world import Circle, Ellipse, Polygon, World

FOOTPRINT = Footprint(1.01, 0.69)
NOSE = 0.505 + FOOTPRINT.overhang


def barriers(*obstacles):
    return Barriers(Scene(ControllerSettings(), World(obstacles)))


def wall(x, thickness=5):
    return Polygon(name="wall", points=[(x, -9), (x + thickness, -9), (x + thickness, 9), (x, 9)])


def test_the_present_gradient_is_the_rate_of_change_of_h():
    random = np.random.default_rng(0)
    couch = Ellipse(name="couch", center=(4, 0), semi_axes=(1, 1.5), yaw=0.4)
    evaluate = barriers(
        couch, wall(-8), Circle(name="room", center=(0, 9), radius=15, keep="inside")
    )
    for _ in range(30):
        pose, motion = random.uniform(-1.5, 1.5, 3), random.normal(size=3)
        now, then = (
            evaluate(p, (0, 0, 0), (0, 0), 0.1, 0.3) for p in (pose, advance(pose, motion, 1e-6))
        )
        present = np.array([evaluate.locate(row)[1] == 0 for row in range(3 * STAGES * 6)])
        assert (now.gradients @ motion)[present] == pytest.approx(
            (then.h - now.h)[present] / 1e-6, abs=2e-3
        )
        assert now.offsets[present] == pytest.approx(now.h[present] / 0.3)


def stages(planned, command, velocity):
    """Place, heading, the place's three derivatives and the heading's, after the present pose."""
    table = np.empty((STAGES, 6), complex)
    arithmetic.braking_stages(planned, command, (0.7, 0.7), velocity, 0.3, table)
    return table[1:]


def test_the_braking_paths_derivatives_match_finite_differences():
    random = np.random.default_rng(1)
    for _ in range(50):
        velocity, corner = random.uniform(-1, 1, 3), 0.4 + 0.3j
        command = random.uniform(-1, 1, 2)
        path = stages(velocity, command, velocity)
        for axis, step in enumerate(np.eye(3) * 1e-7):
            moved = stages(velocity, command, velocity + step)
            slope = (moved - path)[:, :2] @ (1, corner) / 1e-7
            assert path[:, 2 + axis] + (axis == 2) * path[:, 5] * corner == pytest.approx(
                slope, abs=1e-3
            )


@pytest.mark.parametrize(("spare", "holds"), [(0.01, True), (-0.01, False)])
def test_holding_a_speed_is_allowed_just_when_there_is_room_to_stop(spare, holds):
    stopping = 1 * 0.3 + 1**2 / (2 * 0.7)
    conditions = barriers(wall(NOSE + 0.1 + stopping + spare))(
        (0, 0, 0), (1, 0, 0), (1, 0), 0.1, 0.3
    )
    assert ((conditions.gradients @ (1, 0, 0) + conditions.offsets).min() >= 0) == holds
    assert conditions.braking_clearance == pytest.approx(0.1 + spare)


def test_steering_is_not_counted_on_to_miss_an_obstacle():
    post = Circle(name="post", center=(1.55, -0.3), radius=0.05)
    assert barriers(post)((0, 0, 0), (1, 0, 1), (1, 1), 0.1, 0.3).braking_clearance < 0


def test_no_barrier_asks_for_speed_to_get_through_a_thin_wall():
    for x in np.linspace(0.6, 1.6, 50):
        conditions = barriers(wall(x, 0.02))((0, 0, 0), (1, 0, 0), (1, 0), 0.1, 0.3)
        violated = conditions.gradients @ (1, 0, 0) + conditions.offsets < 0
        assert violated.any()
        assert (conditions.gradients[violated, 0] < 0).all()
