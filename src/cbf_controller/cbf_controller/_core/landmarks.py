"""The patches that one sensor has lately seen, each as it was when it was first seen.

A patch has stood still if scan after scan has found it in that place. Only such patches are
matched, so people do not carry the robot along.
"""

import numpy as np

from cbf_controller._core.matching import partners
from cbf_controller._core.surfaces import NO_SURFACES, Surfaces
from dadee_core._base.types import Pose
from dadee_core._geometry.planar import Placement

_STILL = 0.35  # s in which even a slow walker has left a patch's place
_KEPT = 1.0  # s for which a patch that has stood still may be out of sight


class Landmarks:
    def __init__(self) -> None:
        self.patches = self.still = NO_SURFACES
        self._first = self._last = np.zeros(0)  # when each was seen

    def add(self, scan: Surfaces, pose: Pose, time: float) -> None:
        """A new patch that continues a still one is still too."""
        placed = scan.placed(Placement(complex(*pose[:2]), pose[2]))
        found = partners(self.patches, scan, pose)
        is_known, known = found >= 0, found[found >= 0]
        first, is_new = np.full(len(scan), time), ~is_known
        first[is_known], self._last[known] = self._first[known], time
        is_still = self._last - self._first > _STILL
        apart = np.abs(placed.centres[is_known] - self.patches.centres[known])
        is_new[is_known] = is_still[known] & (apart > placed.reaches[is_known])
        is_kept = time - self._last <= _KEPT * is_still
        self.patches = self.patches[is_kept] + placed[is_new]
        self._first = np.append(self._first[is_kept], first[is_new])
        self._last = np.append(self._last[is_kept], np.full(is_new.sum(), time))
        self.still = self.patches[self._last - self._first > _STILL]

    def still_or_walls(self) -> Surfaces:
        return self.patches[self.patches.on_wall | (self._last - self._first > _STILL)]
