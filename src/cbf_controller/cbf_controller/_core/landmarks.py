"""The patches that one sensor has lately seen, each as it was when it was first seen.

A patch has stood still if scan after scan has found it in that place. People do not, so a match
against still patches does not carry the robot along with them.
"""

import cmath

import numpy as np

from cbf_controller._core.body import from_body_frame
from cbf_controller._core.matching import by_x, partners
from cbf_controller._core.surfaces import NO_PATCHES
from dadee_core._base.types import Array, Pose

_STILL = 0.35  # s in which even a slow walker has left a patch's place
_KEPT = 1.0  # s for which a patch that has stood still may be out of sight


def is_still(patches: Array) -> Array:
    return np.asarray(patches["last"] - patches["first"] > _STILL)


def with_scan(known: Array, scan: Array, pose: Pose, time: float) -> Array:
    """The landmarks after one more scan. A new patch that continues a still one is still too."""
    new, known = scan.copy(), known.copy()
    new["centre"], new["first"], new["last"] = from_body_frame(scan["centre"], pose), time, time
    new["normal"] *= cmath.rect(1, pose[2])
    if len(known):
        found = partners(known, scan, pose)
        fits = found["weight"] > 0.5
        known["last"][found["number"][fits]] = time
        old = known.take(found["number"])
        new["first"][fits] = old["first"][fits]
        goes_on = is_still(old) & (np.abs(new["centre"] - old["centre"]) > new["reach"])
        new = new.compress(~fits | goes_on)
    kept = known.compress(time - known["last"] <= _KEPT * is_still(known))
    return by_x(np.concatenate([kept, new], dtype=NO_PATCHES.dtype))
