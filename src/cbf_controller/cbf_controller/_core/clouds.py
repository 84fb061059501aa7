"""A cloud of points as a sweep: free space along the floor, obstacles, drops, and its rays."""

import math
from typing import NamedTuple

import numpy as np

from cbf_controller._core.body import Body
from cbf_controller._core.floor import classify, patches_of
from cbf_controller._core.space import CELL
from cbf_controller._core.sweeps import (
    FURTHEST,
    PASSED,
    Fan,
    Hits,
    bridged,
    numbers,
    standard_ranges,
)
from cbf_controller._core.uprights import BEARINGS, bearings_of, least, upright_faces
from dadee_core._base.types import Array
from dadee_core._geometry.point_cloud import check_count
from dadee_core.errors import DataError
from dadee_core.scan import Cloud, Mount, Scan
from dadee_core.settings import ControllerSettings

_ROWS = 180  # the rays are kept for each degree round and up
_DEGREE = math.tau / BEARINGS
_MOST_POINTS = 20_000  # that are looked at
_NEAREST = 0.1  # m; drivers put the points that they lack at the sensor
_ARM = 1.0  # m beyond the body within which a cloud's frame is taken to be the sensor's
_WIDE = 3  # points in one cell, which chance does not put there
_SAME_HEIGHT = 0.02  # m


class CloudSweep(NamedTuple):
    """It has the method and the first fields of a `Sweep`, and the places of upright faces."""

    fan: Fan
    hits: Hits
    ends: Array
    faces: Array
    eye: float  # m, the sensor's height
    ranges: Array  # (bearings, rows), along the floor, of the shortest ray in each; or 0
    slopes: Array  # of those rays
    floor: Array  # the places of the points on the floor

    def passes(self, places: Array, lows: Array, highs: Array) -> Array:
        """Whether a ray went through each obstacle at its height, or floor is where a drop was."""
        rays = places - self.fan.origin
        bearings, distances = bearings_of(rays), np.abs(rays)[:, None]
        heights = self.eye + self.slopes[bearings] * distances
        is_within = np.abs(heights - (lows + highs)[:, None] / 2) < (
            (highs - lows)[:, None] / 2 + _SAME_HEIGHT
        )
        passed = (is_within & (self.ranges[bearings] > distances + PASSED + CELL)).any(axis=1)
        if (is_drop := highs < 0).any():
            passed[is_drop] = np.isin(np.rint(places[is_drop] / CELL), np.rint(self.floor / CELL))
        return np.asarray(passed)


def cloud_points(cloud: Cloud) -> Array:
    """(n, 3), and no more than are looked at. A `DataError` says why they cannot be read."""
    if len(shape := np.shape(cloud.points)) < 2 or shape[-1] != 3:
        raise DataError(f"its points have the shape {shape}, and not (n, 3)")
    check_count(math.prod(shape[:-1]))
    points = numbers(cloud.points, np.float32, "points").reshape(-1, 3)
    if len(points) <= _MOST_POINTS:
        return points
    shares = np.arange(_MOST_POINTS) * (math.sqrt(5) - 1) / 2 % 1  # a stride may skip whole columns
    return np.asarray(points[(shares * len(points)).astype(int)])


def tilted_points(scan: Scan, settings: ControllerSettings) -> Array:
    """The returns of a lidar that is not level."""
    ranges = standard_ranges(scan, settings)
    angles = scan.angle_min + scan.angle_increment * np.arange(len(ranges))
    ranges = np.where(np.isinf(ranges), math.nan, ranges)
    return np.asarray((ranges * [np.cos(angles), np.sin(angles), 0 * angles]).T)


def _gathered(places: Array, z: Array, origin: complex, radius: float) -> Hits:
    """One hit for each cell: its point that is nearest to the sensor."""
    order = np.argsort(np.abs(places - origin))
    places, z = places[order], z[order]
    cells = patches_of(places, radius, CELL)[0]
    _, nearest, cell, counts = np.unique(cells, True, True, True)
    lows, highs = least(cell, z, len(counts)), -least(cell, -z, len(counts))
    return Hits(places[nearest], lows, highs, counts >= _WIDE)


def cloud_sweep(
    points: Array, mount: Mount, body: Body, heights: tuple[float, float], radius: float
) -> CloudSweep:
    """`points` are in the sensor's frame. Obstacles are looked for within `radius`."""
    matrix, origin, eye = mount._matrix(), complex(mount.x, mount.y), mount.z
    if abs(origin) > body.reach + _ARM:  # the points are in a frame such as odom
        origin, eye = 0j, 0.0
    with np.errstate(all="ignore"):
        x, y, z = matrix[:, :3] @ points.T + matrix[:, 3:]
        ranges = np.hypot(x - origin.real, y - origin.imag)
    is_sound = (ranges > _NEAREST) & (ranges < FURTHEST) & (np.abs(z) < FURTHEST)
    places, z = x[is_sound] + 1j * y[is_sound], z[is_sound]
    is_near = body.is_near(places, body.padding)
    places, z = places[~is_near], z[~is_near]
    bearings, ranges = bearings_of(places - origin), np.abs(places - origin)

    is_within = np.abs(places) < radius
    near, near_z = places[is_within], z[is_within]
    kinds = classify(near, near_z, radius, heights)
    # A drop begins where the rays to it sink through the floor's level.
    is_drop = kinds.is_drop & (eye > 0)
    edges = origin + (near[is_drop] - origin) * eye / (eye - near_z[is_drop])
    found = np.append(near[kinds.is_above], edges)
    hits = _gathered(found, np.append(near_z[kinds.is_above], near_z[is_drop]), origin, radius)

    wide = hits.places[hits.is_wide] - origin
    ends = least(bearings_of(wide), np.abs(wide))
    furthest = (-least(bearings, -ranges)).clip(0)
    is_skipped = (furthest == 0) & (np.roll(furthest, 1) > 0) & (np.roll(furthest, -1) > 0)
    fan = Fan(origin, 0.0, _DEGREE, 0.0, bridged(np.minimum(ends, furthest), is_skipped, _DEGREE))

    slopes = (z - eye) / ranges
    rows = (np.arctan(slopes) / _DEGREE + _ROWS / 2).astype(int).clip(0, _ROWS - 1)
    rows -= rows.min(initial=_ROWS)
    image = np.zeros((2, BEARINGS, rows.max(initial=0) + 1))
    order = np.argsort(-ranges)  # so that the shortest ray is written last
    image[:, bearings[order], rows[order]] = ranges[order], slopes[order]
    is_high = (z >= heights[0]) & (z <= heights[1])
    faces = origin + upright_faces(places[is_high] - origin, z[is_high] - mount.z)
    return CloudSweep(fan, hits, ends, faces, eye, image[0], image[1], near[kinds.is_floor])
