"""The route on `dadee/route`."""

from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path

from cbf_controller._ros.world_frame import WorldFrame
from cbf_controller.controller import Controller
from dadee_core._geometry.planar import Placement
from dadee_core._ros.messages import write_pose
from dadee_core._ros.node import LATCHED

_MOST_POSES = 200  # each takes some tens of microseconds to write


class RouteOutput:
    def __init__(self, node: Any, controller: Controller) -> None:
        self._node, self._controller = node, controller
        self._publisher = node.create_publisher(Path, "dadee/route", LATCHED)
        self._shown, self._placed = np.zeros((0, 3)), Placement()

    def show(self, frame: WorldFrame) -> None:
        """A route is published while anyone listens. Its end always is, as an empty path."""
        route, placed = self._controller.route, frame.to_anchor
        is_same = np.array_equal(route, self._shown) and (placed == self._placed or not len(route))
        if is_same or (len(route) and not self._publisher.get_subscription_count()):
            return
        self._shown, self._placed, path = route, placed, Path()
        path.header.stamp = self._node.get_clock().now().to_msg()
        path.header.frame_id = frame.anchor
        chosen = np.linspace(0, len(route) - 1, min(len(route), _MOST_POSES)).round().astype(int)
        for pose in route[chosen].tolist():
            path.poses.append(stamped := PoseStamped(header=path.header))
            write_pose(stamped.pose, placed.pose(pose))
        self._publisher.publish(path)
