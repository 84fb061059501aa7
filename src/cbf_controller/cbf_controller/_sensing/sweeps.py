"""A scan or a cloud as one fan of beams along the floor, whatever the driver and the mount."""

import math
from typing import NamedTuple

import numpy as np

from cbf_controller._core.uprights import upright_points
from cbf_controller._kernel import arithmetic
from cbf_controller._sensing.scene import Scene
from dadee_core._base.types import Array
from dadee_core._geometry.point_cloud import check_count
from dadee_core.errors import DataError
from dadee_core.scan import Cloud, Mount, Scan

BEARINGS = 360  # as in sensing.h
DEGREE = math.tau / BEARINGS
MOST_BEAMS = 100_000
_KERNEL_BEAMS = 1440  # more are thinned to the nearest of each few
_FURTHEST = 1e3  # m
_LEVEL = math.cos(math.radians(1))  # a scan that is tilted by more may hit the floor
_CLOUD_RANGE_MIN = 0.5  # m; a cloud does not give it, and few cameras' is larger
_ARM = 1.0  # m beyond the body within which a cloud's frame is taken to be the sensor's
_NO_OBJECT = 0.001  # m; Hokuyo's error code 1, which its driver passes on as a millimetre
_LEVEL_DEPTHS = np.zeros((0, 4))
_NO_COLUMN = math.inf, 0.0, 0.0, math.inf, -math.inf
# Each parameter, and the ranges that it is about.
CONVENTIONS = {"scan_zero": "0", "scan_nan": "NaN", "scan_over_range": "over range_max"}


class Sweep(NamedTuple):
    """`Sweep` of sensing.h, in the base frame. The ranges follow REP 117."""

    origin: tuple[float, float, float]
    first: float
    increment: float
    range_min: float
    range_max: float
    is_cloud: bool
    ranges: Array
    depths: Array  # (beams, 4): reach, height, and the least and the most slope; none if level
    tells_near: bool = False  # whether its sensor has ever said that something is under range_min


def landmarks(scene: Scene, data: Scan | Cloud, mount: Mount, sweep: Sweep) -> Array:
    """The returns that can be matched: in the base frame, and in the order of their bearings.

    A tilted lidar has none, since it cannot tell a wall from a table top.
    """
    origin, box = complex(*sweep.origin[:2]), scene.footprint
    if isinstance(data, Cloud):
        cloud = np.reshape(data.points, (-1, 3))
        points = upright_points(cloud, mount, origin, scene.settings.obstacle_heights)
    else:
        beams = np.flatnonzero(np.isfinite(sweep.ranges) & (not len(sweep.depths)))
        points = origin + sweep.ranges[beams] * np.exp(1j * (sweep.first + sweep.increment * beams))
    local = points - box.middle
    beyond = np.maximum(np.abs(local.real) - box.size[0] / 2, np.abs(local.imag) - box.size[1] / 2)
    return np.asarray(points[beyond > scene.padding])


def _numbers(values: Array, kind: type, what: str) -> Array:
    values = np.asarray(values)
    if values.dtype.kind not in "fiu":
        raise DataError(f"its {what} are no numbers")
    if values.dtype == kind:
        return values
    with np.errstate(all="ignore"):
        return values.astype(kind)


def _check(scan: Scan) -> None:
    if np.ndim(scan.ranges) != 1 or len(scan.ranges) < 2:
        raise DataError("it has no beams to speak of")
    if len(scan.ranges) > MOST_BEAMS:
        raise DataError(f"it has {len(scan.ranges):,} beams, and the most is {MOST_BEAMS:,}")
    if not (abs(scan.angle_min) <= 2 * math.tau and 1e-8 < abs(scan.angle_increment) <= math.pi):
        raise DataError(
            f"its angles start at {scan.angle_min:g} rad and go by {scan.angle_increment:g}"
        )
    if (field := abs(scan.angle_increment) * (len(scan.ranges) - 1)) > 1.5 * math.tau:
        raise DataError(f"its beams span {field:.3g} rad; its angles may be in degrees")
    if not 0 <= scan.range_min < min(scan.range_max, _FURTHEST):
        raise DataError(f"its range_min is {scan.range_min:g} and its range_max {scan.range_max:g}")


def _check_mount(mount: Mount) -> None:
    if not all(abs(part) < 1e8 for part in mount):
        raise DataError(f"its mount {list(mount)} is not finite")


def unusual_beams(scan: Scan) -> dict[str, Array]:
    """For each of `CONVENTIONS`, the beams that it is about."""
    ranges = np.asarray(scan.ranges)
    over = (ranges > scan.range_max) & (ranges < math.inf)
    return dict(zip(CONVENTIONS, (ranges == 0, np.isnan(ranges), over), strict=True))


def _standard(scene: Scene, scan: Scan) -> Scan:
    """With +inf for no return, NaN for what is unseen, and no more beams than the kernel takes."""
    scan = scan._replace(ranges=_numbers(scan.ranges, float, "ranges"))
    ranges = np.where((scan.ranges > 0) | (scan.ranges == -math.inf), scan.ranges, math.nan)
    for name, beams in unusual_beams(scan).items():
        ranges[beams] = math.inf if getattr(scene.settings, name) == "clear" else math.nan
    is_code = np.isclose(ranges, _NO_OBJECT) & (scan.range_min > 2 * _NO_OBJECT)
    ranges[is_code | (ranges > _FURTHEST)] = math.inf
    first, step, group = scan.angle_min, scan.angle_increment, -(-len(ranges) // _KERNEL_BEAMS)
    if group > 1:
        ranges = np.fmin.reduceat(ranges, np.arange(0, len(ranges), group))
        first, step = first + step * (group - 1) / 2, step * group
    return Scan(first, step, scan.range_min, min(scan.range_max, _FURTHEST), ranges)


def _flattened(
    scene: Scene, mount: Mount, parts: list[tuple[Array, tuple[float, float]]], range_min: float
) -> Sweep:
    """Each part is points, and the heights between which they are obstacles."""
    eye, columns = mount[:3], np.tile(_NO_COLUMN, (BEARINGS, 1))
    if math.hypot(mount.x, mount.y) > scene.footprint.turning_radius + _ARM:
        eye = 0.0, 0.0, 0.0  # the points are in a frame such as odom
    for points, heights in parts:
        arithmetic.flatten(
            points, mount._matrix(), eye, heights, scene.outline, scene.padding, columns
        )
    ranges, depths = columns[:, 0].copy(), columns[:, 1:].copy()
    return Sweep(eye, DEGREE / 2, DEGREE, range_min, _FURTHEST, True, ranges, depths)


def from_scan(scene: Scene, scan: Scan, mount: Mount) -> Sweep:
    """A `DataError` says why the scan cannot be read."""
    _check(scan)
    _check_mount(mount)
    first, step, least, most, ranges = _standard(scene, scan)
    if abs(upward := math.cos(mount.roll) * math.cos(mount.pitch)) >= _LEVEL:
        hand = math.copysign(1, upward)
        first = math.remainder(mount.yaw + hand * first, math.tau)
        return Sweep(mount[:3], first, hand * step, least, most, False, ranges, _LEVEL_DEPTHS)
    angles, hits = first + step * np.arange(len(ranges)), ranges < math.inf
    ranges = np.where(ranges == -math.inf, least, np.minimum(ranges, most))
    points = (ranges * [np.cos(angles), np.sin(angles), 0 * angles]).T.astype(np.float32)
    parts = [(points[hits], scene.settings.obstacle_heights), (points[~hits], (math.inf, math.inf))]
    return _flattened(scene, mount, parts, least)._replace(is_cloud=False)


def from_cloud(scene: Scene, cloud: Cloud, mount: Mount) -> Sweep:
    """A `DataError` says why the cloud cannot be read."""
    if len(shape := np.shape(cloud.points)) < 2 or shape[-1] != 3:
        raise DataError(f"its points have the shape {shape}, and not (n, 3)")
    check_count(math.prod(shape[:-1]))
    _check_mount(mount)
    points = _numbers(cloud.points, np.float32, "points").reshape(-1, 3)
    return _flattened(scene, mount, [(points, scene.settings.obstacle_heights)], _CLOUD_RANGE_MIN)
