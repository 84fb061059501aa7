"""Whether the odometry goes on in the same frame after a break.

If not, either its pose was corrected, or it slipped or started anew. Nothing here can tell which,
so a world file that is fixed in its frame may be out of place.
"""

import math

from dadee_core._base.types import Pose
from dadee_core._dynamics.history import JUMP, PoseTrack
from dadee_core._geometry.planar import Placement, wrap_angle


class Jumps:
    def __init__(self, odometry: PoseTrack) -> None:
        self._odometry = odometry
        self.last: tuple[float, Pose] | None = None  # the odometry's latest
        self.count = 0  # of the frames that have been left
        self.accept()

    def accept(self) -> None:
        """Take the odometry's present frame for the world's."""
        self._unjumped, self.doubt = Placement(), ""  # the first leads to the frame before any jump

    def after_break(self, stamp: float, pose: Pose, correction: Placement) -> Placement:
        """Take the first pose of a run. The steady frame's correction holds across a mere gap."""
        then, before = self.last or (stamp, pose)
        has_restarted = max(map(abs, pose)) < JUMP < math.dist(pose, before)
        if stamp >= then and not (
            has_restarted or self._odometry.is_jump(before, pose, stamp - then)
        ):
            return Placement.between(before, correction.pose(before))  # without its whole turns
        expected, self.count = self._unjumped.pose(correction.pose(before)), self.count + 1
        is_back = self.doubt and not self._odometry.is_jump(expected, pose, stamp - then)
        if is_back or stamp < then:  # or a simulation has begun again
            self.accept()
        else:
            self._unjumped = Placement.between(pose, expected)
            self.doubt = (
                f"the odometry jumped by {math.dist(pose[:2], expected[:2]):.3g} m and "
                f"{abs(wrap_angle(pose[2] - expected[2])):.3g} rad, so the world file may be out "
                "of place; if the new pose is right, activate the controller again"
            )
        return Placement()
