"""Two legs under a walking person. Each stands still on the floor, and then swings past the other.

People who walk faster take both longer and quicker strides, each by the root of their speed.
"""

import math

import numpy as np

from dadee_core._base.types import Array

_STRIDE = 1.15  # m between two falls of one foot, at 1 m/s
_SHUFFLE = 0.4  # strides a second at the least, which brings a standing person's feet together
_STANCE = 0.6  # the share of a stride for which a foot stands
_HALF_TRACK = 0.09  # m from the middle of the person to that of a leg
_TURNING_SPEED = 0.2  # m/s, below which a person faces as before
_SWING = np.linspace(0, 1, 5)[:-1]  # shares of the swing's time at which the leg is placed
_EASED = (1 - np.cos(np.pi * _SWING)) / 2  # and of its way


def _headings(velocities: Array) -> Array:
    walking = np.abs(velocities) > _TURNING_SPEED
    latest = np.maximum.accumulate(
        np.where(walking, np.arange(len(velocities)), np.abs(velocities).argmax() * ~walking.any())
    )
    return np.exp(1j * np.angle(velocities[np.maximum(latest, walking.argmax())]))


def legs(times: Array, places: Array, repeats: bool, phase: float) -> list[tuple[Array, Array]]:
    """The times and places of the left leg and of the right, which cover those of the walk.

    A walk that `repeats` gets a whole number of strides. `phase` is in strides, from 0 to 1.
    """
    velocities = np.diff(places) / np.diff(times)
    cadence = np.maximum(np.sqrt(np.abs(velocities)) / _STRIDE, _SHUFFLE)
    strides = np.append(0, np.cumsum(cadence * np.diff(times)))
    headings = _headings(velocities)
    if repeats:
        strides *= max(round(strides[-1]), 1) / strides[-1]
    total = strides[-1]

    def time_at(stride: Array) -> Array:
        within = stride % total if repeats else stride.clip(0, total)
        return np.interp(within, strides, times) + (stride - within) / total * np.ptp(times)

    def fall_at(stride: Array, side: int) -> Array:
        within = stride % total if repeats else stride
        part = (np.searchsorted(strides, within) - 1).clip(0, len(headings) - 1)
        last = (within - within.clip(0, total)) * velocities[part] / cadence[part]  # past the ends
        return np.interp(within, strides, places) + last + 1j * side * _HALF_TRACK * headings[part]

    both = []
    for side, offset in ((1, phase), (-1, phase + 0.5)):
        lands = np.arange(-2, math.ceil(total) + 2) + offset
        falls = fall_at(lands + _STANCE / 2, side)
        when = lands[:-1, None] + np.append(0, _STANCE + (1 - _STANCE) * _SWING)
        where = falls[:-1, None] + np.append(0, _EASED) * np.diff(falls)[:, None]
        both.append((time_at(when.ravel()), where.ravel()))
    return both
