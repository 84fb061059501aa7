"""The baseline for latency: a node that passes commands on, with the controller's QoS."""

from contextlib import suppress

import rclpy
from geometry_msgs.msg import TwistStamped
from rclpy.executors import ExternalShutdownException

from dadee_core._ros.node import LATEST

NAMESPACE = "/relay"

if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node("relay", namespace=NAMESPACE)
    publisher = node.create_publisher(TwistStamped, "cmd_vel", 10)
    node.create_subscription(
        TwistStamped, "cmd_vel_in", lambda message: publisher.publish(message), LATEST
    )
    with suppress(ExternalShutdownException):
        rclpy.spin(node)
