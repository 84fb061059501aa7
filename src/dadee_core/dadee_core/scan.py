"""What a range sensor gives, a planar scan or a cloud of points, and where it sits on the robot."""

import math
from typing import Any, NamedTuple

import numpy as np

from dadee_core._base.types import Array
from dadee_core._geometry.point_cloud import points_of


class Scan(NamedTuple):
    """Ranges follow REP 117: −inf is too close, +inf is no return, NaN is invalid."""

    angle_min: float  # rad, of the first beam in the lidar's frame
    angle_increment: float  # rad
    range_min: float  # m
    range_max: float  # m
    ranges: Array  # (beams,) m

    @classmethod
    def _from_message(cls, message: Any) -> "Scan":
        """From a live message or a recorded one."""
        return cls(*(getattr(message, name) for name in cls._fields))


class Cloud(NamedTuple):
    """The points of a depth camera or a 3D lidar, the floor's too. Those with a NaN are skipped."""

    points: Array  # (n, 3) m, in the sensor's frame

    @classmethod
    def _from_message(cls, message: Any) -> "Cloud":
        """From a sensor_msgs/PointCloud2. A `DataError` says why it cannot be read."""
        return cls(points_of(message))


class Mount(NamedTuple):
    """A sensor's pose, as in a URDF. x and y are from the base frame, and z from the floor."""

    x: float = 0.0  # m
    y: float = 0.0
    z: float = 0.0
    roll: float = 0.0  # rad; π for a lidar that is upside down
    pitch: float = 0.0  # positive for one that looks down
    yaw: float = 0.0

    def _matrix(self) -> Array:
        """(3, 4), from the sensor's frame to the robot's."""
        (cr, sr), (cp, sp), (cy, sy) = ((math.cos(a), math.sin(a)) for a in self[3:])
        return np.array(
            [
                [cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr, self.x],
                [sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr, self.y],
                [-sp, cp * sr, cp * cr, self.z],
            ]
        )

    @classmethod
    def _from_matrix(cls, matrix: Array) -> "Mount":
        (xx, xy, xz, x), (yx, yy, yz, y), (zx, _, _, z) = matrix[:3].tolist()
        # In this order the roll makes up for any yaw, even when the x axis is upright.
        yaw, pitch = math.atan2(yx, xx), math.atan2(-zx, math.hypot(xx, yx))
        cos, sin = math.cos(yaw), math.sin(yaw)
        return cls(x, y, z, math.atan2(sin * xz - cos * yz, cos * yy - sin * xy), pitch, yaw)
