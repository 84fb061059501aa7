"""How the body moves, in a steady frame: by the scans where there are any, else by the odometry.

Every range sensor is matched on its own, and one of them leads. The steady poses have the stamps
of the odometry. Those after the leader's last scan are guesses, which its next scan corrects; then
they are settled.
"""

import cmath
import math
from bisect import bisect_right
from collections import deque

import numpy as np

from cbf_controller._core.agreement import IN_METRES, Agreement
from cbf_controller._core.jumps import Jumps
from cbf_controller._core.scan_odometry import Estimate, ScanOdometry
from cbf_controller._core.surfaces import NO_PATCHES
from dadee_core._base.types import Array, Pose
from dadee_core._dynamics.history import PoseTrack
from dadee_core._dynamics.motion import SLOW, STEP
from dadee_core._geometry.planar import Placement
from dadee_core.odometry import MeasuredPose
from dadee_core.settings import ControllerSettings

_LEAST_INTERVAL = 0.06  # s between two matches of a sensor; faster ones only add noise
_PATIENCE = 1.0  # s for which a leader may fail to measure before another takes over
_MEASURED = 0.003  # of a motion that the scans have measured, by which that may be wrong
_MOST_SENSORS, _MOST_UNREAD = 16, 10_000
Name = tuple[str, str]  # a sensor's topic and frame
_EXACT = (0.0, 0.0, 0.0)


def _placement(source: Pose, target: Pose) -> Placement:
    """As `Placement.between`, but it keeps whole turns."""
    yaw = target[2] - source[2]
    return Placement(complex(*target[:2]) - cmath.rect(1, yaw) * complex(*source[:2]), yaw)


class Motion:
    def __init__(self, settings: ControllerSettings) -> None:
        limits = settings.max_speed, settings.max_turn_rate
        self.odometry = PoseTrack(settings.odometry_timeout, *limits)
        self.poses = PoseTrack(math.inf, math.inf, math.inf)  # in the steady frame
        self._matches = settings.scan_matching
        self._timeout = max(settings.scan_timeout, settings.cloud_timeout)
        self._sensors: dict[Name, ScanOdometry] = {}
        self._leader: ScanOdometry | None = None
        self._unread: deque[MeasuredPose] = deque(maxlen=_MOST_UNREAD)
        self.restart()

    def restart(self) -> None:
        """The next pose begins a new steady frame. What the odometry has shown is kept."""
        self.odometry.clear()
        self._unread.clear()
        self.jumps = Jumps(self.odometry)
        self.correction = Placement()  # from the odometry's frame to the steady one, as of now
        self._begin_run(-math.inf)

    def _begin_run(self, stamp: float) -> None:
        self.poses.clear()
        for sensor in self._sensors.values():
            sensor.restart()
        self._placement = self.correction  # from the leader's frame to the steady one
        self.settled = stamp - 1e-6  # the time up to which the poses will not change again
        self.measured_since = [stamp, stamp]  # without a break: the travel forward, and the turn
        self.disputed_at = -math.inf  # when the leader last went against the odometry
        self._led_at = stamp  # when the leader last measured every direction

    def add_pose(self, stamp: float, pose: Pose) -> str:
        """Take the odometry. Returns why its run was broken, or "" if it was not."""
        fault, odometry = self.odometry.add(stamp, pose), self.odometry
        if not odometry.times:
            self.poses.clear()
        if not odometry.times or odometry.times[-1] != stamp or self.poses.times[-1:] == [stamp]:
            return fault
        if len(odometry.times) == 1:
            self.correction = self.jumps.after_break(stamp, pose, self.correction)
            self._begin_run(stamp)
        self.jumps.last = stamp, odometry.poses[-1]
        self.poses.add(stamp, self._guess(stamp))
        self.correction = _placement(odometry.poses[-1], self.poses.poses[-1])
        leader = self._leader
        if not (leader and leader.latest):
            self._settle(Estimate(stamp, pose))
        elif stamp - leader.agreement.lateness - leader.latest.time > self._timeout + STEP:
            self._settle(leader.add(stamp - self._timeout, NO_PATCHES))
        return fault

    def _guess(self, time: float) -> Pose:
        pose = self._leader.pose_at(time) if self._leader else self.odometry.carried_to(time)
        return self._placement.pose(pose)

    def pose_at(self, time: float) -> Pose:
        return self.poses.carried_to(time) if time < self.settled - 1e-6 else self._guess(time)

    def add_scan(self, name: Name, stamp: float, scan: Array, is_lidar: bool) -> None:
        """Take what a sensor shows. The odometry must have been running for a moment."""
        if not self._matches:
            return
        if name not in self._sensors:
            if len(self._sensors) >= _MOST_SENSORS:
                return
            self._sensors[name] = ScanOdometry(self.odometry)
        sensor = self._sensors[name]
        time = stamp - sensor.agreement.lateness
        if sensor.latest and time - sensor.latest.time < _LEAST_INTERVAL:
            return
        is_first_lidar = is_lidar and not sensor.latest and self._leader is not sensor
        has_failed = (
            time - self._led_at > _PATIENCE and sensor.latest and all(sensor.latest.measured)
        )
        if not self._leader or is_first_lidar or (has_failed and self._leader is not sensor):
            self._lead_by(sensor)
        if sensor is self._leader:
            guess = self._guess(time)
            estimate = sensor.add(stamp, scan)
            self._spread(guess, estimate)
            self._settle(estimate)
        else:
            sensor.add(stamp, scan)

    def _lead_by(self, sensor: ScanOdometry) -> None:
        newest = self.poses.times[-1]
        self._leader, self._led_at = sensor, newest
        self._placement = _placement(sensor.pose_at(newest), self.poses.poses[-1])

    def _spread(self, guess: Pose, estimate: Estimate) -> None:
        """Correct the guessed poses: evenly up to the scan, and those after it anew."""
        times, poses = self.poses.times, self.poses.poses
        change = [a - b for a, b in zip(self._placement.pose(estimate.pose), guess, strict=True)]
        for index in range(bisect_right(times, self.settled), len(times)):
            if times[index] >= estimate.time:
                poses[index] = self._guess(times[index])
            else:
                share = (times[index] - self.settled) / (estimate.time - self.settled)
                x, y, yaw = (a + share * b for a, b in zip(poses[index], change, strict=True))
                poses[index] = x, y, yaw
        self.correction = _placement(self.odometry.poses[-1], poses[-1])

    def _settle(self, estimate: Estimate) -> None:
        times, poses = self.poses.times, self.poses.poses
        end = min(estimate.time, times[-1])
        for index in range(bisect_right(times, self.settled), bisect_right(times, end)):
            span = min(STEP, times[index] - times[0])
            velocity = self.poses.velocity(times[index] - span, times[index]) if span else _EXACT
            self._unread.append(
                MeasuredPose(times[index], poses[index], velocity, estimate.deviations)
            )
        self.settled = max(self.settled, end)
        if estimate.is_disputed:
            self.disputed_at = end
        if all(estimate.measured):
            self._led_at = estimate.time
        for axis, is_measured in enumerate(estimate.measured[::2]):
            if self._leader and not is_measured:
                self.measured_since[axis] = estimate.time

    def errors(self, ways: Array) -> Array:
        """By which a short motion may be wrong. Both are forward, lateral and yaw: in m and rad."""
        leader = self._leader
        if not (leader and leader.latest):
            return np.asarray(Agreement().doubts * ways)
        latest = leader.latest
        duration = ways @ IN_METRES / max(np.abs(latest.velocity) @ IN_METRES, SLOW)
        guessed = leader.agreement.doubts * ways + np.multiply(latest.deviations, duration)
        return np.where(latest.measured, _MEASURED * ways, guessed)

    def take_settled(self) -> list[MeasuredPose]:
        """Those since the last call."""
        settled = list(self._unread)
        self._unread.clear()
        return settled

    def lateness(self, name: Name) -> float:
        """The s by which a sensor's stamps have been found to be late."""
        return self._sensors[name].agreement.lateness if name in self._sensors else 0.0

    def forget_sensors(self) -> None:
        """They may have been moved or mended, so what they have shown does not hold."""
        self._sensors, self._leader, self._placement = {}, None, self.correction

    def wrong_way(self) -> tuple[Name, str] | None:
        """A sensor that contradicts the odometry's direction, and how it does."""
        for name, sensor in self._sensors.items():
            if how := sensor.agreement.wrong_way:
                return name, how
        return None

    def in_words(self) -> str:
        """How good the odometry is."""
        if self._leader:
            return self._leader.agreement.in_words()
        cause = "no range sensor has been heard" if self._matches else "scan_matching is off"
        return f"not checked, since {cause}: the odometry is all there is"
