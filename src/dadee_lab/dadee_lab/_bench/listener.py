"""The baseline for the controller's CPU: a bare node with its subscriptions, and empty callbacks.

It copies them from the running controller, topic by topic, with their reliability and durability.
"""

from contextlib import suppress
from typing import Any

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import QoSProfile

from dadee_lab._bench.graph import NAMESPACE
from dadee_tools._bags.interfaces import message_class

_DEPTH, _LOOK_EVERY, _LOOKS = 50, 0.25, 4  # it looks so many more times once it has found any


def _copy_subscriptions(node: Node, taken: set[Any]) -> None:
    for topic, _ in node.get_topic_names_and_types():
        for end in node.get_subscriptions_info_by_topic(topic):
            if end.node_name == "controller" and (key := bytes(end.endpoint_gid)) not in taken:
                taken.add(key)
                theirs = end.qos_profile
                qos = QoSProfile(
                    depth=_DEPTH, reliability=theirs.reliability, durability=theirs.durability
                )
                node.create_subscription(message_class(end.topic_type), topic, lambda _: None, qos)


if __name__ == "__main__":
    rclpy.init()
    listener, copied, looks = rclpy.create_node("listener", namespace=NAMESPACE), set[Any](), 0
    with suppress(ExternalShutdownException, RuntimeError):  # a signal may come at any moment
        while looks < _LOOKS:
            rclpy.spin_once(listener, timeout_sec=_LOOK_EVERY)
            _copy_subscriptions(listener, copied)
            looks += any(one.topic_name.endswith("/scan") for one in listener.subscriptions)
        rclpy.spin(listener)
