"""How the body moved, as the controller measures it against the surroundings."""

from typing import NamedTuple

from dadee_core._base.types import Pose, Velocity

_GUESS = 0.1  # m or rad of error in one second, beyond which a motion teaches nothing


class MeasuredPose(NamedTuple):
    stamp: float
    pose: Pose  # in the steady frame, which starts as the odometry's and does not drift with it
    velocity: Velocity
    deviations: Velocity  # of the forward, lateral and yaw travel in one second of such motion

    @property
    def is_guess(self) -> bool:
        """Whether the scans could not tell, and the odometry is known to be poor."""
        return max(self.deviations) > _GUESS
