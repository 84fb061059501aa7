"""Barriers on the present pose alone, ∇h·ν + h ≥ 0: the paper's, and an ordinary CBF-QP's.

Neither knows that the robot takes time to stop.
"""

import cmath
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dadee_core._base.types import Array, Pose
from dadee_core._geometry.footprint import Footprint
from dadee_core._geometry.quadratic import QuadraticBarriers
from dadee_core.settings import ControllerSettings
from dadee_core.world import World

# For n places, the distance to each obstacle and its unit gradient: both (obstacles, n).
Distances = Callable[[Array], tuple[Array, Array]]


class Conditions(NamedTuple):
    """gradients · ν + offsets ≥ 0, with ν the body-frame velocity over the next period."""

    h: Array  # (k,)
    gradients: Array  # (k, 3)
    offsets: Array  # (k,)


def body_gradients(slopes: Array, points: Array | complex, yaw: float) -> Array:
    """From a function's complex gradients at points on the body, its derivatives by ν: (k, 3)."""
    local = slopes * cmath.rect(1, -yaw)
    turning = (local * np.conj(points)).imag
    return np.stack([local.real, local.imag, turning], axis=-1).reshape(-1, 3)


class DiscBarriers:
    """One for each obstacle and disc of the footprint; h is the clearance beyond the margin."""

    def __init__(self, footprint: Footprint, distances: Distances) -> None:
        self._distance, self._footprint = distances, footprint

    def locate(self, row: int) -> tuple[int, int]:
        """The obstacle and the disc of a condition."""
        return divmod(row, len(self._footprint.centers))

    def __call__(self, pose: Pose, margin: float) -> Conditions:
        centers = self._footprint.centers
        distances, normals = self._distance(complex(*pose[:2]) + cmath.rect(1, pose[2]) * centers)
        h = (distances - self._footprint.radii).ravel() - margin
        return Conditions(h, body_gradients(normals, centers, pose[2]), h)


class PaperBarriers:
    """One for each obstacle, at a point ahead of the centre, which a turn moves sideways."""

    def __init__(self, settings: ControllerSettings, world: World) -> None:
        self._lookahead, size = settings.lookahead, Footprint.of(settings).centred_size
        self._barriers = QuadraticBarriers(world, size, settings.lookahead)

    def locate(self, row: int) -> tuple[int, int]:
        return row, 0

    def __call__(self, pose: Pose, margin: float) -> Conditions:
        position, yaw = np.array([complex(*pose[:2])]), np.array([pose[2]])
        h, slopes = (values.ravel() for values in self._barriers(position, yaw))
        gradients = body_gradients(slopes, self._lookahead, pose[2])
        return Conditions(h, gradients, h)
