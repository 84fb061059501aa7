"""The floor in a cloud of points. It is fitted, since bodies rock and floors slope."""

from typing import NamedTuple

import numpy as np

from dadee_core._base.types import Array

_PATCH = 0.2  # m; the lowest point in each patch stands for it
_SLOPE = 0.1  # the steepest floor; a wheelchair ramp has 1 in 12
_ROCKING = 0.035  # rad by which the body may pitch or roll without tf telling of it
_ROUGHNESS = 0.04  # m by which points of one level surface may differ
_LEAST_POINTS = 8  # in a patch, to tell a lower surface from scattered reflections


class Kinds(NamedTuple):
    """Of each point."""

    is_floor: Array
    is_above: Array  # between the heights of an obstacle
    is_drop: Array  # on a coherent surface below the floor


def _lowest_cones(heights: Array) -> Array:
    """The highest surface under these heights that is nowhere steeper than a floor."""
    rise = _SLOPE * _PATCH * np.arange(len(heights))[:, None]
    for _ in range(4):  # once from each side
        heights = np.rot90(np.minimum.accumulate(heights - rise) + rise)
    return heights


def patches_of(places: Array, radius: float, size: float) -> tuple[Array, int]:
    """The number of each place's square round the base frame, and the squares along one side."""
    half = int(radius / size) + 1
    column, row = (np.rint(part / size).astype(int) + half for part in (places.real, places.imag))
    return column * (2 * half + 1) + row, 2 * half + 1


def classify(places: Array, z: Array, radius: float, heights: tuple[float, float]) -> Kinds:
    """For points in the base frame, within a radius. The robot itself stands on the floor."""
    patch, side = patches_of(places, radius, _PATCH)
    lowest = np.full((side, side), np.inf)
    np.minimum.at(lowest.ravel(), patch, z)
    lowest[side // 2, side // 2] = 0.0
    # A patch has sunk if no gentle slope leads down to it from ground at the robot's own level.
    level = np.where(np.abs(lowest) < _ROUGHNESS, lowest, -np.inf)
    deepest = -_lowest_cones(-level) - _ROUGHNESS
    has_sunk = lowest < deepest
    over = z - _lowest_cones(np.where(has_sunk, np.inf, lowest)).ravel()[patch]
    count, total, squares = (np.bincount(patch, part, side * side) for part in (None, z, z * z))
    is_even = count * squares - total**2 < (count * _ROUGHNESS) ** 2
    is_drop = is_even & (count >= _LEAST_POINTS)
    is_drop[patch[z >= deepest.ravel()[patch]]] = False
    is_above = (over > heights[0]) & (over <= heights[1])
    is_above &= z > heights[0] - _ROCKING * np.abs(places)  # or reflections would be obstacles
    return Kinds(np.abs(over) < _ROUGHNESS, is_above, is_drop[patch])
