"""The robot's outline, which is a rectangle, a circle or a polygon, and discs that cover it."""

import math
from functools import lru_cache
from typing import Protocol

import numpy as np

from dadee_core._base.types import Array, as_complex
from dadee_core._geometry.distance import SignedDistance
from dadee_core.world import Polygon

_OVERHANG = 0.11  # how far a disc may stick out, as a share of half the shorter side
_MOST_DISCS = 48  # a polygon that needs more gets discs that stick out further
_MOST_SAMPLES = 1500  # of a polygon's area, which its discs are chosen to cover
_CIRCLE = np.exp(1j * np.linspace(0, math.tau, 32, endpoint=False))


class _Measured(Protocol):
    def nearest(self, points: Array) -> Array: ...


class Described(Protocol):
    """Settings that give an outline."""

    @property
    def footprint(self) -> tuple[float, float]: ...
    @property
    def footprint_points(self) -> tuple[float, ...]: ...
    @property
    def footprint_radius(self) -> float: ...


def polygon_of(points: tuple[float, ...]) -> Polygon:
    """From x, y, x, y, …. A `WorldError` says why they are no polygon."""
    return Polygon(name="footprint", points=tuple(zip(points[::2], points[1::2], strict=True)))


def _cover_rectangle(length: float, width: float, overhang: float) -> tuple[Array, Array]:
    """Along the medial axis: large discs on its spine, and one near each corner."""
    long, short = max(length, width) / 2, min(length, width) / 2
    half_chord = math.sqrt((short + overhang) ** 2 - short**2)  # of the side that a disc covers
    spine = np.linspace(short - long, long - short, math.ceil((long - short) / half_chord) + 1)
    depth = 2.4 * overhang  # under overhang / (√2 - 1), so the corner itself is covered
    corner = complex(long - depth, short - depth)
    centers = np.array([*spine, corner, corner.conjugate(), -corner.conjugate(), -corner])
    radii = np.array([short] * len(spine) + [depth] * 4) + overhang
    return centers if length >= width else centers * 1j, radii


def _cover_polygon(shape: Polygon, overhang: float) -> tuple[Array, Array, float]:
    """Greedily, of a grid's points. Returns the discs and how far they stick out."""
    low, high = np.min(shape.points, axis=0), np.max(shape.points, axis=0)
    step = max(overhang / 3, math.sqrt(np.prod(high - low) / _MOST_SAMPLES))
    x, y = (np.arange(a, b + step, step) for a, b in zip(low, high, strict=True))
    grid, slack = (x[:, None] + 1j * y).ravel(), step / math.sqrt(2)
    depths = -SignedDistance([shape]).nearest(grid)
    # Every place in the polygon is within the slack of one of these.
    samples, depths = grid[depths >= -slack], depths[depths >= -slack]
    beyond = np.abs(samples[:, None] - samples) - depths[:, None] + slack
    overhang = max(overhang, 2.01 * slack)
    while True:
        covers, chosen = beyond <= overhang, list[int]()
        while covers.size and len(chosen) < _MOST_DISCS:
            chosen.append(int(covers.sum(axis=1).argmax()))
            covers = covers[:, ~covers[chosen[-1]]]
        if not covers.size:
            return samples[chosen], depths[chosen] + overhang, overhang
        overhang *= 1.5


class Footprint:
    """Everything is in the base frame. `points` win over `radius`, and that over the rectangle.

    The discs together cover the outline and stick out by `overhang` at most, 4 cm for a Husky.
    """

    corners: Array  # counter-clockwise; many for a circle
    centers: Array
    radii: Array

    def __init__(
        self, length: float, width: float, points: tuple[float, ...] = (), radius: float = 0.0
    ) -> None:
        self.radius = 0.0 if points else radius  # 0 unless it is round
        if points:
            self.corners = polygon_of(points)._outline()
        elif radius:
            self.corners = radius * _CIRCLE
        else:
            signs = np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)])
            self.corners = as_complex(signs * (length / 2, width / 2))
        x, y = self.corners.real, self.corners.imag
        # The box round the outline.
        self.rear, self.front = float(x.min()), float(x.max())
        self.right, self.left = float(y.min()), float(y.max())
        self.middle = complex(self.rear + self.front, self.right + self.left) / 2
        self.size = self.front - self.rear, self.left - self.right
        on_box = np.isin(x, (self.rear, self.front)) & np.isin(y, (self.right, self.left))
        self.is_rectangle = len(x) == 4 and bool(on_box.all())
        self.overhang = _OVERHANG * min(self.size) / 2
        if self.radius:
            self.centers, self.radii = np.zeros(1, complex), np.array([radius])
        elif self.is_rectangle:
            centers, self.radii = _cover_rectangle(*self.size, self.overhang)
            self.centers = self.middle + centers
        else:
            discs = _cover_polygon(polygon_of(points), self.overhang)
            self.centers, self.radii, self.overhang = discs
        self.half_width = max(self.left, -self.right) + self.overhang
        self.turning_radius = float(np.max(np.abs(self.centers) + self.radii))

    @staticmethod
    def of(settings: Described) -> "Footprint":
        return _made(*settings.footprint, settings.footprint_points, settings.footprint_radius)

    @property
    def centred_size(self) -> tuple[float, float]:
        """Length and width of the least rectangle round the base frame that holds the outline."""
        return 2 * max(self.front, -self.rear), 2 * max(self.left, -self.right)

    def end(self, speed: float) -> float:
        """The x of the end that leads at a speed."""
        return self.front if speed > 0 else self.rear

    def clearance(self, distance: _Measured, positions: Array, yaws: Array) -> Array:
        """Distance from the discs to the nearest obstacle, at each complex position and yaw."""
        discs = positions[..., None] + np.exp(1j * yaws)[..., None] * self.centers
        return np.min(distance.nearest(discs) - self.radii, axis=-1)


_made = lru_cache(maxsize=8)(Footprint)
