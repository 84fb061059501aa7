"""The controller node's subscriptions to tf."""

from functools import partial
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile

from dadee_core._geometry.frames import Frames
from dadee_core._ros.node import BEST_EFFORT
from tf2_msgs.msg import TFMessage

_STATIC = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Tf:
    """It hears the usual topics and those in the node's namespace, which win."""

    def __init__(self, node: Any) -> None:
        self._node, self.frames, self._follows = node, Frames(), False
        self._subscribe("tf_static", _STATIC, is_static=True)

    def _subscribe(self, topic: str, qos: QoSProfile, is_static: bool) -> None:
        names = {self._node.resolve_topic_name(name): name for name in (f"/{topic}", topic)}
        for name in names.values():
            take = partial(self._take, is_static, int(name == topic))
            self._node.create_subscription(TFMessage, name, take, qos)

    def _take(self, is_static: bool, rank: int, message: TFMessage) -> None:
        self.frames.add(message, is_static, rank)

    def follow(self) -> None:
        """Hear the links that move, too. That costs much time, so it waits until it is needed."""
        if not self._follows:
            self._follows = True
            self._subscribe("tf", BEST_EFFORT, is_static=False)
