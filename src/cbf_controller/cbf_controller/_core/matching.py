"""Matching a scan to an earlier one: point to line, with robust weights, from a guess.

Along a bare corridor a match returns its guess and would claim millimetres. So a direction counts
as measured only if several patches face it in both scans. A crowd may outnumber the walls, so
these decide first.
"""

import math
from typing import NamedTuple

import numpy as np

from cbf_controller._core.surfaces import Surfaces
from dadee_core._base.types import Array, Pose
from dadee_core._geometry.planar import Placement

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


def _compare(earlier: Surfaces, scan: Surfaces, tolerances: Array) -> tuple[Array, Array, Array]:
    """For each patch of a placed scan: its distance from the nearest, its weight, that's number."""
    nearest = earlier.nearest(scan.centres)
    across = earlier.normals[nearest].conj()
    offsets = (scan.centres - earlier.centres[nearest]) * across
    is_beside = np.abs(offsets.imag) < earlier.reaches[nearest] + scan.reaches + 2 * tolerances
    is_aligned = (scan.normals * across).real > _ALIGNED
    weights = (is_beside & is_aligned) / (1 + (offsets.real / tolerances) ** 4)
    return offsets.real, weights, nearest


def _slopes(normals: Array, levers: Array) -> Array:
    """How each distance changes with x, y and the turn: (3, patches)."""
    return np.array([normals.real, normals.imag, (levers.conj() * normals).imag])


def _facing(slopes: Array, others: Array) -> tuple[Array, Array]:
    """How many patches face each principal direction, and those directions as columns.

    Each scan's normals have noise of their own. It cancels in the product of the two.
    """
    product = slopes @ others.T
    return np.linalg.eigh((product + product.T) / 2)


def _walls_first(slopes: Array, others: Array, on_wall: Array) -> tuple[Array, Array]:
    """What may be a person counts only in the directions that the walls do not measure."""
    counts, directions = _facing(slopes * on_wall, others)
    blind = directions[:, counts < _LEAST_PATCHES]
    onto = blind @ blind.T
    return np.where(on_wall, slopes, onto @ slopes), np.where(on_wall, others, onto @ others)


def partners(earlier: Surfaces, scan: Surfaces, pose: Pose) -> Array:
    """For each patch of a scan, placed at a pose: the number of the earlier one there, or −1."""
    if not len(earlier):
        return np.full(len(scan), -1)
    placed = scan.placed(Placement(complex(*pose[:2]), pose[2]))
    tolerances = _TOLERANCES[-1] * (1 + np.abs(scan.centres) / _FAR)
    _, weights, nearest = _compare(earlier, placed, tolerances)
    return np.where(weights > 0.5, nearest, -1)


def match(earlier: Surfaces, scan: Surfaces, guess: Pose) -> Match | None:
    """`scan` is in the robot's frame. Returns the robot's pose, or None if too little fits."""
    if min(len(earlier), len(scan)) < _LEAST_FITTING:
        return None
    ranges, pose = np.abs(scan.centres), np.array(guess)
    # The unknowns are in metres: the shift of the scan's middle, and how far a turn about that
    # moves a typical patch.
    size = float(np.std(scan.centres))
    for tolerance in _TOLERANCES:
        placed = scan.placed(Placement(complex(*pose[:2]), pose[2]))
        distances, weights, nearest = _compare(earlier, placed, tolerance * (1 + ranges / _FAR))
        normals = earlier.normals[nearest]
        turned = scan.centres * np.exp(1j * pose[2]) / size
        levers, arm = turned - turned.mean(), -turned.mean()
        to_pose = np.array([[1, 0, -arm.imag], [0, 1, arm.real], [0, 0, 1 / size]])
        slopes, own = _slopes(normals, levers) * weights, _slopes(placed.normals, levers)
        if tolerance != _TOLERANCES[-1]:
            slopes, own = _walls_first(slopes, own, scan.on_wall)
        counts, directions = _facing(slopes, own)
        is_measured = counts >= _LEAST_PATCHES
        counts, measured = counts[is_measured], directions[:, is_measured]
        inverse = measured / counts @ measured.T
        pose -= to_pose @ inverse @ (slopes @ distances)
    fitting = float(weights.sum())
    if fitting < max(_LEAST_FITTING, _LEAST_SHARE * min(len(earlier), len(scan))):
        return None
    noise = _OPTIMISM**2 * (weights @ distances**2 / fitting + _LEAST_NOISE**2)
    others, from_pose = to_pose @ directions[:, ~is_measured], np.linalg.inv(to_pose)
    # Along the other directions the robot itself keeps the guess, and not the scan's middle.
    in_metres = np.array([1.0, 1.0, size])
    unmeasured = others @ np.linalg.pinv(others * in_metres[:, None]) * in_metres
    kept = np.eye(3) - unmeasured
    return Match(
        pose=tuple((guess + kept @ (pose - guess)).tolist()),
        information=from_pose.T @ (measured * counts @ measured.T) @ from_pose / noise,
        covariance=kept @ to_pose @ inverse @ (kept @ to_pose).T * noise,
        unmeasured=unmeasured,
        fitting=fitting,
    )
