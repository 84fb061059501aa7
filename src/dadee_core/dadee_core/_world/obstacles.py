"""The shapes that stand in a world."""

import cmath
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from dadee_core._base.types import Array, Point, as_complex
from dadee_core._world.checks import (
    ONE_LINE,
    as_length,
    as_numbers,
    as_points,
    check_word,
    check_yaw,
)
from dadee_core.errors import WorldError

_MAX_POLYGON_POINTS = 2000


@dataclass(frozen=True, kw_only=True)
class Obstacle:
    """A shape that the robot keeps `outside` (furniture) or `inside` (a room)."""

    name: str
    keep: str = "outside"

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not ONE_LINE.fullmatch(self.name):
            raise WorldError(f"name must be one line of text, but is {self.name!r}; quote it")
        check_word(self.keep, "keep", ("inside", "outside"))

    def _set(self, field: str, value: Any) -> None:
        object.__setattr__(self, field, value)

    def _ellipse(self) -> tuple[complex, float, float, float] | None:
        """Centre, semi-axes and yaw if the shape is an ellipse or a circle."""
        return None

    def _outline(self) -> Array:
        """Counter-clockwise corners, as complex numbers; within 1 mm of a curved shape."""
        ellipse = self._ellipse()
        assert ellipse is not None
        center, a, b, yaw = ellipse
        count = 4 * min(max(8, math.ceil(18 * math.sqrt(max(a, b)))), 250)
        angle = np.linspace(0, math.tau, count, endpoint=False)
        return center + cmath.rect(1, yaw) * (a * np.cos(angle) + 1j * b * np.sin(angle))


@dataclass(frozen=True, kw_only=True)
class Circle(Obstacle):
    center: Point
    radius: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("center", as_numbers(self.center, "center", ("x", "y")))
        self._set("radius", as_length(self.radius, "radius"))

    def _ellipse(self) -> tuple[complex, float, float, float]:
        return complex(*self.center), self.radius, self.radius, 0.0


@dataclass(frozen=True, kw_only=True)
class Ellipse(Obstacle):
    center: Point
    semi_axes: tuple[float, float]
    yaw: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("center", as_numbers(self.center, "center", ("x", "y")))
        axes = as_numbers(self.semi_axes, "semi_axes", ("a", "b"))
        self._set("semi_axes", tuple(as_length(axis, "each of semi_axes") for axis in axes))
        check_yaw(self.yaw, "yaw")

    def _ellipse(self) -> tuple[complex, float, float, float]:
        return complex(*self.center), *self.semi_axes, self.yaw


@dataclass(frozen=True, kw_only=True)
class Polygon(Obstacle):
    """Convex or not, in either winding, with edges that do not cross."""

    points: tuple[Point, ...]

    def __post_init__(self) -> None:
        super().__post_init__()
        given = as_points(self.points, "points")
        points = tuple(p for p, q in zip(given, given[1:] + given[:1], strict=True) if p != q)
        if not 3 <= len(points) <= _MAX_POLYGON_POINTS:
            raise WorldError(
                f"points must hold 3 to {_MAX_POLYGON_POINTS} different corners, "
                f"but holds {len(points)}"
            )
        self._set("points", points)
        corners = as_complex(points)
        if crossing := _crossing_edges(corners):
            first, second = (list(points[i]) for i in crossing)
            raise WorldError(
                f"the edges of points that begin at {first} and {second} cross or touch; "
                "list the corners in order round the outline"
            )
        if abs(_area(corners)) < 1e-6:
            raise WorldError("points enclose no area; give a wall a thickness")

    def _outline(self) -> Array:
        corners = as_complex(self.points)
        return corners if _area(corners) > 0 else corners[::-1]


def _area(corners: Array) -> float:
    centred = corners - corners[0]
    return float((centred.conj() * np.roll(centred, -1)).imag.sum() / 2)


def _crossing_edges(corners: Array) -> tuple[int, ...]:
    """The first two edges that meet although they are not neighbours, if any."""
    edges = np.roll(corners, -1) - corners
    start = (corners - corners[:, None]) * edges[:, None].conj()  # edge j in the frame of edge i
    end = np.roll(start, -1, axis=1)
    reaches = (
        (start.imag * end.imag <= 0)
        & (np.maximum(start.real, end.real) >= 0)
        & (np.minimum(start.real, end.real) <= abs(edges[:, None]) ** 2)
    )
    meet = np.triu(reaches & reaches.T, 2)
    meet[0, -1] = False
    return tuple(np.argwhere(meet)[0]) if meet.any() else ()
