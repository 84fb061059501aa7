"""The forecast stop as shapes to draw, for the markers and the run's log. It imports no ROS."""

import cmath
import math
from collections.abc import Iterable
from typing import NamedTuple

from cbf_controller.decision import Decision
from dadee_core._base.types import Pose
from dadee_core._geometry.footprint import Footprint


class StopOutline(NamedTuple):
    """The members' mean pose at rest, and how far their spread reaches beyond its footprint."""

    x: float
    y: float
    yaw: float
    front: float  # m
    rear: float
    left: float
    right: float

    def corners(self, body: Footprint) -> list[complex]:
        """Of the spread, as a closed line."""
        front, rear = body.front + self.front, body.rear - self.rear
        left, right = body.left + self.left, body.right - self.right
        box = (front, left), (rear, left), (rear, right), (front, right)
        return placed(self[:3], [complex(*corner) for corner in box])


def placed(pose: Pose, corners: Iterable[complex]) -> list[complex]:
    """An outline at a pose, as a closed line."""
    place, heading = complex(pose[0], pose[1]), cmath.rect(1, pose[2])
    line = [place + heading * complex(corner) for corner in corners]
    return [*line, line[0]]


def resting_poses(decision: Decision) -> list[Pose]:
    values = decision.stop_poses
    return list(zip(values[::3], values[1::3], values[2::3], strict=False))


def stop_outline(decision: Decision, body: Footprint) -> StopOutline | None:
    """The box round every member's footprint at rest, widened by c deviations.

    None for a step that made no forecast.
    """
    poses, numbers = resting_poses(decision), (*decision.stop_poses, *(decision.pose or ()))
    if not (poses and decision.pose and math.isfinite(sum(numbers))):
        return None
    x, y, yaw = (sum(part) / len(poses) for part in zip(*poses, strict=True))
    back = cmath.rect(1, -yaw)
    seen = [(c - complex(x, y)) * back for pose in poses for c in placed(pose, body.corners)]
    along, across = [corner.real for corner in seen], [corner.imag for corner in seen]
    # The deviations are in the frame in which the stop began. That of the yaw moves the corners.
    forward, lateral, swing = (decision.deviation_factor * d for d in decision.stop_deviations)
    turn, (length, width) = cmath.rect(1, yaw - decision.pose[2]), body.centred_size
    longer = math.hypot(forward * turn.real, lateral * turn.imag, swing * width / 2)
    wider = math.hypot(forward * turn.imag, lateral * turn.real, swing * length / 2)
    ends = longer + max(along) - body.front, longer + body.rear - min(along)
    sides = wider + max(across) - body.left, wider + body.right - min(across)
    return StopOutline(x, y, yaw, *ends, *sides)
