"""A scan's returns as short straight patches, which is what two scans are compared by."""

from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from dadee_core._base.types import Array
from dadee_core._geometry.planar import Placement

_HALF_LENGTH = 0.08  # m of a patch; longer ones round off corners, and shorter ones are noisy
_LEAST_RETURNS = 3  # of a patch, since any two lie on a line
_BREAK = 0.12  # m between neighbouring returns from which they may be of different things
_GRAZING = 6.0  # times the beams' spacing: the same for a wall that is seen at 10 degrees
_THICKNESS = 0.45  # of its length, in deviations: a thicker patch is a corner or clutter


class Surfaces:
    """Each array has one entry for each patch. Points and directions are complex numbers."""

    def __init__(self, centres: Array, normals: Array, reaches: Array) -> None:
        """The normals face the sensor. `reaches` is how far each goes on from its centre."""
        self.centres, self.normals, self.reaches = centres, normals, reaches

    def __len__(self) -> int:
        return len(self.centres)

    def __getitem__(self, chosen: Array) -> "Surfaces":
        return Surfaces(self.centres[chosen], self.normals[chosen], self.reaches[chosen])

    def placed(self, placement: Placement) -> "Surfaces":
        normals = self.normals * np.exp(1j * placement.yaw)
        return Surfaces(placement.points(self.centres), normals, self.reaches)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(_rows(self.centres), balanced_tree=False)

    def nearest(self, points: Array) -> "Surfaces":
        """The nearest patch to each point."""
        return self[self._tree.query(_rows(points))[1]]


def _rows(points: Array) -> Array:
    return points.view(float).reshape(-1, 2)


def _windows(points: Array, spacings: Array) -> tuple[Array, Array]:
    """For each return, the first index and the end of its neighbours on the same thing."""
    index = np.arange(len(points))
    is_break = np.abs(np.diff(points)) > np.maximum(_BREAK, _GRAZING * spacings[1:])
    things = np.append(0, np.cumsum(is_break))
    widths = np.ceil(_HALF_LENGTH / spacings).astype(int)
    first = np.maximum(index - widths, np.searchsorted(things, things))
    end = np.minimum(index + widths + 1, np.searchsorted(things, things, side="right"))
    return first, end


def find_surfaces(points: Array, origin: complex, increment: float) -> Surfaces:
    """`points` are in the order of their beams, which leave `origin` so many radians apart."""
    if len(points) < _LEAST_RETURNS:
        return Surfaces(points[:0], points[:0], np.zeros(0))
    rays = points - origin
    first, end = _windows(points, np.abs(rays) * abs(increment) + 1e-6)
    counts = end - first

    def mean(values: Array) -> Array:
        sums = np.append(0, np.cumsum(values))
        return np.asarray((sums[end] - sums[first]) / counts)

    # The mean square of complex offsets points along twice the angle of the line through them.
    centres = mean(rays)
    shapes, spreads = mean(rays**2) - centres**2, mean(np.abs(rays) ** 2) - np.abs(centres) ** 2
    along, across = (spreads + np.abs(shapes)) / 2, (spreads - np.abs(shapes)) / 2
    normals = 1j * np.exp(0.5j * np.angle(shapes))
    normals[(normals.conj() * centres).real > 0] *= -1
    is_patch = (counts >= _LEAST_RETURNS) & (across < _THICKNESS**2 * along)
    # Neighbouring patches share half of their returns, so that each place counts about alike.
    is_next = np.diff(np.floor(np.cumsum(2 / (counts + 1))), prepend=-1) > 0
    return Surfaces(centres + origin, normals, np.sqrt(3 * np.abs(along)))[is_patch & is_next]
