"""The controller node's subscriptions to scans and clouds."""

from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import LaserScan, PointCloud2

from cbf_controller._ros.mounts import Mounts
from cbf_controller._ros.tf import Tf
from cbf_controller.controller import Controller
from dadee_core._geometry.frames import frame_name
from dadee_core._ros.messages import to_seconds
from dadee_core._ros.qos import offered_reliability
from dadee_core.errors import DataError
from dadee_core.scan import Cloud, Scan

# A backlog is dropped, but sensors that share a topic must not push each other out.
_FEW = QoSProfile(depth=4, reliability=ReliabilityPolicy.BEST_EFFORT)
_LOOK_EVERY = 0.25  # s


class _CloudInput:
    """A subscription that is replaced whenever its publishers allow another reliability."""

    def __init__(self, node: Any, topic: str, callback: Callable[[Any], None]) -> None:
        self._node, self._reliability = node, _FEW.reliability
        self._subscribe = partial(node.create_subscription, PointCloud2, topic, callback)
        self._subscription = self._subscribe(_FEW)
        node.create_wall_timer(_LOOK_EVERY, self._follow)

    def _follow(self) -> None:
        offered = offered_reliability(self._node, self._subscription.topic_name)
        if offered != self._reliability:
            self._node.destroy_subscription(self._subscription)
            self._reliability = offered
            self._subscription = self._subscribe(QoSProfile(depth=_FEW.depth, reliability=offered))


class Ranges:
    def __init__(self, node: Any, controller: Controller, tf: Tf, body: Callable[[], str]) -> None:
        """`body` gives the name of the base frame."""
        self._node, self._controller, self._tf, self._body = node, controller, tf, body
        self.mounts = Mounts(node.settings, tf.frames)
        for topic in node.settings.scan_topics or ["scan"]:
            node.create_subscription(LaserScan, topic, partial(self._take, "scan", topic), _FEW)
        for topic in node.settings.cloud_topics:
            _CloudInput(node, topic, partial(self._take, "cloud", topic))

    def _take(self, kind: str, topic: str, message: Any) -> None:
        stamp = to_seconds(message.header.stamp) or self._node.seconds()
        frame, controller = frame_name(message.header.frame_id), self._controller
        try:
            if kind == "cloud":
                place = self.mounts.of_cloud(frame, self._body(), stamp)
                controller.observe_cloud(stamp, Cloud._from_message(message), place, topic, frame)
            else:
                mount = self.mounts.of_scan(topic, frame, self._body(), stamp)
                controller.observe_scan(stamp, Scan._from_message(message), mount, topic, frame)
        except DataError as fault:
            controller._senses.refuse((topic, frame), kind, str(fault))
        if self.mounts.lacks_link:
            self._tf.follow()
