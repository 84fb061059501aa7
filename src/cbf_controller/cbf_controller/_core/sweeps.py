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
        """Whether a ray went through each of these obstacles, at its height."""
        is_level = (lows <= self.height) & (self.height <= highs)
        return np.asarray(is_level & (self.fan.beyond(places) > PASSED))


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
    is_code = np.isclose(ranges, _NO_OBJECT) & (scan.range_min > 2 * _NO_OBJECT)
    ranges[is_code | (ranges > FURTHEST) | (ranges == scan.range_max)] = math.inf
    ranges[scan.ranges == -math.inf] = scan.range_min
    return ranges


def bridged(reach: Array, is_gap: Array, step: float) -> Array:
    """In a thin gap, the reach is the lesser of the beams on both sides. In a wide one it is 0."""
    beams, gaps = np.flatnonzero(~is_gap), np.flatnonzero(is_gap)
    reach = np.where(is_gap, 0.0, reach)
    if len(beams) and len(gaps):
        following = np.searchsorted(beams, gaps)
        before, after = beams[following - 1], beams[following % len(beams)]
        width = (after - before) * abs(step) + math.tau * (after <= before)
        reach[gaps] = np.minimum(reach[before], reach[after]) * (width < _THIN)
    return reach


def level_sweep(scan: Scan, mount: Mount, body: Body, settings: ControllerSettings) -> Sweep:
    ranges = standard_ranges(scan, settings)
    hand = math.copysign(1, math.cos(mount.roll) * math.cos(mount.pitch))
    first, step = mount.yaw + hand * scan.angle_min, hand * scan.angle_increment
    fan = Fan(complex(mount.x, mount.y), first, step, scan.range_min, ranges)
    # What is too near to be measured is taken to be as near as it can be.
    too_near, tries = np.asarray(scan.ranges) == -math.inf, scan.range_min * np.linspace(0, 1, 9)
    ways = fan.origin + fan.rays[too_near, None] * tries
    is_out = (body.outline.gaps(ways) > body.padding + PASSED).reshape(ways.shape)
    ranges[too_near] = np.where(is_out.any(axis=1), tries[is_out.argmax(axis=1)], scan.range_min)
    has_return = np.isfinite(ranges)
    places = fan.origin + np.where(has_return, ranges, 0.0) * fan.rays
    gaps = np.where(has_return, body.outline.gaps(places), math.nan)
    is_own, is_hit = gaps <= 0, gaps > body.padding
    reach = np.nan_to_num(np.minimum(ranges, min(scan.range_max, FURTHEST)))
    with np.errstate(invalid="ignore"):
        agrees = is_hit[1:] & is_hit[:-1] & (np.abs(np.diff(ranges)) < _SAME_SURFACE)
    is_wide = np.append(agrees, False) | np.append(False, agrees)
    heights = np.full(is_hit.sum(), mount.z)
    # A lidar that is covered sends nothing but what a convention takes for open space.
    is_evidence = is_hit.any() or (np.asarray(scan.ranges) >= scan.range_max).any()
    return Sweep(
        fan._replace(reach=bridged(reach, is_own, step)),
        Hits(places[is_hit], heights, heights, is_wide[is_hit]),
        np.where(gaps > 0, ranges, math.inf),
        mount.z if is_evidence else math.nan,
    )
