"""The places from which someone could step out: the edges of shadows, and the end of the range."""

import numpy as np

from cbf_controller._sensing.sweeps import BEARINGS, DEGREE
from dadee_core._base.types import Array

_PERSON = 0.3  # m, the least width in which someone can hide
_DEPTHS = np.array([0.15, 0.45, 0.9, 1.5, 2.4, 3.6])  # m behind an edge at which someone is put
_SLANT = 1.3  # times as fast as by the last two bearings, a surface may still fall away
_RIM = 15  # bearings between two places at the end of the range
_RAYS = np.exp(1j * DEGREE * (np.arange(BEARINGS) + 0.5))


def hiding_places(free: Array, reach: float) -> Array:
    """Seen from the sensor. `free` is how far it sees at each degree, and 0 where it is blind."""
    places = [(free * _RAYS)[::_RIM][free[::_RIM] >= reach]]
    for side in (1, -1):
        beside, before = np.roll(free, -side), np.roll(free, side)
        # Along a straight wall the inverse range changes evenly, however slanted the view of it is.
        with np.errstate(all="ignore"):
            goes_on = 1 / np.maximum(2 / free - 1 / before, 0)
            surface = free + _SLANT * np.where(before > free / 2, goes_on - free, 0).clip(0)
        for edge in np.flatnonzero((free > 0) & (beside > surface + _PERSON)):
            ranges = free[edge] + _DEPTHS
            shadow = np.maximum.accumulate(
                free[(edge - side * np.arange(BEARINGS // 4)) % BEARINGS]
            )
            widths = np.minimum(_PERSON / ranges / DEGREE, len(shadow) - 1).astype(int)
            places.append(ranges[(shadow[widths] < ranges) & (ranges < beside[edge])] * _RAYS[edge])
    return np.concatenate(places)
