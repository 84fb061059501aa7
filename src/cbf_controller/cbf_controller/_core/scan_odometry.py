"""The robot's path by one range sensor, with the odometry filling in where that cannot tell.

Each scan is matched to what has stood still in the scans before it. The match starts from the
odometry's guess, and a Kalman filter weighs the two.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from cbf_controller._core.agreement import Agreement
from cbf_controller._core.landmarks import is_still, with_scan
from cbf_controller._core.matching import Match, match, turned
from cbf_controller._core.surfaces import NO_PATCHES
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
    wheels: Pose = _STILL  # the odometry's pose, as far as that was known then
    duration: float = 0.0  # s since the estimate before
    velocity: Velocity = _STILL  # in that time
    deviations: Velocity = _STILL  # of the travel in one second of such motion
    measured: tuple[bool, ...] = (False, False, False)  # by the scans: forward, lateral, yaw
    is_disputed: bool = False  # the scans and the odometry go opposite ways; either may be wrong


class _Sighting(NamedTuple):
    """A match, as it was before it was weighed."""

    stamp: float
    pose: Pose
    measured: tuple[bool, ...]


class ScanOdometry:
    """Its frame is the odometry's at the first scan."""

    def __init__(self, odometry: PoseTrack) -> None:
        self._odometry, self.agreement = odometry, Agreement()
        self.restart()

    def restart(self) -> None:
        """Forget the surroundings and the pose, but not what the odometry has shown."""
        self.latest: Estimate | None = None
        self._landmarks = NO_PATCHES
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
        wheels = velocity_between(last.wheels, self._odometry.carried_to(time), elapsed)
        between = (elapsed + last.duration) / 2
        return self.agreement.body_velocity(last.velocity, wheels, between), wheels

    def add(self, stamp: float, scan: Array) -> Estimate:
        """Move on to a scan. If it is empty or fits nothing, the odometry's guess stands."""
        time, last = stamp - self.agreement.lateness, self.latest
        guess = self.pose_at(time)
        found = self._match(last, time, scan, guess) if last else None
        latest = self._weigh(last, time, guess, found) if last else Estimate(time, guess)
        self.latest = latest = latest._replace(wheels=self._odometry.carried_to(time))
        self._learn(stamp, found, latest)
        if len(scan):
            self._landmarks = with_scan(self._landmarks, scan, latest.pose, time)
        return latest

    def _match(self, last: Estimate, time: float, scan: Array, guess: Pose) -> Match | None:
        """Against what has stood still. If that loses the pose, newer patches are tried too.

        Those are walls, or any while the pose was measured in full: small things look different
        before they count as still, to a robot that passes fast. They are tried from where the
        wheels say to where the body would coast, and believed if most of them fit.
        """
        known, was_whole = self._landmarks, not self._unmeasured.any()
        found = match(known.compress(is_still(known)), scan, guess)
        if (
            found
            and found.fitting > _LITTLE * len(scan)
            and not (was_whole and found.unmeasured.any())
        ):
            return found
        known = known.compress(is_still(known) | known["on_wall"] | was_whole)
        wheels = self.agreement.scales * self._velocities(last, time)[1]
        for share in (0.0, 0.5, 1.0):
            velocity = wheels + share * (last.velocity - wheels)
            other = match(known, scan, advance(last.pose, tuple(velocity), time - last.time))
            if other and other.fitting > (1 - _LITTLE) * min(len(known), len(scan)):
                return other
        return found

    def _guess_variances(self, last: Estimate, time: float) -> Array:
        """Of the guessed velocity: what the odometry has shown, and all that is taken for slip."""
        (body, wheels), agreement = self._velocities(last, time), self.agreement
        motion = math.hypot(*body[:2]) + ARM * abs(body[2])
        slip = np.abs(body - agreement.scales * wheels)
        return np.diag((agreement.errors * motion + slip + _LEAST_ERROR) ** 2)

    def _weigh(self, last: Estimate, time: float, guess: Pose, found: Match | None) -> Estimate:
        duration, axes = time - last.time, turned(guess[2])
        variances = self._guess_variances(last, time)
        self._covariance += axes @ variances @ axes.T * duration**2
        pose, unmeasured, noise = guess, np.eye(3), np.zeros((3, 3))
        if found:
            change, unmeasured = np.subtract(found.pose, guess), found.unmeasured
            pose = tuple((guess + self._gain(change, found) @ change).tolist())
            noise = found.covariance
        # A motion is measured only if the poses at both of its ends are.
        blind = axes.T @ max(unmeasured, self._unmeasured, key=np.trace) @ axes
        self._unmeasured = unmeasured
        errors = np.diag(blind @ variances @ blind.T + axes.T @ noise @ axes)
        velocity = velocity_between(last.pose, pose, duration)
        wheels = self._velocities(last, time)[1]
        if is_disputed := self.agreement.contradicts(time, velocity, wheels):
            errors = errors + np.subtract(velocity, wheels) ** 2
        return Estimate(
            time=time,
            pose=pose,
            duration=duration,
            velocity=velocity,
            deviations=tuple(np.sqrt(np.abs(errors)).tolist()),
            measured=tuple((np.abs(np.diag(blind)) < _SLIGHT).tolist()),
            is_disputed=is_disputed,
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

    def _learn(self, stamp: float, found: Match | None, latest: Estimate) -> None:
        """From the scans before the last, since the odometry may not yet have reached this one."""
        sightings = self._sightings
        if not found:
            sightings.clear()
            return
        sightings.append(_Sighting(stamp, found.pose, latest.measured))
        if len(sightings) == sightings.maxlen:
            first, start, end, _ = sightings
            before = velocity_between(first.pose, start.pose, start.stamp - first.stamp)
            body = velocity_between(start.pose, end.pose, end.stamp - start.stamp)
            measured = np.logical_and(start.measured, end.measured)
            self.agreement.learn(self._odometry, (start.stamp, end.stamp), body, before, measured)
