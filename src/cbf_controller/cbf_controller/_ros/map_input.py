"""The controller node's subscription to the latched topic `map`."""

import math
from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid

from cbf_controller._ros.world_frame import WorldFrame
from cbf_controller.controller import Controller
from dadee_core._geometry.planar import Placement, planar_pose
from dadee_core._ros.node import LATCHED
from dadee_core.errors import WorldError
from dadee_core.maps import OccupancyMap


def read_map(message: OccupancyGrid, placement: Placement) -> OccupancyMap:
    """`placement` leads from the message's frame to the world's."""
    info, cells = message.info, np.asarray(message.data, np.int8)
    if len(cells) != info.width * info.height:
        raise WorldError(f"it has {len(cells)} cells, and not {info.width} × {info.height}")
    x, y, yaw = planar_pose(info.origin)
    origin = placement.pose((x, y, 0.0 if math.isnan(yaw) else yaw))  # ROS 1 left it all zeros
    return OccupancyMap(cells.reshape(info.height, info.width), info.resolution, origin)


class MapInput:
    """A map that is refused leaves the last one in use."""

    def __init__(self, node: Any, controller: Controller, frame: WorldFrame) -> None:
        self._node, self._controller, self._frame = node, controller, frame
        self._waiting: OccupancyGrid | None = None
        self.trouble = ""
        node.create_subscription(OccupancyGrid, "map", self._on_map, LATCHED)

    def _on_map(self, message: OccupancyGrid) -> None:
        self._waiting = message

    def _placement(self, own: str) -> Placement:
        link = self._frame.link(own)
        if not (link and link.is_static):
            raise WorldError(
                f"it is in frame '{own}', not in '{self._frame.anchor}', and no static transform "
                "links the two; set 'localization' to true, or 'use_map' to never"
            )
        return link.placement

    def check(self) -> None:
        """Before each step, because a map may come before the world's frame has a name."""
        if self._waiting is None or not self._frame.anchor:
            return
        try:
            placement = self._placement(self._waiting.header.frame_id)
            message, self._waiting = self._waiting, None
            self._controller.set_map(read_map(message, placement))
            self.trouble = ""
        except WorldError as fault:
            if self.trouble != (trouble := f"map refused: {fault}"):
                self._node.get_logger().error(trouble)
            self.trouble = trouble
