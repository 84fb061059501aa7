"""What a jump of the odometry does to a world file that is fixed in its frame.

Either the pose was corrected, and the file lies right; or the odometry slipped or started anew,
and the shapes are where they were before. Nothing here can tell which, so a filter keeps clear of
both. The second place is that of a robot which never jumped at all. A route and its goal can lie
in one place only, so goal mode stops.
"""

import math

from cbf_controller._core.obstacles import Obstacles
from dadee_core._base.types import Pose
from dadee_core._dynamics.history import JUMP, PoseTrack
from dadee_core._geometry.planar import Placement, advance, velocity_between, wrap_angle
from dadee_core.settings import ControllerSettings

_NEW_FRAME = 0.5  # m or rad across a gap in the odometry, beyond which it may have started anew


def _apart(pose: Pose, other: Pose) -> float:
    return max(math.dist(pose[:2], other[:2]), abs(wrap_angle(pose[2] - other[2])))


class Jumps:
    def __init__(
        self, settings: ControllerSettings, obstacles: Obstacles, poses: PoseTrack
    ) -> None:
        """`poses` is the odometry's track, which says what counts as a jump."""
        self._settings, self._obstacles, self._poses = settings, obstacles, poses
        self._last: tuple[float, Pose] | None = None
        self._move: tuple[Pose, Pose, float] | None = None  # the last within a run, and its time
        self._unjumped = Placement()  # from the odometry's frame to the one before any jump
        self.warning = self.fault = ""

    def follow(self, stamp: float, pose: Pose) -> None:
        """Take a pose that continues its run."""
        if self._last and stamp > self._last[0]:
            self._move = self._last[1], pose, stamp - self._last[0]
            self._last = stamp, pose

    def restart(self, stamp: float, pose: Pose, fault: str) -> bool:
        """Take the first pose of a run. Returns whether its frame may be another."""
        last, self._last = self._last, (stamp, pose)
        if last is None:
            return False
        elapsed, before = stamp - last[0], last[1]
        moved = _apart(pose, before) > _NEW_FRAME
        if fault == "clock reset":
            if moved:  # a simulation or a bag has begun again
                self.accept()
        elif fault == "pose jump":
            velocity = velocity_between(*self._move) if self._move else (0.0, 0.0, 0.0)
            self._doubt(advance(before, velocity, elapsed), pose)
        elif self._poses.is_jump(before, pose, abs(elapsed)) or (
            moved and _apart(pose, (0.0, 0.0, 0.0)) < JUMP  # its driver has started again
        ):
            self._doubt(before, pose)
        return moved or fault in ("pose jump", "clock reset")

    def _doubt(self, expected: Pose, pose: Pose) -> None:
        unjumped, known = self._unjumped.pose(expected), self._obstacles
        matters = (known.world.obstacles or known.map) and not self._settings.localization
        if not matters or _apart(unjumped, pose) < JUMP:  # it has jumped back
            self.accept()
            return
        self._unjumped = Placement.between(pose, unjumped)
        doubt = (
            f"the odometry jumped by {math.dist(pose[:2], unjumped[:2]):.3g} m and "
            f"{abs(self._unjumped.yaw):.3g} rad, so the world file may be out of place"
        )
        if self._settings.mode == "filter":
            known.set_double(Placement.between(unjumped, pose))
            self.warning = f"{doubt}; keeping clear of both places"
        else:
            self.fault = f"{doubt}; if the new pose is right, activate the controller again"

    def accept(self) -> None:
        """Take the odometry's present frame for the world's."""
        self._unjumped, self.warning, self.fault = Placement(), "", ""
        self._obstacles.set_double(None)
