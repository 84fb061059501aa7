"""The frame of the world file, the goals and the controller's pose, and its link to tf."""

import math
from typing import NamedTuple

from cbf_controller._ros.tf import Tf
from cbf_controller.controller import Controller
from dadee_core._geometry.frames import frame_name
from dadee_core._geometry.planar import Placement


def steady_name(odometry_frame: str) -> str:
    return f"{odometry_frame or 'odom'}_steady"


class Link(NamedTuple):
    placement: Placement  # into the world's frame
    is_static: bool  # in tf


class WorldFrame:
    """It is the localiser's frame, or else the steady one, which tf does not know."""

    def __init__(self, controller: Controller, tf: Tf, is_localized: bool) -> None:
        self._controller, self._tf, self._is_localized = controller, tf, is_localized
        self.anchor = ""  # the localiser's frame or the odometry's, once it has been heard

    @property
    def name(self) -> str:
        return steady_name(self.anchor) if self.anchor and not self._is_localized else self.anchor

    @property
    def _from_anchor(self) -> Placement:
        return Placement() if self._is_localized else self._controller.correction

    @property
    def to_anchor(self) -> Placement:
        """As of now. RViz shows things where the robot and its scan are only in that frame."""
        origin = 0.0, 0.0, 0.0
        return Placement.between(self._from_anchor.pose(origin), origin)

    def is_other(self, frame: str) -> bool:
        """Whether a frame is known not to be this one. An empty name stands for this one."""
        return bool(self.anchor) and frame_name(frame) not in ("", frame_name(self.name))

    def link(self, frame: str, height: float = 0.0) -> Link | None:
        """From a frame as it is now, for points at a height in it. None if tf has no link."""
        if not self.is_other(frame):
            return Link(Placement(), is_static=True)
        if frame_name(frame) == frame_name(self.anchor):
            return Link(self._from_anchor, is_static=True)
        if not (found := self._tf.frames.lookup(self.anchor, frame)):
            return None
        x, y = (found.matrix[:2] @ (0.0, 0.0, height, 1.0)).tolist()
        yaw = math.atan2(found.matrix[1, 0], found.matrix[0, 0])
        x, y, yaw = self._from_anchor.pose((x, y, yaw))
        return Link(Placement(complex(x, y), yaw), is_static=found.stamp is None)
