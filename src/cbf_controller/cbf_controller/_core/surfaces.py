"""A scan's returns as short straight patches, which is what two scans are compared by.

They are the rows of an array, whose fields are those of `Patch` in _kernel/patches.h.
"""

import numpy as np

from cbf_controller._kernel.arithmetic import PATCH
from dadee_core._base.types import Array

_HALF_LENGTH = 0.08  # m of a patch; longer ones round off corners, and shorter ones are noisy
_LEAST_RETURNS = 3  # of a patch, since any two lie on a line
_BREAK = 0.12  # m between neighbouring returns from which they may be of different things
_GRAZING = 6.0  # times the beams' spacing: the same for a wall that is seen at 10 degrees
_THICKNESS = 0.45  # of its length, in deviations: a thicker patch is a corner or clutter
_WALL = 0.6  # m; no person has a flat side so long
_FLAT = 0.12  # of its length, in deviations, as `_THICKNESS`
_ASKEW = 0.3  # rad by which a patch may differ from its wall; a person before it differs more

NO_PATCHES = np.zeros(0, PATCH)


def _neighbours(rays: Array, increment: float) -> tuple[Array, Array]:
    """For each patch, the first and the end of its returns: (2, n), with those of its wall."""
    index, spacings = np.arange(len(rays)), np.abs(rays) * abs(increment) + 1e-6
    is_break = np.abs(rays[1:] - rays[:-1]) > np.maximum(_BREAK, _GRAZING * spacings[1:])
    things = np.append(0, is_break.cumsum())
    widths = np.ceil(np.array([[_HALF_LENGTH], [_WALL]]) / spacings).astype(int)
    first = np.maximum(index - widths, things.searchsorted(things))
    end = np.minimum(index + widths + 1, things.searchsorted(things, side="right"))
    # Neighbouring patches share half of their returns, so that each place counts about alike.
    count = np.floor((2 / (end[0] - first[0] + 1)).cumsum())
    chosen = np.flatnonzero(np.append(True, count[1:] > count[:-1]))
    return first[:, chosen], end[:, chosen]


def find_patches(points: Array, origin: complex, increment: float) -> Array:
    """`points` are in the order of their beams, which leave `origin` so many radians apart."""
    if len(points) < _LEAST_RETURNS:
        return NO_PATCHES
    first, end = _neighbours(points - origin, increment)
    rays = np.append(0, points - origin)
    sums = np.array([rays, rays * rays, rays * rays.conj()]).cumsum(axis=1)
    centres, squares, sizes = (sums.take(end, axis=1) - sums.take(first, axis=1)) / (end - first)
    # The mean square of complex offsets points along twice the angle of the line through them.
    shapes, spreads = squares - centres * centres, sizes.real - np.abs(centres) ** 2
    along, across = np.abs(spreads + np.abs(shapes)) / 2, (spreads - np.abs(shapes)) / 2
    own, wall = np.exp(0.5j * np.angle(shapes))
    is_flat = (12 * along[1] > _WALL**2) & (across[1] < _FLAT**2 * along[1])
    patches = np.zeros(len(own), PATCH)
    patches["centre"], patches["reach"] = centres[0] + origin, np.sqrt(3 * along[0])
    patches["normal"] = 1j * own * np.copysign(1, (own * centres[0].conj()).imag)
    patches["on_wall"] = is_flat & (np.abs((own * wall.conj()).imag) < _ASKEW)
    is_line = (end[0] - first[0] >= _LEAST_RETURNS) & (across[0] < _THICKNESS**2 * along[0])
    return patches.compress(is_line)
