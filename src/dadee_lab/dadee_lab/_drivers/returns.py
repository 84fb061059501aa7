"""What a scan or a cloud hit, as complex points in the base frame."""

import math

import numpy as np

from dadee_core._base.types import Array
from dadee_core.scan import Cloud, Mount, Scan
from dadee_core.settings import ControllerSettings


def _placed(points: Array, mount: Mount) -> Array:
    matrix = mount._matrix()
    return points @ matrix[:, :3].T + matrix[:, 3]


def scan_returns(scan: Scan, mount: Mount | None, settings: ControllerSettings) -> Array:
    """Without a mount the lidar is at `scan_pose`."""
    x, y, yaw = settings.scan_pose
    mount = mount or Mount(x, y, roll=math.pi * settings.scan_inverted, yaw=yaw)
    ranges = np.asarray(scan.ranges, float)
    hit = np.isfinite(ranges) & (ranges > 0)
    hit &= (ranges >= scan.range_min) & (ranges <= scan.range_max)
    angles = scan.angle_min + scan.angle_increment * np.flatnonzero(hit)
    beams = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(len(angles))])
    points = _placed(ranges[hit, None] * beams, mount)
    return points[:, 0] + 1j * points[:, 1]


def cloud_returns(cloud: Cloud, mount: Mount, settings: ControllerSettings) -> Array:
    """Those between the `obstacle_heights`."""
    points = np.asarray(cloud.points, float).reshape(-1, 3)
    points = _placed(points[np.isfinite(points).all(axis=1)], mount)
    low, high = settings.obstacle_heights
    points = points[(points[:, 2] >= low) & (points[:, 2] <= high)]
    return points[:, 0] + 1j * points[:, 1]
