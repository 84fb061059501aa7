"""Matching a scan to an earlier one: point to line, with robust weights, from a guess.

Along a bare corridor a match returns its guess and would claim millimetres. So a direction counts
as measured only if several patches face it in both scans. A crowd may outnumber the walls, so
these decide first.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from cbf_controller._kernel import arithmetic
from dadee_core._base.types import Array, Pose

# m by which a patch may be off and still count half, in each pass. The first allows for a poor
# guess, and the last is too tight for someone who walks.
_TOLERANCES = (0.25, 0.1, 0.05, 0.035)
_FAR = 6.0  # m at which the tolerance has doubled, because a small turn moves far things much
_ALIGNED = math.cos(math.radians(35))  # between the normals of two patches of one surface
_LEAST_PATCHES = 2.5  # that must face a direction for it to be measured
# Patches, and their share of the smaller scan, for any match at all. With fewer, the matches of
# real lidars are worse than their wheels.
_LEAST_FITTING, _LEAST_SHARE = 16, 0.2
_LEAST_NOISE = 0.002  # m of a patch
_OPTIMISM = 4.0  # times by which a match errs more than its residuals say; from real buildings


class Match(NamedTuple):
    """The matrices are for x, y and yaw in the frame of the earlier scan."""

    pose: Pose
    information: Array  # the inverse of the covariance; zero in a direction that is not measured
    covariance: Array  # of the measured directions alone
    unmeasured: Array  # projects a change of the pose onto the other directions
    fitting: float  # patches


def by_x(patches: Array) -> Array:
    """In the order that the earlier patches of a match must have."""
    return patches.take(patches["centre"].real.argsort())


def partners(earlier: Array, scan: Array, pose: Pose, tolerance: float = _TOLERANCES[-1]) -> Array:
    """For each patch of a scan that is placed at a pose, a `Partner` of _kernel/patches.h."""
    placement = complex(*pose[:2]), cmath.rect(1, pose[2])
    return arithmetic.partners(earlier, scan, *placement, tolerance, _FAR, _ALIGNED)


def turned(yaw: float) -> Array:
    """The matrix that turns x, y and yaw."""
    cos, sin = math.cos(yaw), math.sin(yaw)
    return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])


def _slopes(normals: Array, levers: Array) -> Array:
    """How each distance changes with x, y and the turn: (3, patches)."""
    return np.array([normals.real, normals.imag, (levers.conj() * normals).imag])


def _facing(product: Array) -> tuple[Array, Array]:
    """How many patches face each principal direction, and those directions as columns.

    It takes the product of two scans' slopes, in which the noise of their normals cancels.
    """
    return np.linalg.eigh((product + product.T) / 2)


def match(earlier: Array, scan: Array, guess: Pose) -> Match | None:
    """`scan` is in the robot's frame. Returns the robot's pose, or None if too little fits."""
    if min(len(earlier), len(scan)) < _LEAST_FITTING:
        return None
    # The unknowns are in metres: the shift of the scan's middle, and how far a turn about that
    # moves a typical patch.
    size, middle, pose = float(scan["centre"].std()), scan["centre"].mean(), np.array(guess)
    levers, arm = (scan["centre"] - middle) / size, middle / size
    to_body = np.array([[1, 0, arm.imag], [0, 1, -arm.real], [0, 0, 1 / size]])
    own = np.vstack([_slopes(scan["normal"], levers), np.zeros(len(scan))])
    for tolerance in _TOLERANCES:
        found = partners(earlier, scan, tuple(pose.tolist()), tolerance)
        weights, own[3] = found["weight"], found["distance"]
        slopes = _slopes(found["normal"] * cmath.rect(1, -pose[2]), levers) * weights
        sums = slopes @ own.T  # the normal equations, with their right side
        if tolerance != _TOLERANCES[-1]:  # what may be a person counts only where no wall measures
            walls = (slopes * scan["on_wall"]) @ own.T
            counts, directions = _facing(walls[:, :3])
            blind = (directions * (counts < _LEAST_PATCHES)) @ directions.T
            others = blind @ (sums - walls)
            others[:, :3] = others[:, :3] @ blind
            sums = walls + others
        counts, directions = _facing(sums[:, :3])
        is_measured, to_pose = counts >= _LEAST_PATCHES, turned(pose[2]) @ to_body
        counts, measured = counts[is_measured], directions[:, is_measured]
        inverse = measured / counts @ measured.T
        pose -= to_pose @ inverse @ sums[:, 3]
    fitting, distances = float(weights.sum()), found["distance"]
    if fitting < max(_LEAST_FITTING, _LEAST_SHARE * min(len(earlier), len(scan))):
        return None
    noise = _OPTIMISM**2 * (weights @ distances**2 / fitting + _LEAST_NOISE**2)
    others, from_pose = to_pose @ directions[:, ~is_measured], np.linalg.inv(to_pose)
    # Along the other directions the robot itself keeps the guess, and not the scan's middle.
    in_metres = np.array([1.0, 1.0, size])
    weighed = others.T * in_metres**2
    unmeasured = others @ np.linalg.solve(weighed @ others, weighed)
    kept = np.eye(3) - unmeasured
    return Match(
        pose=tuple((guess + kept @ (pose - guess)).tolist()),
        information=from_pose.T @ (measured * counts @ measured.T) @ from_pose / noise,
        covariance=kept @ to_pose @ inverse @ (kept @ to_pose).T * noise,
        unmeasured=unmeasured,
        fitting=fitting,
    )
