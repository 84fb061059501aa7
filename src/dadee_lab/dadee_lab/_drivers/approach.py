"""A rival filter: the action `approach` of Nav2's collision monitor.

This is our writing of it, and not Nav2. It has the values of Nav2's bring-up, and the footprint is
grown by our `margin`. It knows no brakes, delay or measured speed.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from cbf_controller.decision import Decision, Status
from dadee_core._base.types import ZERO_COMMAND, Array, Command, Pose
from dadee_core._geometry.distance import SignedDistance
from dadee_core._geometry.footprint import Footprint
from dadee_core._geometry.planar import Placement, advance
from dadee_core.scan import Cloud, Mount, Scan
from dadee_core.settings import ControllerSettings
from dadee_core.world import Polygon
from dadee_lab._drivers.returns import cloud_returns, scan_returns

LABEL = "Nav2's approach (our writing of it, not Nav2)"
_LEAST_POINTS = 6  # in the footprint, that count as a collision
_STEP, _STEPS = 0.1, 13  # s, and how many of them the footprint is moved
_POSES = 200  # that are kept, to place a scan that comes late


class _Source(NamedTuple):
    expiry: float  # the time at which it is stale
    points: Array  # complex, in the odometry's frame


class Approach:
    """It is called like a `Controller` in filter mode."""

    wants_scans = True

    def __init__(self, settings: ControllerSettings) -> None:
        self._settings = settings
        self._footprint = Footprint.of(settings)
        corners = tuple((corner.real, corner.imag) for corner in self._footprint.corners.tolist())
        self._outline = SignedDistance([Polygon(name="footprint", points=corners)])
        self._poses: deque[tuple[float, Pose]] = deque(maxlen=_POSES)
        self._sources: dict[tuple[str, str], _Source] = {}
        self._wish = -math.inf, ZERO_COMMAND

    def observe(self, stamp: float, pose: Pose) -> None:
        """The odometry only carries a scan's points along until the next scan."""
        if all(map(math.isfinite, pose)):
            self._poses.append((stamp, pose))

    def observe_scan(
        self, stamp: float, scan: Scan, mount: Mount | None = None, topic: str = "", frame: str = ""
    ) -> None:
        points = scan_returns(scan, mount, self._settings)
        self._take((topic or "scan", frame), stamp, self._settings.scan_timeout, points)

    def observe_cloud(
        self, stamp: float, cloud: Cloud, mount: Mount, topic: str = "", frame: str = ""
    ) -> None:
        points = cloud_returns(cloud, mount, self._settings)
        self._take((topic or "cloud", frame), stamp, self._settings.cloud_timeout, points)

    def observe_command(self, stamp: float, command: Command) -> None:
        """What the base was given makes no difference to this filter."""

    def set_wish(self, stamp: float, command: Command, sideways: float = 0.0) -> None:
        self._wish = stamp, command

    def step(self, now: float) -> Decision:
        stamp, wish = self._wish
        pose = self._poses[-1][1] if self._poses else None
        if pose is None or not self._sources:
            return Decision(now, Status.STOPPED, "no odometry or scan yet", pose=pose)
        if any(now > source.expiry for source in self._sources.values()):
            return Decision(now, Status.STOPPED, "stale scan", pose=pose)
        if 0 < self._settings.input_timeout < now - stamp or not all(map(math.isfinite, wish)):
            return Decision(now, Status.STOPPED, "no input", pose=pose)
        seen = np.concatenate([source.points for source in self._sources.values()])
        share = self._share(Placement.between(pose, (0.0, 0.0, 0.0)).points(seen), wish)
        if share == 1 or wish == ZERO_COMMAND:
            return Decision(now, Status.CLEAR, "", wish, wish, pose=pose)
        command = wish[0] * share, wish[1] * share
        reason = "slowed for a collision ahead" if share else "stopped for a collision"
        return Decision(now, Status.FILTERED, reason, command, wish, active=True, pose=pose)

    def _take(self, name: tuple[str, str], stamp: float, timeout: float, points: Array) -> None:
        if self._poses:
            _, (x, y, yaw) = min(self._poses, key=lambda one: abs(one[0] - stamp))
            placed = Placement(complex(x, y), yaw).points(points)
            self._sources[name] = _Source(stamp + timeout, placed)

    def _share(self, points: Array, wish: Command) -> float:
        """Of the wish, that is sent. The points are in the base frame."""
        reach = np.abs(self._footprint.corners).max() + self._settings.margin
        points = points[np.abs(points) <= reach + abs(wish[0]) * _STEP * _STEPS]
        velocity = wish[0], 0.0, wish[1]
        poses = np.array([advance((0, 0, 0), velocity, k * _STEP) for k in range(_STEPS + 1)])
        local = (points - poses[:, :1] - 1j * poses[:, 1:2]) * np.exp(-1j * poses[:, 2:])
        inside = np.abs(local) <= reach
        if not self._footprint.radius:
            inside[inside.copy()] = self._outline.nearest(local[inside]) <= self._settings.margin
        collisions = np.flatnonzero(inside.sum(axis=1) >= _LEAST_POINTS)
        if not len(collisions):
            return 1.0
        # The first pose is the present one, so the step number k is one less than the index.
        return max(int(collisions[0]) - 1, 0) / (_STEPS - 1)
