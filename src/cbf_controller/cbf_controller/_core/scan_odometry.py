"""The robot's path by one range sensor, with the odometry filling in where that cannot tell.

Each scan is matched to what has stood still in the scans before it. The match starts from the
odometry's guess, and a Kalman filter weighs the two.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from cbf_controller._core.agreement import Agreement
from cbf_controller._core.landmarks import Landmarks
from cbf_controller._core.matching import Match, match
from cbf_controller._core.surfaces import Surfaces
from dadee_core._base.types import Array, Pose, Velocity
from dadee_core._dynamics.history import PoseTrack
from dadee_core._dynamics.motion import ARM
from dadee_core._geometry.planar import advance, velocity_between

_LITTLE = 1 / 3  # of a scan's patches; a crowd leaves more than that
_LEAST_ERROR = 0.002  # m/s or rad/s of the odometry, even at rest
_SURPRISE = 3.0  # deviations by which a match may differ from the guess before it alone counts
_SLIGHT = 0.1  # of an axis, that may lie in a direction which is not measured
_STILL = (0.0, 0.0, 0.0)


class Estimate(NamedTuple):
    """As of one scan."""

    time: float  # when it was taken, by the odometry's clock
    pose: Pose
    duration: float = 0.0  # s since the estimate before
    velocity: Velocity = _STILL  # in that time
    deviations: Velocity = _STILL  # of the travel in one second of such motion
    measured: tuple[bool, ...] = (False, False, False)  # by the scans: forward, lateral, yaw


class _Sighting(NamedTuple):
    """A match, as it was before it was weighed."""

    stamp: float
    pose: Pose
    measured: tuple[bool, ...]


def _turned(yaw: float) -> Array:
    cos, sin = math.cos(yaw), math.sin(yaw)
    return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])


class ScanOdometry:
    """Its frame is the odometry's at the first scan."""

    def __init__(self, odometry: PoseTrack) -> None:
        self._odometry, self.agreement = odometry, Agreement()
        self.restart()

    def restart(self) -> None:
        """Forget the surroundings and the pose, but not what the odometry has shown."""
        self.latest: Estimate | None = None
        self._landmarks = Landmarks()
        # The estimate before the latest, the guess from it, and the share of that which was kept.
        self._early: tuple[Estimate, Pose, Array] | None = None
        self._covariance, self._unmeasured = np.zeros((3, 3)), np.eye(3)
        self._sightings: deque[_Sighting] = deque(maxlen=4)

    def pose_at(self, time: float) -> Pose:
        """From the latest estimate, by the odometry."""
        return self._guess(self.latest, time) if self.latest else self._odometry.carried_to(time)

    def _guess(self, last: Estimate, time: float) -> Pose:
        return advance(last.pose, self._velocities(last, time)[0], time - last.time)

    def _velocities(self, last: Estimate, time: float) -> tuple[Velocity, Velocity]:
        """The body's and the odometry's, since an estimate."""
        if abs(elapsed := time - last.time) < 1e-6:
            return _STILL, _STILL
        start, end = self._odometry.carried_to(last.time), self._odometry.carried_to(time)
        wheels, between = velocity_between(start, end, elapsed), (elapsed + last.duration) / 2
        return self.agreement.body_velocity(last.velocity, wheels, between), wheels

    def catch_up(self) -> None:
        """Call it after each pose. A scan that came before its odometry had a poorer guess."""
        if self._early and self.latest and self.latest.time <= self._odometry.times[-1]:
            (last, guess, kept), latest, self._early = self._early, self.latest, None
            change = kept @ np.subtract(self._guess(last, latest.time), guess)
            pose = tuple((latest.pose + change).tolist())
            velocity = velocity_between(last.pose, pose, latest.duration)
            self.latest = latest._replace(pose=pose, velocity=velocity)

    def add(self, stamp: float, scan: Surfaces | None) -> Estimate:
        """Move on to a scan. Without one, or if it fits nothing, the odometry's guess stands."""
        time = stamp - self.agreement.lateness
        guess = self.pose_at(time)
        found = self._match(scan, guess) if scan else None
        fitting = found.fitting if found else 0.0
        if scan and fitting < _LITTLE * len(scan):
            found = self._match_again(time, scan, fitting) or found
        last = self.latest
        self.latest = self._weigh(last, time, guess, found) if last else Estimate(time, guess)
        self._learn(stamp, found)
        if scan:
            self._landmarks.add(scan, self.latest.pose, time)
        return self.latest

    def _match(self, scan: Surfaces, guess: Pose) -> Match | None:
        """Small things look different before they count as still, to a robot that passes fast.

        So a pose that was just measured in full is kept by newer patches too, if most of them fit.
        """
        found = match(self._landmarks.still, scan, guess)
        if self._unmeasured.any() or (found and not found.unmeasured.any()):
            return found
        newer = match(self._landmarks.patches, scan, guess)
        return newer if newer and newer.fitting > (1 - _LITTLE) * len(scan) else found

    def _match_again(self, time: float, scan: Surfaces, fitting: float) -> Match | None:
        """The guess may have been far off, so try others. A wall counts here even if it is new.

        A body whose wheels slip is somewhere from where it would coast to, to where they say.
        """
        if not self.latest:
            return None
        last, known = self.latest, self._landmarks.still_or_walls()
        wheels = self.agreement.scales * self._velocities(last, time)[1]
        for share in (0.0, 0.5, 1.0):
            velocity = wheels + share * (last.velocity - wheels)
            found = match(known, scan, advance(last.pose, tuple(velocity), time - last.time))
            if found and _LITTLE * found.fitting > fitting:
                return found
        return None

    def _guess_variances(self, last: Estimate, time: float) -> Array:
        """Of the guessed velocity: what the odometry has shown, and all that is taken for slip."""
        (body, wheels), agreement = self._velocities(last, time), self.agreement
        motion = math.hypot(*body[:2]) + ARM * abs(body[2])
        slip = np.abs(body - agreement.scales * wheels)
        return np.diag((agreement.errors * motion + slip + _LEAST_ERROR) ** 2)

    def _weigh(self, last: Estimate, time: float, guess: Pose, found: Match | None) -> Estimate:
        duration, turned = time - last.time, _turned(guess[2])
        variances = self._guess_variances(last, time)
        self._covariance += turned @ variances @ turned.T * duration**2
        pose, gain, unmeasured, noise = guess, np.zeros((3, 3)), np.eye(3), np.zeros((3, 3))
        if found:
            change = np.subtract(found.pose, guess)
            gain, unmeasured, noise = self._gain(change, found), found.unmeasured, found.covariance
            pose = tuple((guess + gain @ change).tolist())
        is_early = time > self._odometry.times[-1]
        self._early = (last, guess, np.eye(3) - gain) if is_early else None
        # A motion is measured only if the poses at both of its ends are.
        blind = turned.T @ max(unmeasured, self._unmeasured, key=np.trace) @ turned
        self._unmeasured = unmeasured
        errors = np.diag(blind @ variances @ blind.T + turned.T @ noise @ turned)
        return Estimate(
            time=time,
            pose=pose,
            duration=duration,
            velocity=velocity_between(last.pose, pose, duration),
            deviations=tuple(np.sqrt(np.abs(errors)).tolist()),
            measured=tuple((np.abs(np.diag(blind)) < _SLIGHT).tolist()),
        )

    def _gain(self, change: Array, found: Match) -> Array:
        """The share of a match's change that is believed. The covariance is updated too."""
        covariance, unmeasured = self._covariance, found.unmeasured
        weight = np.linalg.solve(np.eye(3) + found.information @ covariance, found.information)
        if change @ weight @ change > _SURPRISE**2:
            self._covariance = found.covariance + unmeasured @ covariance @ unmeasured.T
            return np.eye(3) - unmeasured
        self._covariance = covariance - covariance @ weight @ covariance
        return np.asarray(covariance @ weight)

    def _learn(self, stamp: float, found: Match | None) -> None:
        """From the scans before the last, since the odometry may not yet have reached this one."""
        sightings = self._sightings
        if not (found and self.latest):
            sightings.clear()
            return
        sightings.append(_Sighting(stamp, found.pose, self.latest.measured))
        if len(sightings) == sightings.maxlen:
            first, start, end, _ = sightings
            before = velocity_between(first.pose, start.pose, start.stamp - first.stamp)
            body = velocity_between(start.pose, end.pose, end.stamp - start.stamp)
            measured = np.logical_and(start.measured, end.measured)
            self.agreement.learn(self._odometry, (start.stamp, end.stamp), body, before, measured)
