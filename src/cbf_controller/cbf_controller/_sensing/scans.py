"""What the lidar has shown: points in the odometry's frame, and the sides that it cannot see.

_kernel/scan.c reads the beams. However many there are, at most 360 points come of them. As many
again may mark the edges of shadows, so that no stop leads into what an obstacle hides.
"""

import math
from typing import NamedTuple

import numpy as np

from cbf_controller._kernel import arithmetic
from cbf_controller._sensing.obstacles import NO_POINTS
from cbf_controller._sensing.scene import Scene
from dadee_core._planar import Placement
from dadee_core._types import Pose
from dadee_core.scan import Scan

_MOST_POINTS = 720


class Blindness(NamedTuple):
    ahead: bool = False
    behind: bool = False
    anywhere: bool = False
    behind_right: bool = False
    behind_left: bool = False
    ahead_right: bool = False
    ahead_left: bool = False

    def in_bend(self, v: float, w: float) -> bool:
        """Whether the side to which an arc leads is blind."""
        return self[3 + 2 * (v > 0) + (v * w > 0)]


_BLINDNESS = [Blindness(*(bool(bits >> at & 1) for at in range(7))) for bits in range(2**7)]


def scan_fault(scan: Scan) -> str:
    """Why a scan cannot be read, or "" if it can."""
    if np.ndim(scan.ranges) != 1 or len(scan.ranges) < 2:
        return "it has no beams to speak of"
    if not (abs(scan.angle_min) <= 2 * math.tau and 0 < abs(scan.angle_increment) <= math.pi):
        return f"its angles start at {scan.angle_min:g} rad and go by {scan.angle_increment:g}"
    if (field := abs(scan.angle_increment) * (len(scan.ranges) - 1)) > 1.5 * math.tau:
        return f"its beams span {field:.3g} rad; its angles may be in degrees"
    if not 0 <= scan.range_min < scan.range_max:
        return f"its range_min is {scan.range_min:g} and its range_max {scan.range_max:g}"
    return ""


class Scans:
    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self.clear()

    def clear(self) -> None:
        self.points, self.blind = NO_POINTS, Blindness()
        self._returns = NO_POINTS
        self.stamp: float | None = None

    def add(self, stamp: float, scan: Scan, pose: Pose, later: Pose) -> None:
        """The scan must be free of a `scan_fault`.

        `pose` is the odometry's at the stamp, and `later` when the sweep ended at the latest. A
        scan may come late because it was taken beam by beam, or because it was held up on its way.
        So each return counts in both places.
        """
        moved = Placement.between(pose, (0.0, 0.0, 0.0)).points(complex(*later[:2]))
        settings = self._scene.settings
        lidar = (
            settings.scan_pose,
            -1.0 if settings.scan_inverted else 1.0,
            *self._scene.half_body,
            min(settings.scan_padding, settings.margin / 2),
            math.radians(settings.blind_angle),
            settings.scan_zero == "clear",
        )
        ranges, cloud = np.ascontiguousarray(scan.ranges, float), np.empty(_MOST_POINTS, complex)
        sweep = scan[:4], (moved.real, moved.imag, later[2] - pose[2]), ranges
        count, returns, blind = arithmetic.take_scan(lidar, *sweep, pose, self._returns, cloud)
        self.stamp, self.blind = stamp, _BLINDNESS[blind]
        self.points, self._returns = cloud[:count], cloud[:returns]
