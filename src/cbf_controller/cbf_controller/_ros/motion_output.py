"""The body's measured motion on `dadee/odom`."""

from typing import Any

from nav_msgs.msg import Odometry

from cbf_controller.controller import Controller
from dadee_core._ros.messages import to_stamp, write_pose

_QUEUE = 100  # one scan settles all the poses since the scan before


class MotionOutput:
    def __init__(self, node: Any, controller: Controller) -> None:
        self._controller, self._message = controller, Odometry()
        self._publisher = node.create_publisher(Odometry, "dadee/odom", _QUEUE)

    def publish(self, frame: str, body_frame: str) -> None:
        """All that has been measured since the last call."""
        motion, message = self._controller.take_motion(), self._message
        if not (motion and self._publisher.get_subscription_count()):
            return
        message.header.frame_id, message.child_frame_id = frame, body_frame
        twist = message.twist.twist
        for measured in motion:
            message.header.stamp = to_stamp(measured.stamp)
            write_pose(message.pose.pose, measured.pose)
            twist.linear.x, twist.linear.y, twist.angular.z = measured.velocity
            message.twist.covariance[[0, 7, 35]] = [part**2 for part in measured.deviations]
            self._publisher.publish(message)
