"""The paper's safe set: a quadratic for each ellipse, taken at a point ahead of the robot.

    h = ±((p − center)ᵀ Q (p − center) − 1)

The robot counts as a disc of half its length, by which the ellipse's axes grow or shrink.
"""

import numpy as np

from dadee_core._base.types import Array
from dadee_core.errors import WorldError
from dadee_core.world import World


class QuadraticBarriers:
    def __init__(self, world: World, footprint: tuple[float, float], lookahead: float) -> None:
        rows = []
        for obstacle in world.obstacles:
            if (ellipse := obstacle._ellipse()) is None:
                raise WorldError(
                    f"'{obstacle.name}' is a polygon, but the paper's quadratic barriers take "
                    "ellipses and circles only; set barriers=discs, or in a study "
                    "leave the paper out by --presets"
                )
            side = -1.0 if obstacle.keep == "inside" else 1.0
            a, b = (axis + side * max(footprint) / 2 for axis in ellipse[1:3])
            if min(a, b) <= 0:
                raise WorldError(f"'{obstacle.name}' is too small to hold the robot's disc")
            rows.append((ellipse[0], np.exp(1j * ellipse[3]), a, b, side))
        self._centers, self._to_world, *rest = np.array(rows, complex).reshape(-1, 5).T[..., None]
        self._a, self._b, self._sides = np.real(rest)
        self._lookahead = lookahead

    def __call__(self, positions: Array, yaws: Array) -> tuple[Array, Array]:
        """For n complex positions: h and its complex gradient by p, each (obstacles, n)."""
        points = positions + self._lookahead * np.exp(1j * yaws)
        local = (points - self._centers) / self._to_world
        x, y = local.real / self._a, local.imag / self._b
        slopes = 2 * (x / self._a + 1j * y / self._b) * self._to_world
        return self._sides * (x * x + y * y - 1), self._sides * slopes
