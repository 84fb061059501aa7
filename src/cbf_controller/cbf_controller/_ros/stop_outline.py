"""The forecast stop as shapes to draw, for the markers and the run's log. It imports no ROS."""

import cmath
import math
from typing import NamedTuple

from cbf_controller.decision import Decision
from dadee_core._types import Pose

Size = tuple[float, float]  # length and width


class StopOutline(NamedTuple):
    """The members' mean pose at rest, and how far their spread reaches beyond its footprint."""

    x: float
    y: float
    yaw: float
    front: float  # m
    rear: float
    left: float
    right: float

    def corners(self, size: Size) -> list[complex]:
        """Of the spread, as a closed line."""
        length, width = size[0] + self.front + self.rear, size[1] + self.left + self.right
        shift = complex(self.front - self.rear, self.left - self.right) / 2
        middle = complex(self.x, self.y) + shift * cmath.rect(1, self.yaw)
        return rectangle((middle.real, middle.imag, self.yaw), (length, width))


def rectangle(pose: Pose, size: Size) -> list[complex]:
    """As a closed line."""
    place, heading = complex(pose[0], pose[1]), cmath.rect(0.5, pose[2])
    signs = (1, 1), (-1, 1), (-1, -1), (1, -1), (1, 1)
    return [place + heading * complex(x * size[0], y * size[1]) for x, y in signs]


def resting_poses(decision: Decision) -> list[Pose]:
    values = decision.stop_poses
    return list(zip(values[::3], values[1::3], values[2::3], strict=False))


def stop_outline(decision: Decision, size: Size) -> StopOutline | None:
    """The box round every member's footprint at rest, widened by c deviations.

    None for a step that made no forecast.
    """
    poses, numbers = resting_poses(decision), (*decision.stop_poses, *(decision.pose or ()))
    if not (poses and decision.pose and math.isfinite(sum(numbers))):
        return None
    x, y, yaw = (sum(part) / len(poses) for part in zip(*poses, strict=True))
    back = cmath.rect(1, -yaw)
    seen = [(c - complex(x, y)) * back for pose in poses for c in rectangle(pose, size)[:4]]
    along, across = [corner.real for corner in seen], [corner.imag for corner in seen]
    # The deviations are in the frame in which the stop began. That of the yaw moves the corners.
    forward, lateral, swing = (decision.deviation_factor * d for d in decision.stop_deviations)
    turn, length, width = cmath.rect(1, yaw - decision.pose[2]), size[0] / 2, size[1] / 2
    longer = math.hypot(forward * turn.real, lateral * turn.imag, swing * width) - length
    wider = math.hypot(forward * turn.imag, lateral * turn.real, swing * length) - width
    reach = longer + max(along), longer - min(along), wider + max(across), wider - min(across)
    return StopOutline(x, y, yaw, *reach)
