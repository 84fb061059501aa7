"""The Husky's odometry as ROS's diff_drive_controller works it out: arcs between readings."""

from dadee_core._base.types import Pose, Velocity
from dadee_core._geometry.planar import advance
from husky_pybullet_sim._body.physics import Physics


class WheelOdometry:
    """It starts at the true pose, so that its frame starts as the world file's."""

    def __init__(self, physics: Physics) -> None:
        self._physics, self._pose = physics, physics.pose()
        self._time, self._travel = 0.0, physics.wheel_travel()

    def read(self, time: float) -> tuple[Pose, Velocity]:
        travel, gap = self._physics.wheel_travel(), time - self._time
        velocity = (travel[0] - self._travel[0]) / gap, 0.0, (travel[1] - self._travel[1]) / gap
        self._pose = advance(self._pose, velocity, gap)
        self._time, self._travel = time, travel
        return self._pose, velocity
