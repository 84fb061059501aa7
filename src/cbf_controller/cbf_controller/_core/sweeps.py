"""A scan as a sweep: how far each beam shows free space, and where the beams end on something."""

import math
from typing import NamedTuple

import numpy as np

from cbf_controller._core.body import Body
from cbf_controller._kernel import arithmetic
from dadee_core._base.types import Array
from dadee_core.errors import DataError
from dadee_core.scan import Mount, Scan
from dadee_core.settings import ControllerSettings

MOST_BEAMS = 100_000
FURTHEST = 1e3  # m
PASSED = 0.03  # m that a ray must go beyond a return's place to speak against it
_THIN = math.radians(20)  # a gap so narrow, where the beams end on the robot's own post, is free
_SAME_SURFACE = 0.1  # m by which the ranges of neighbouring beams may differ
_MOST_LOSS, _CHANCE = 0.5, 1e-5  # of its beams that a lidar loses, and of a run of such losses
_EVEN = 0.012  # m to each side over which ranges are averaged; a corner loses half of that
_NO_OBJECT = 0.001  # m; Hokuyo's error code 1, which its driver passes on as a millimetre
# Each parameter, and the ranges that it is about.
CONVENTIONS = {"scan_zero": "0", "scan_nan": "NaN", "scan_over_range": "over range_max"}


class Fan(NamedTuple):
    """Beams a step apart, in the base frame. Each is free from `near` out to its reach."""

    origin: complex
    first: float  # rad
    step: float  # rad
    near: float  # m
    reach: Array  # m

    def beyond(self, places: Array) -> Array:
        """How far both beams beside each place go on; −∞ where the fan does not look."""
        return arithmetic.beyond(*self, places)

    @property
    def rays(self) -> Array:
        return np.exp(1j * (self.first + self.step * np.arange(len(self.reach))))


class Hits(NamedTuple):
    """Returns from obstacles, in the base frame."""

    places: Array
    lows: Array  # m above the floor: the least and the most height of the returns there
    highs: Array
    is_wide: Array  # whether other returns of the sweep bear it out


class Sweep(NamedTuple):
    """A level lidar's."""

    fan: Fan
    hits: Hits
    ends: Array  # m to what each beam hits outside the body, or infinite
    height: float  # m, of its plane. It is NaN for a scan that is no evidence against anything

    def passes(self, places: Array, lows: Array, highs: Array) -> Array:
        """Whether a ray went through each of these obstacles, at its height.

        A beam that only has the reach of its neighbours may have missed just this obstacle.
        """
        is_level, reach = (lows <= self.height) & (self.height <= highs), self.fan.reach
        sure = self.fan._replace(reach=reach * (np.isfinite(self.ends) | (reach == reach.max())))
        return np.asarray(is_level & (sure.beyond(places) > PASSED))


def numbers(values: Array, kind: type, what: str) -> Array:
    values = np.asarray(values)
    if values.dtype.kind not in "fiu":
        raise DataError(f"its {what} are no numbers")
    with np.errstate(all="ignore"):
        return values.astype(kind, copy=False)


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
    if not 0 <= scan.range_min < min(scan.range_max, FURTHEST):
        raise DataError(f"its range_min is {scan.range_min:g} and its range_max {scan.range_max:g}")


def unusual_beams(scan: Scan) -> dict[str, Array]:
    """For each of `CONVENTIONS`, the beams that it is about."""
    ranges = np.asarray(scan.ranges)
    over = (ranges > scan.range_max) & (ranges < math.inf)
    return dict(zip(CONVENTIONS, (ranges == 0, np.isnan(ranges), over), strict=True))


def cure(key: str) -> str:
    """For beams that are unseen by one of `CONVENTIONS`."""
    remedy = f"if that means no return, and is no mask, set {key} to clear"
    return f"its ranges there are {CONVENTIONS[key]}; {remedy}"


def standard_ranges(scan: Scan, settings: ControllerSettings) -> Array:
    """+∞ for no return, and NaN for no reading. A `DataError` says why the scan cannot be read."""
    _check(scan)
    scan = scan._replace(ranges=numbers(scan.ranges, float, "ranges"))
    ranges = np.where(scan.ranges > 0, scan.ranges, math.nan)
    for name, beams in unusual_beams(scan).items():
        ranges[beams] = math.inf if getattr(settings, name) == "clear" else math.nan
    is_code = (np.abs(ranges - _NO_OBJECT) < 1e-8) & (scan.range_min > 2 * _NO_OBJECT)
    ranges[is_code | (ranges > FURTHEST) | (ranges == scan.range_max)] = math.inf
    ranges[scan.ranges == -math.inf] = scan.range_min
    return ranges


def _across(ranges: Array, is_gap: Array, step: float) -> tuple[Array, Array, Array]:
    """For each beam of a gap: the lesser and the greater range beside it, and its width in rad."""
    beams, gaps = np.flatnonzero(~is_gap), np.flatnonzero(is_gap)
    if not len(beams):
        return ranges, ranges, np.full(len(ranges), math.tau)
    following = np.searchsorted(beams, gaps)
    before, after = beams[following - 1], beams[following % len(beams)]
    lesser, greater = np.sort([ranges[before], ranges[after]], axis=0)
    return lesser, greater, (after - before) * abs(step) + math.tau * (after <= before)


def bridged(reach: Array, is_gap: Array, step: float) -> Array:
    """In a thin gap, the reach is the lesser of the beams on both sides. In a wide one it is 0."""
    lesser, _, width = _across(reach, is_gap, step)
    reach[is_gap] = lesser * (width < _THIN)
    return reach


def _evened(ranges: Array, agrees: Array, step: float) -> Array:
    """Each is the mean of its near neighbours on the same surface, or noise would narrow a way."""
    beams, runs = np.arange(len(ranges)), np.append(0, np.cumsum(~agrees))
    first, last = np.searchsorted(runs, runs), np.searchsorted(runs, runs, side="right") - 1
    near = (_EVEN / abs(step) / ranges.clip(_EVEN)).astype(int)
    half, sums = np.min([near, beams - first, last - beams], axis=0), np.append(0, ranges.cumsum())
    return np.asarray((sums[beams + half + 1] - sums[beams - half]) / (2 * half + 1))


def _without_misses(ranges: Array, ends: Array, step: float, body: Body) -> Array:
    """Beams that find nothing have likely missed a surface, if the robot would not fit there.

    So have as many in a row as this lidar may lose by chance, to judge by the whole scan.
    """
    reach, is_gap = ranges.copy(), ~np.isfinite(ranges)
    lesser, greater, width = _across(ends, is_gap, step)
    loss = min(np.sum(is_gap[1:] > is_gap[:-1]) / max(np.sum(~is_gap), 1), _MOST_LOSS)
    is_chance = loss ** np.maximum(width / abs(step) - 1, 0) > _CHANCE
    is_missed = is_chance | (greater * width < body.footprint.size[1])
    reach[is_gap] = np.minimum(reach[is_gap], np.where(is_missed, lesser, math.inf))
    return reach


def level_sweep(scan: Scan, mount: Mount, body: Body, settings: ControllerSettings) -> Sweep:
    ranges = standard_ranges(scan, settings)
    hand = math.copysign(1, math.cos(mount.roll) * math.cos(mount.pitch))
    first, step = mount.yaw + hand * scan.angle_min, hand * scan.angle_increment
    fan = Fan(complex(mount.x, mount.y), first, step, scan.range_min, ranges)
    rays = fan.rays
    # What is too near to be measured is taken to be as near as it can be.
    too_near, tries = np.asarray(scan.ranges) == -math.inf, scan.range_min * np.linspace(0, 1, 9)
    ways = fan.origin + rays[too_near, None] * tries
    is_out = (body.outline.gaps(ways) > body.padding + PASSED).reshape(ways.shape)
    ranges[too_near] = np.where(is_out.any(axis=1), tries[is_out.argmax(axis=1)], scan.range_min)
    has_return, returns = np.isfinite(ranges), np.where(np.isfinite(ranges), ranges, 0.0)
    places = fan.origin + returns * rays
    is_own = has_return & body.is_near(places, 0.0)
    is_hit = has_return & ~body.is_near(places, body.padding)
    agrees = is_hit[1:] & is_hit[:-1] & (np.abs(np.diff(returns)) < _SAME_SURFACE)
    is_wide = np.append(agrees, False) | np.append(False, agrees)
    places = fan.origin + _evened(returns, agrees, step)[is_hit] * rays[is_hit]
    ends = np.where(has_return & ~is_own, ranges, math.inf)
    reach = _without_misses(ranges, ends, step, body).clip(max=min(scan.range_max, FURTHEST))
    heights = np.full(is_hit.sum(), mount.z)
    # A lidar that is covered sends nothing but what a convention takes for open space.
    is_evidence = is_hit.any() or (np.asarray(scan.ranges) >= scan.range_max).any()
    return Sweep(
        fan._replace(reach=bridged(np.fmax(reach, 0), is_own, step)),
        Hits(places, heights, heights, is_wide[is_hit]),
        ends,
        mount.z if is_evidence else math.nan,
    )
