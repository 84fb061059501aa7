"""Rays cast against the edges of the solids."""

import cmath
import math
from typing import Protocol

import numpy as np
import shapely

from dadee_core._base.types import Array

_SEAM = 1e-9  # of a beam's width: a ray through a corner must meet one of its two edges
_STRAY = 1.0  # m that the origin may move before the edges within reach are chosen anew


class Target(Protocol):
    """What a beam can meet."""

    def cast(self, origin: complex, first: float, increment: float, beams: int) -> Array: ...


class Targets:
    def __init__(self, *targets: Target) -> None:
        self._targets = targets

    def cast(self, origin: complex, first: float, increment: float, beams: int) -> Array:
        return np.min([one.cast(origin, first, increment, beams) for one in self._targets], axis=0)


class Edges:
    """What lies beyond `reach` of a fan's origin may be left out, which a large map needs."""

    def __init__(self, shape: shapely.Geometry, reach: float = math.inf) -> None:
        rings = shapely.get_rings(shapely.get_parts(shape))
        points, ring = shapely.get_coordinates(rings, return_index=True)
        corners, joined = points[:, 0] + 1j * points[:, 1], ring[:-1] == ring[1:]
        self._all = self._ends = np.stack([corners[:-1][joined], corners[1:][joined]])
        self._reach, self._chosen_at = reach, complex(math.inf)

    def _near(self, origin: complex) -> Array:
        if abs(origin - self._chosen_at) > _STRAY:
            (a, b), self._chosen_at = self._all, origin
            self._ends = self._all[:, np.abs(a - origin) - np.abs(b - a) < self._reach + 2 * _STRAY]
        return self._ends

    def cast(self, origin: complex, first: float, increment: float, beams: int) -> Array:
        """The distance along each beam of a counter-clockwise fan; infinite if it meets nothing.

        An edge is tried only against the beams between its ends, so the cost is about that of
        the edges plus the beams, and not of their product.
        """
        a, b = (self._near(origin) - origin) * cmath.rect(1, -first)
        turn = a.conj() * b
        begin = np.angle(np.where(turn.imag > 0, a, b)) % math.tau
        begin = np.stack([begin, begin - math.tau])  # an edge may lie across the first beam
        low = np.maximum(np.ceil(begin / increment - _SEAM), 0).astype(int)
        high = np.minimum((begin + np.abs(np.angle(turn))) / increment + _SEAM, beams - 1)
        counts = np.maximum(np.floor(high).astype(int) - low + 1, 0) * (np.abs(turn.imag) > 1e-12)
        edge = np.repeat(np.arange(counts.size), counts.ravel())
        beam = np.arange(len(edge)) + (low.ravel() + counts.ravel() - counts.cumsum())[edge]
        edge %= max(len(a), 1)
        across = ((b - a)[edge] * np.exp(-1j * increment * beam)).imag
        ranges = np.full(beams, np.inf)
        np.minimum.at(ranges, beam, np.abs(turn.imag[edge] / across))
        return ranges


def within_reach(ranges: Array, least: float, most: float) -> Array:
    """With the values of REP 117 for what is too close or too far."""
    return np.where(ranges < least, -np.inf, np.where(ranges > most, np.inf, ranges))
