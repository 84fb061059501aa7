"""The controller node's subscriptions to scans and clouds."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import LaserScan, PointCloud2

from cbf_controller._ros.tf import Tf
from cbf_controller._sensing.mounts import Mounts
from cbf_controller.controller import Controller
from dadee_core._geometry.frames import frame_name
from dadee_core._ros.link import DISCOVERY_ROUND
from dadee_core._ros.messages import to_seconds
from dadee_core.errors import DataError
from dadee_core.scan import Cloud, Scan

# A backlog is dropped, but sensors that share a topic must not push each other out.
_FEW = QoSProfile(depth=4, reliability=ReliabilityPolicy.BEST_EFFORT)


class Ranges:
    def __init__(self, node: Any, controller: Controller, tf: Tf, body: Callable[[], str]) -> None:
        """`body` gives the name of the base frame."""
        self._node, self._controller, self._tf, self._body = node, controller, tf, body
        self.mounts = Mounts(node.settings, tf.frames)
        self._patient_until = time.monotonic() + DISCOVERY_ROUND
        for topic in node.settings.scan_topics or ["scan"]:
            node.create_subscription(LaserScan, topic, partial(self._take, "scan", topic), _FEW)
        for topic in node.settings.cloud_topics:
            node.create_subscription(PointCloud2, topic, partial(self._take, "cloud", topic), _FEW)

    def _take(self, kind: str, topic: str, message: Any) -> None:
        stamp = to_seconds(message.header.stamp) or self._node.seconds()
        frame, controller = frame_name(message.header.frame_id), self._controller
        try:
            if kind == "cloud":
                place = self.mounts.of_cloud(frame, self._body(), stamp)
                controller.observe_cloud(stamp, Cloud._from_message(message), place, topic, frame)
            else:
                mount = self.mounts.of_scan(topic, frame, self._body(), stamp)
                # Scans may be heard seconds before tf is, and the lidar may face backwards.
                if self.mounts.is_guess and frame and time.monotonic() < self._patient_until:
                    raise DataError(f"waiting for tf to place its frame '{frame}'")
                controller.observe_scan(stamp, Scan._from_message(message), mount, topic, frame)
        except DataError as fault:
            controller._senses.refuse((topic, frame), kind, str(fault))
        if self.mounts.lacks_link:
            self._tf.follow()
