"""The upright faces in a cloud of points, as a level lidar would see them.

Only those can be matched. Where rays meet a floor or a table top, the returns travel along with
the robot.
"""

import math

import numpy as np

from dadee_core._base.types import Array

BEARINGS = 360
_DEPTH = 0.08  # m behind a bearing's nearest point within which others lie on the same face
_LEAST_HEIGHT = 0.05  # m that they must span
_LEVEL = 0.005  # m above or below the sensor; a level ray can meet only an upright face


def bearings_of(rays: Array) -> Array:
    return np.rint(np.angle(rays) / math.tau * BEARINGS).astype(int) % BEARINGS


def least(groups: Array, values: Array, count: int = BEARINGS) -> Array:
    """Of the values in each group, or infinite."""
    found = np.full(count, math.inf)
    np.minimum.at(found, groups, values)
    return found


def upright_faces(rays: Array, z: Array) -> Array:
    """One ray for each degree with a face, round from the rear. `z` counts from the sensor."""
    bearings, ranges = bearings_of(-rays), np.abs(rays)
    is_near = ranges < least(bearings, ranges)[bearings] + _DEPTH
    bearings, rays, z = bearings[is_near], rays[is_near], z[is_near]
    is_upright = -least(bearings, -z) - least(bearings, z) >= _LEAST_HEIGHT
    is_upright[bearings[np.abs(z) < _LEVEL]] = True
    x, y, count = (
        np.bincount(bearings, of, BEARINGS)[is_upright] for of in (rays.real, rays.imag, None)
    )
    return np.asarray((x + 1j * y) / count)
