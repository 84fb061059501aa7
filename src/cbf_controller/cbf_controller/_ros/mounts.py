"""Where each sensor's frame sits on the robot: by tf, or by the parameter scan_pose."""

import math

from dadee_core._geometry.frames import Frames
from dadee_core._geometry.planar import wrap_angle
from dadee_core.errors import DataError
from dadee_core.scan import Mount
from dadee_core.settings import ControllerSettings

_FLOOR = "base_footprint"  # REP 120's frame on the floor; without it the base frame is there
_APART, _ASKEW = 0.02, 0.03  # m and rad by which tf and scan_pose may differ unremarked
_MOST_FRAMES = 16


class Mounts:
    def __init__(self, settings: ControllerSettings, frames: Frames) -> None:
        self._settings, self._frames = settings, frames
        self._first = (*settings.scan_topics, "scan")[0]
        self._lidars: list[str] = []  # the first two frames that the first topic has carried
        self._static: dict[tuple[str, str], Mount] = {}
        self._changes = frames.changes
        self.lacks_link = False  # whether tf has failed to place a frame that has a name
        self.remark = ""  # about the first lidar

    def _by_tf(self, frame: str, body: str, stamp: float, timeout: float) -> Mount | None:
        if self._changes != self._frames.changes or len(self._static) > _MOST_FRAMES:
            self._static, self._changes = {}, self._frames.changes
        if mount := self._static.get((frame, body)):
            return mount
        if not (found := self._frames.lookup(body, frame, stamp)):
            self.lacks_link |= bool(frame)
            return None
        if found.lag > timeout:
            raise DataError(
                f"its frame '{frame}' moves, and tf is {found.lag:.2f} s from its stamp"
            )
        if floor := self._frames.lookup(body, _FLOOR):
            found.matrix[2, 3] -= floor.matrix[2, 3]
        mount = Mount._from_matrix(found.matrix)
        if found.stamp is None:
            self._static[frame, body] = mount
        return mount

    def of_cloud(self, frame: str, body: str, stamp: float) -> Mount:
        """A `DataError` says why it cannot be placed."""
        if mount := self._by_tf(frame, body, stamp, self._settings.cloud_timeout):
            return mount
        raise DataError(f"tf does not link its frame '{frame}' to '{body}'")

    def of_scan(self, topic: str, frame: str, body: str, stamp: float) -> Mount | None:
        """None stands for scan_pose. A `DataError` says why it cannot be placed.

        scan_pose is of the first topic's first frame. If that topic has more, tf wins.
        """
        settings, lidars = self._settings, self._lidars
        if topic == self._first and frame not in lidars and len(lidars) < 2:
            lidars.append(frame)
        is_first, is_set = (
            (topic, [frame]) == (self._first, lidars[:1]),
            settings.scan_placement != "tf",
        )
        wins = is_first and is_set and len(lidars) == 1
        mount = self._by_tf(frame, body, stamp, math.inf if wins else settings.scan_timeout)
        if is_first:
            self.remark = self._disagreement(frame, mount) if wins else ""
        if mount or (is_first and is_set):
            return None if wins else mount
        cause = f"tf does not link its frame '{frame}' to '{body}'"
        if is_first:
            raise DataError(f"{cause}, and scan_pose is not set")
        raise DataError(cause + ", and scan_pose is of another lidar" * is_set)

    def _disagreement(self, frame: str, mount: Mount | None) -> str:
        if not mount:
            return ""
        (x, y, yaw), inverted = self._settings.scan_pose, self._settings.scan_inverted
        upward = math.cos(mount.roll) * math.cos(mount.pitch)
        is_level = upward * (-1 if inverted else 1) > math.cos(_ASKEW)
        is_near = math.dist((x, y), mount[:2]) <= _APART
        if is_level and is_near and abs(wrap_angle(yaw - mount.yaw)) <= _ASKEW:
            return ""
        lie = ", upside down" * (upward < 0) + ", tilted" * (abs(upward) <= math.cos(_ASKEW))
        return (
            f"tf disagrees with scan_pose: it has '{frame}' at [{mount.x:.3f}, {mount.y:.3f}, "
            f"{mount.yaw:.3f}]{lie}, and not [{x:g}, {y:g}, {yaw:g}]{', upside down' * inverted}"
        )
