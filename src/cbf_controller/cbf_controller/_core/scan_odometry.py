"""The robot's path by one range sensor, with the odometry filling in where that cannot tell.

Each scan is matched to a key scan, from the odometry's guess, and a Kalman filter weighs the two.
A key scan holds only what stood still between two scans, so people do not carry the robot along.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from cbf_controller._core.agreement import Agreement
from cbf_controller._core.matching import Match, match, unmoved
from cbf_controller._core.surfaces import Surfaces
from dadee_core._base.types import Array, Pose, Velocity
from dadee_core._dynamics.history import PoseTrack
from dadee_core._dynamics.motion import ARM
from dadee_core._geometry.planar import Placement, advance, velocity_between

_KEY_DISTANCE = 1.0  # m from the key scan at which a new one is taken
_KEY_OVERLAP = 0.7  # of the patches that stand still: if fewer fit it, too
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
        self._key = self._last_scan = Surfaces(*np.zeros((3, 0), complex))
        self._key_place = 0j
        self._covariance, self._unmeasured = np.zeros((3, 3)), np.eye(3)
        self._sightings: deque[_Sighting] = deque(maxlen=4)

    def pose_at(self, time: float) -> Pose:
        """From the latest estimate, by the odometry."""
        if not self.latest:
            return self._odometry.carried_to(time)
        return advance(self.latest.pose, self._velocities(time)[0], time - self.latest.time)

    def _velocities(self, time: float) -> tuple[Velocity, Velocity]:
        """The body's and the odometry's, since the latest estimate."""
        assert self.latest
        then, elapsed = self.latest.time, time - self.latest.time
        if abs(elapsed) < 1e-6:
            return _STILL, _STILL
        start, end = self._odometry.carried_to(then), self._odometry.carried_to(time)
        wheels, between = (
            velocity_between(start, end, elapsed),
            (elapsed + self.latest.duration) / 2,
        )
        return self.agreement.body_velocity(self.latest.velocity, wheels, between), wheels

    def add(self, stamp: float, scan: Surfaces | None) -> Estimate:
        """Move on to a scan. Without one, or if it fits nothing, the odometry's guess stands."""
        time = stamp - self.agreement.lateness
        guess = self.pose_at(time)
        found = match(self._key, scan, guess) if scan else None
        fitting = found.fitting if found else 0.0
        if scan and fitting < _LITTLE * len(scan):
            found = self._match_again(time, scan, fitting) or found
        self.latest = self._weigh(time, guess, found) if self.latest else Estimate(time, guess)
        self._learn(stamp, found)
        if scan:
            self._renew_key(scan, self.latest.pose, fitting)
        return self.latest

    def _match_again(self, time: float, scan: Surfaces, fitting: float) -> Match | None:
        """The guess may have been far off, so try the last scan and the last velocity."""
        if not self.latest:
            return None
        guess = advance(self.latest.pose, self.latest.velocity, time - self.latest.time)
        found = match(self._last_scan, scan, guess)
        return found if found and _LITTLE * found.fitting > fitting else None

    def _guess_errors(self, time: float) -> Array:
        """Of the guessed velocity: what the odometry has shown, and all that is taken for slip."""
        (body, wheels), agreement = self._velocities(time), self.agreement
        motion = math.hypot(*body[:2]) + ARM * abs(body[2])
        slip = np.abs(body - agreement.scales * wheels)
        return np.asarray(agreement.errors * motion + slip + _LEAST_ERROR)

    def _weigh(self, time: float, guess: Pose, found: Match | None) -> Estimate:
        assert self.latest
        duration, turned = time - self.latest.time, _turned(guess[2])
        guessed = turned * self._guess_errors(time) ** 2 @ turned.T
        self._covariance += guessed * duration**2
        pose, unmeasured, noise = guess, np.eye(3), np.zeros((3, 3))
        if found:
            pose, unmeasured, noise = (
                self._correct(guess, found),
                found.unmeasured,
                found.covariance,
            )
        # A motion is measured only if the poses at both of its ends are.
        ends = [turned.T @ one @ turned for one in (unmeasured, self._unmeasured)]
        self._unmeasured, blind = unmeasured, max(ends, key=np.trace)
        variances = np.diag(
            blind @ turned.T @ guessed @ turned @ blind.T + turned.T @ noise @ turned
        )
        forward, lateral, turn = np.sqrt(np.abs(variances)).tolist()
        measured = tuple((np.abs(np.diag(blind)) < _SLIGHT).tolist())
        velocity = velocity_between(self.latest.pose, pose, duration)
        return Estimate(time, pose, duration, velocity, (forward, lateral, turn), measured)

    def _correct(self, guess: Pose, found: Match) -> Pose:
        change, covariance = np.subtract(found.pose, guess), self._covariance
        weight = np.linalg.solve(np.eye(3) + found.information @ covariance, found.information)
        if change @ weight @ change > _SURPRISE**2:
            gain = np.eye(3) - found.unmeasured
            self._covariance = found.covariance + found.unmeasured @ covariance @ found.unmeasured.T
        else:
            gain = covariance @ weight
            self._covariance = covariance - gain @ covariance
        x, y, yaw = (guess + gain @ change).tolist()
        return x, y, yaw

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

    def _renew_key(self, scan: Surfaces, pose: Pose, fitting: float) -> None:
        place, still = complex(*pose[:2]), unmoved(self._last_scan, scan, pose)
        if abs(place - self._key_place) > _KEY_DISTANCE or fitting < _KEY_OVERLAP * len(still):
            self._key, self._key_place = still, place
        self._last_scan = scan.placed(Placement(place, pose[2]))
