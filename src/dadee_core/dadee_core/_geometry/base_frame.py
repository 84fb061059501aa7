"""Odometry of a sensor, such as a tracking camera, turned into the pose of the base frame."""

import math
from typing import Any

import numpy as np

from dadee_core._base.types import Pose
from dadee_core._geometry.frames import Frames, frame_name, pose_matrix
from dadee_core._geometry.planar import planar_pose
from dadee_core.errors import DataError

_USUAL = ("base_link", "base_footprint")  # by REP 105 and 120, with or without a prefix


def _is_usual(frame: str) -> bool:
    return frame.endswith(_USUAL)


def base_pose(odometry: Any, frames: Frames, base_frame: str) -> tuple[str, Pose]:
    """The base frame's name, and its pose by a nav_msgs/Odometry.

    `base_frame` may be empty, for the usual one. A `DataError` says that tf lacks the link.
    """
    base = frame_name(base_frame)
    child = frame_name(odometry.child_frame_id) or base or _USUAL[0]
    if child == base or (not base and _is_usual(child)):
        return child, planar_pose(odometry.pose.pose)
    stamp = odometry.header.stamp.sec + odometry.header.stamp.nanosec / 1e9
    # In a tf that several robots share, the base frame is the one nearest to the child.
    candidates = [base] if base else filter(_is_usual, frames.nearest_first(child))
    for name in candidates:
        if link := frames.lookup(child, name, stamp):
            with np.errstate(all="ignore"):  # a pose that is not finite is refused later
                (cos, _, _, x), (sin, _, _, y) = (pose_matrix(odometry.pose.pose) @ link.matrix)[:2]
            return name, (float(x), float(y), math.atan2(sin, cos))
    raise DataError(
        f"tf does not link the odometry's frame '{child}' to '{base or _USUAL[0]}'; publish that, "
        f"or set outline_frame to '{child}' if the outline is round it"
    )
