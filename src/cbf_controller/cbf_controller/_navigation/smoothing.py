"""A way over the grid, made smooth as far as the room along it allows.

The smooth points p minimise  Σ wᵢ·|pᵢ − qᵢ|² + Σ |pᵢ₋₁ − 2pᵢ + pᵢ₊₁|²  for the way's points q. A
weight is larger where there is less room, and is raised where a point would move too far.
"""

import numpy as np
from scipy.linalg import solveh_banded

from cbf_controller._navigation.route import Way
from dadee_core._base.types import Array

_ROUNDS, _PINNED = 4, 1e4
_STIFFNESS = 2.0  # a bend is spread over the root of this, the size and the move allowed
_LEAD_IN = 3  # points behind the start, which make the route begin along a heading


def smoothed(way: Way, spacing: float, size: float, heading: complex) -> Array:
    """`size` is the robot's turning radius. `heading` is a unit direction to start in, or 0."""
    lead = way.points[0] - heading * spacing * np.arange(_LEAD_IN * bool(heading), 0, -1)
    points = np.append(lead, way.points) - way.points[0]
    if len(way.points) < 4:
        return way.points
    allowed = np.append(np.zeros(len(lead)), way.slack / 2).clip(spacing / 3)
    weights = (spacing**2 / (_STIFFNESS * size * allowed)) ** 2
    weights[: len(lead) + 1] = weights[-1] = _PINNED
    bending = np.tile([[1.0], [-4.0], [6.0]], len(points))
    bending[1, [1, -1]], bending[2, [0, 1, -2, -1]] = -2, (1, 5, 5, 1)
    for _ in range(_ROUNDS):
        bands = bending.copy()
        bands[2] += weights
        given = (weights * points).view(float).reshape(-1, 2)
        smooth = solveh_banded(bands, given, check_finite=False) @ (1, 1j)
        if (excess := np.abs(smooth - points) / allowed).max() <= 1:
            break
        weights *= excess.clip(1) ** 4
    return np.asarray(smooth[len(lead) :] + way.points[0])
