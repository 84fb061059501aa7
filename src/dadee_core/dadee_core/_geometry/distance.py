"""Signed distance from many points to many obstacles at once."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from dadee_core._base.types import Array

_TINY = 1e-12
_Shapes = Callable[[Array], tuple[Array, Array]]


class Shape(Protocol):
    """What an obstacle of a world gives."""

    @property
    def keep(self) -> str: ...
    def _ellipse(self) -> tuple[complex, float, float, float] | None: ...
    def _outline(self) -> Array: ...


class _Circles:
    def __init__(self, centers: Array, radii: Array) -> None:
        self._centers, self._radii = centers[:, None], radii[:, None]

    def __call__(self, points: Array) -> tuple[Array, Array]:
        offset = points - self._centers + _TINY
        length = np.abs(offset)
        return length - self._radii, offset / length


class _Ellipses:
    """Finds the nearest point by stepping along the circle of curvature.

    The result is the distance to the tangent there, so what error is left is of second order
    and, outside the ellipse, on the safe side.
    """

    def __init__(self, centers: Array, a: Array, b: Array, yaws: Array) -> None:
        self._centers = centers[:, None]
        self._to_world = np.exp(1j * yaws)[:, None]
        self._to_local = self._to_world.conj()
        self._axes = np.stack([a, b])[:, :, None]
        self._evolute = np.stack([a * a - b * b, b * b - a * a])[:, :, None] / self._axes
        self._iterations = 3 if max(np.max(a / b), np.max(b / a)) <= 2 else 6

    def __call__(self, points: Array) -> tuple[Array, Array]:
        local = (points - self._centers) * self._to_local
        signed = np.array((local.real, local.imag))
        point = np.abs(signed)  # by symmetry, one quadrant is enough
        unit = np.full_like(point, np.sqrt(0.5))  # cos and sin of the nearest point's parameter
        for _ in range(self._iterations):
            pivot = self._evolute * (unit * unit * unit)
            to_rim, to_point = self._axes * unit - pivot, point - pivot
            reach = np.hypot(to_rim[0], to_rim[1]) / (np.hypot(to_point[0], to_point[1]) + _TINY)
            unit = np.maximum((pivot + to_point * reach) / self._axes, _TINY)
            unit /= np.hypot(unit[0], unit[1])
        normal = unit / self._axes
        normal /= np.hypot(normal[0], normal[1])
        gap = normal * (point - self._axes * unit)
        normal = np.copysign(normal, signed)
        return gap[0] + gap[1], (normal[0] + 1j * normal[1]) * self._to_world


class _Polygons:
    """Counter-clockwise polygons, padded with empty edges to one length."""

    def __init__(self, outlines: Sequence[Array]) -> None:
        size = max(map(len, outlines)) + 1
        rings = np.array([np.append(o, np.full(size - len(o), o[0])) for o in outlines])
        self._starts = rings[:, None, :-1]
        self._edges = np.diff(rings)[:, None, :]
        self._project = self._edges.conj() / np.maximum(np.abs(self._edges) ** 2, _TINY)
        self._start_y, self._end_y = self._starts.imag, rings[:, None, 1:].imag
        self._rows = np.arange(len(outlines))[:, None]

    def __call__(self, points: Array) -> tuple[Array, Array]:
        offset = points[:, None] - self._starts  # (polygons, points, edges)
        along = offset * self._project
        away = offset - np.minimum(np.maximum(along.real, 0.0), 1.0) * self._edges
        nearest = np.abs(away).argmin(axis=2)
        away = away[self._rows, np.arange(len(points)), nearest]
        y = points.imag[:, None]
        above = y >= self._start_y
        crossings = (above != (y >= self._end_y)) & (above == (along.imag > 0))
        sign = 1.0 - 2.0 * np.logical_xor.reduce(crossings, axis=2)
        length = np.abs(away)
        outward = np.where(length > _TINY, sign * away, -1j * self._edges[self._rows, 0, nearest])
        return sign * length, outward / np.abs(outward)


class SignedDistance:
    """Distance to each obstacle: positive on the side that the robot must keep to."""

    def __init__(self, obstacles: Sequence[Shape]) -> None:
        kinds: dict[str, list[int]] = defaultdict(list)
        for index, obstacle in enumerate(obstacles):
            if ellipse := obstacle._ellipse():
                kinds["circle" if ellipse[1] == ellipse[2] else "ellipse"].append(index)
            else:  # polygons of like size go together, which bounds the padding
                kinds[f"polygon{(len(obstacle._outline()) // 8).bit_length()}"].append(index)
        self._groups = [
            (np.array(rows), self._group(kind, [obstacles[row] for row in rows]))
            for kind, rows in kinds.items()
        ]
        self._sides = np.array([-1.0 if o.keep == "inside" else 1.0 for o in obstacles])[:, None]

    @staticmethod
    def _group(kind: str, obstacles: list[Shape]) -> _Shapes:
        ellipses = [ellipse for obstacle in obstacles if (ellipse := obstacle._ellipse())]
        if not ellipses:
            return _Polygons([obstacle._outline() for obstacle in obstacles])
        centers, a, b, yaws = map(np.array, zip(*ellipses, strict=True))
        return _Circles(centers, a) if kind == "circle" else _Ellipses(centers, a, b, yaws)

    def __call__(self, points: Array) -> tuple[Array, Array]:
        """For n complex points: distances and their unit gradients, each (obstacles, n)."""
        distances = np.empty((len(self._sides), len(points)))
        normals = np.empty(distances.shape, complex)
        for rows, shapes in self._groups:
            distances[rows], normals[rows] = shapes(points)
        return distances * self._sides, normals * self._sides

    def nearest(self, points: Array) -> Array:
        """Distance to the nearest obstacle, for complex points in an array of any shape."""
        chunks = np.array_split(points.ravel(), points.size // 2048 + 1)
        least = [self(chunk)[0].min(axis=0, initial=np.inf) for chunk in chunks]
        return np.concatenate(least).reshape(points.shape)
