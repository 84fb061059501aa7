"""The node `controller`, which also publishes the header of each cloud that reaches it."""

import sys
from typing import Any

from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header

from cbf_controller._ros.controller_node import ControllerNode
from dadee_core._ros.process import run_node

ARRIVED = "arrived"  # the topic of the headers


class CountedController(ControllerNode):
    def __init__(self) -> None:
        super().__init__()
        self._arrived = self.create_publisher(Header, ARRIVED, 100)

    def create_subscription(
        self, msg_type: Any, topic: str, callback: Any, qos_profile: Any, **more: Any
    ) -> Any:
        def count(cloud: PointCloud2) -> None:
            callback(cloud)
            self._arrived.publish(cloud.header)

        take = count if msg_type is PointCloud2 else callback
        return super().create_subscription(msg_type, topic, take, qos_profile, **more)


if __name__ == "__main__":
    sys.exit(run_node("__main__", CountedController.__name__))
