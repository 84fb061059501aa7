"""The places from which someone could step out: the edges of shadows."""

import numpy as np

from cbf_controller._core.sweeps import Fan
from dadee_core._base.types import Array

_DEPTH, _WIDTH = 0.5, 0.15  # m behind an edge, and of a thing, that could hide a person


def hiding_places(fan: Fan) -> Array:
    """In the base frame. They lie just behind each edge past which the next beam goes on."""
    places, beams = [], np.arange(len(fan.reach))
    for side in (1, -1):
        # Along a straight wall the ranges grow, however slanted the view of it is.
        goes_on = fan.reach + 2 * (fan.reach - np.roll(fan.reach, side)).clip(0, _DEPTH)
        is_edge = (fan.reach > 0) & (np.roll(fan.reach, -side) > goes_on + _DEPTH)
        across = np.ceil(_WIDTH / np.abs(fan.step * fan.reach).clip(1e-3)).astype(int)
        is_edge &= fan.reach[(beams - side * across) % len(beams)] < fan.reach + 2 * _DEPTH
        places.append(fan.origin + (fan.reach + _DEPTH / 2)[is_edge] * fan.rays[is_edge])
    return np.concatenate(places)
