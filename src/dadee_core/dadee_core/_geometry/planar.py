"""Rigid motion in the plane."""

import cmath
import math
from typing import Any, NamedTuple

from dadee_core._base.types import Pose, Velocity


def clip(value: float, low: float, high: float) -> float:
    """Several times faster than `min` and `max`, which counts in a control step."""
    return low if value < low else high if value > high else value


def wrap_angle(angle: float) -> float:
    """Return the same direction within [-π, π]."""
    return math.remainder(angle, math.tau)


def _chord_factor(turn: float) -> complex:
    """An arc's chord over its length, in the frame of the arc's start."""
    half = turn / 2
    return cmath.rect(math.sin(half) / half if half else 1.0, half)


def advance(pose: Pose, velocity: Velocity, duration: float) -> Pose:
    """Return the pose after moving at a constant body-frame velocity."""
    turn = velocity[2] * duration
    shift = complex(velocity[0], velocity[1]) * cmath.rect(duration, pose[2]) * _chord_factor(turn)
    return pose[0] + shift.real, pose[1] + shift.imag, pose[2] + turn


def velocity_between(start: Pose, end: Pose, duration: float) -> Velocity:
    """Return the constant body-frame velocity that joins two poses: the inverse of `advance`."""
    turn = wrap_angle(end[2] - start[2])
    shift = complex(end[0] - start[0], end[1] - start[1])
    linear = shift / (cmath.rect(duration, start[2]) * _chord_factor(turn))
    return linear.real, linear.imag, turn / duration


class Placement(NamedTuple):
    """From one frame to another: a turn about the origin, and then a shift."""

    shift: complex = 0j
    yaw: float = 0.0

    @classmethod
    def between(cls, source: Pose, target: Pose) -> "Placement":
        """The one that takes a pose to another."""
        yaw = wrap_angle(target[2] - source[2])
        return cls(complex(*target[:2]) - cmath.rect(1, yaw) * complex(*source[:2]), yaw)

    def points(self, points: Any) -> Any:
        """For a complex number, or an array of them."""
        return self.shift + cmath.rect(1, self.yaw) * points

    def pose(self, pose: Pose) -> Pose:
        place = self.points(complex(pose[0], pose[1]))
        return place.real, place.imag, pose[2] + self.yaw


def planar_pose(pose: Any) -> Pose:
    """The planar part of a geometry_msgs/Pose. A zero quaternion has no yaw, and gives NaN."""
    q = pose.orientation
    sine = 2 * (q.w * q.z + q.x * q.y)
    cosine = q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z
    yaw = math.atan2(sine, cosine) if sine or cosine else math.nan
    return pose.position.x, pose.position.y, yaw
