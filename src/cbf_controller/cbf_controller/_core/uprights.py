"""The upright faces in a cloud of points, as a level lidar would see them.

Only those can be matched. Where rays meet a floor or a table top, the returns travel along with
the robot.
"""

import math

import numpy as np

from dadee_core._base.types import Array
from dadee_core.scan import Mount

_BEARINGS = 360
_MOST_POINTS = 10_000  # that are looked at
_DEPTH = 0.08  # m behind a bearing's nearest point within which others lie on the same face
_LEAST_HEIGHT = 0.05  # m that they must span
_LEVEL = 0.005  # m above or below the sensor; a level ray can meet only an upright face
_RANGES = 0.1, 1e3  # m; drivers put the points that they lack at the sensor


def upright_points(
    points: Array, mount: Mount, eye: complex, heights: tuple[float, float]
) -> Array:
    """From (n, 3) in the sensor's frame: a point in the base frame for each degree with a face."""
    if len(points) > _MOST_POINTS:  # by the golden ratio, since a stride may skip whole columns
        shares = np.arange(_MOST_POINTS) * (math.sqrt(5) - 1) / 2 % 1
        points = points[(shares * len(points)).astype(int)]
    matrix = mount._matrix()
    with np.errstate(all="ignore"):
        x, y, z = matrix[:, :3] @ points.T + matrix[:, 3:]
        rays = x + 1j * y - eye
        ranges = np.abs(rays)
    counts = (z >= heights[0]) & (z <= heights[1]) & (ranges > _RANGES[0]) & (ranges < _RANGES[1])
    rays, ranges, z = rays[counts], ranges[counts], z[counts]
    bearings = np.rint(np.angle(-rays) / math.tau * _BEARINGS).astype(int) % _BEARINGS
    is_near = ranges < _least(bearings, ranges)[bearings] + _DEPTH
    bearings, rays, z = bearings[is_near], rays[is_near], z[is_near]
    is_upright = -_least(bearings, -z) - _least(bearings, z) >= _LEAST_HEIGHT
    is_upright[bearings[np.abs(z - mount.z) < _LEVEL]] = True
    x, y, count = (
        np.bincount(bearings, weights, _BEARINGS)[is_upright]
        for weights in (rays.real, rays.imag, None)
    )
    return np.asarray(eye + (x + 1j * y) / count)


def _least(bearings: Array, values: Array) -> Array:
    least = np.full(_BEARINGS, math.inf)
    np.minimum.at(least, bearings, values)
    return least
