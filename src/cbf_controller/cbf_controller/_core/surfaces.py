"""A scan's returns as short straight patches, which is what two scans are compared by."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from dadee_core._base.types import Array
from dadee_core._geometry.planar import Placement

_HALF_LENGTH = 0.08  # m of a patch; longer ones round off corners, and shorter ones are noisy
_LEAST_RETURNS = 3  # of a patch, since any two lie on a line
_BREAK = 0.12  # m between neighbouring returns from which they may be of different things
_GRAZING = 6.0  # times the beams' spacing: the same for a wall that is seen at 10 degrees
_THICKNESS = 0.45  # of its length, in deviations: a thicker patch is a corner or clutter
_WALL = 0.6  # m; no person has a flat side so long
_FLAT = 0.12  # of its length, in deviations, as `_THICKNESS`
_ASKEW = 0.3  # rad by which a patch may differ from its wall; a person before it differs more


@dataclass(frozen=True, eq=False)
class Surfaces:
    """Each array has one entry for each patch. Points and directions are complex numbers."""

    centres: Array
    normals: Array  # they face the sensor
    reaches: Array  # how far each goes on from its centre
    on_wall: Array  # whether it lies on a flat stretch that is too long to be a person

    def __len__(self) -> int:
        return len(self.centres)

    def __getitem__(self, chosen: Array) -> "Surfaces":
        return Surfaces(*(part[chosen] for part in self._parts))

    def __add__(self, other: "Surfaces") -> "Surfaces":
        return Surfaces(*map(np.append, self._parts, other._parts))

    @property
    def _parts(self) -> tuple[Array, ...]:
        return self.centres, self.normals, self.reaches, self.on_wall

    def placed(self, placement: Placement) -> "Surfaces":
        normals = self.normals * np.exp(1j * placement.yaw)
        return replace(self, centres=placement.points(self.centres), normals=normals)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(_rows(self.centres), balanced_tree=False)

    def nearest(self, points: Array) -> Array:
        """The number of the nearest patch to each point."""
        return np.asarray(self._tree.query(_rows(points))[1])


NO_SURFACES = Surfaces(np.zeros(0, complex), np.zeros(0, complex), np.zeros(0), np.zeros(0, bool))


def _rows(points: Array) -> Array:
    return points.view(float).reshape(-1, 2)


class _Lines(NamedTuple):
    """For each return, the line through its neighbours on the same thing."""

    counts: Array
    centres: Array
    directions: Array
    along: Array  # the variance of the returns, as is `across`
    across: Array


def _fit_lines(rays: Array, increment: float, half_length: float) -> _Lines:
    index, spacings = np.arange(len(rays)), np.abs(rays) * abs(increment) + 1e-6
    is_break = np.abs(np.diff(rays)) > np.maximum(_BREAK, _GRAZING * spacings[1:])
    things = np.append(0, np.cumsum(is_break))
    widths = np.ceil(half_length / spacings).astype(int)
    first = np.maximum(index - widths, np.searchsorted(things, things))
    end = np.minimum(index + widths + 1, np.searchsorted(things, things, side="right"))

    def mean(values: Array) -> Array:
        sums = np.append(0, np.cumsum(values))
        return np.asarray((sums[end] - sums[first]) / (end - first))

    # The mean square of complex offsets points along twice the angle of the line through them.
    centres = mean(rays)
    shapes, spreads = mean(rays**2) - centres**2, mean(np.abs(rays) ** 2) - np.abs(centres) ** 2
    along, across = (spreads + np.abs(shapes)) / 2, (spreads - np.abs(shapes)) / 2
    return _Lines(end - first, centres, np.exp(0.5j * np.angle(shapes)), np.abs(along), across)


def find_surfaces(points: Array, origin: complex, increment: float) -> Surfaces:
    """`points` are in the order of their beams, which leave `origin` so many radians apart."""
    if len(points) < _LEAST_RETURNS:
        return NO_SURFACES
    short, long = (_fit_lines(points - origin, increment, half) for half in (_HALF_LENGTH, _WALL))
    normals = 1j * short.directions
    normals[(normals.conj() * short.centres).real > 0] *= -1
    is_patch = (short.counts >= _LEAST_RETURNS) & (short.across < _THICKNESS**2 * short.along)
    # Neighbouring patches share half of their returns, so that each place counts about alike.
    is_next = np.diff(np.floor(np.cumsum(2 / (short.counts + 1))), prepend=-1) > 0
    is_flat = (np.sqrt(12 * long.along) > _WALL) & (long.across < _FLAT**2 * long.along)
    on_wall = is_flat & (np.abs((short.directions * long.directions.conj()).imag) < _ASKEW)
    patches = Surfaces(short.centres + origin, normals, np.sqrt(3 * short.along), on_wall)
    return patches[is_patch & is_next]
