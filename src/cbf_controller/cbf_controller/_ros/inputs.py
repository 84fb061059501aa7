"""The controller node's subscriptions to what a robot senses."""

import math
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan

from cbf_controller.controller import Controller
from dadee_core._planar import planar_pose
from dadee_core._ros.messages import command_type, read_command, to_seconds
from dadee_core._ros.node import BEST_EFFORT, LATEST
from dadee_core._types import Command
from dadee_core.errors import DadeeError
from dadee_core.scan import Scan
from dadee_core.settings import ControllerSettings


def read_input(message: Any, now: float) -> tuple[float, Command]:
    """A sender that has put a NaN anywhere is not to be trusted with the rest."""
    stamp, (v, w) = read_command(message, now)
    twist = getattr(message, "twist", message)
    linear, angular = twist.linear, twist.angular
    sound = math.isfinite(linear.y + linear.z + angular.x + angular.y)
    return stamp, (v, w) if sound else (math.nan, math.nan)


class Inputs:
    """They go straight to the controller. The frames' names are noted on the way."""

    def __init__(self, node: Any, controller: Controller, settings: ControllerSettings) -> None:
        self._node, self._controller, self._localized = node, controller, settings.localization
        self.frame, self.body_frame, self._goal_frame = "", "base_link", ""
        subscribe = node.create_subscription
        subscribe(Odometry, "odom", self._on_odometry, BEST_EFFORT)
        if settings.mode == "goal":
            subscribe(PoseStamped, "goal_pose", self._on_goal, 10)
        if controller.wants_scans:
            subscribe(LaserScan, "scan", self._on_scan, LATEST)
        if settings.localization:
            subscribe(PoseWithCovarianceStamped, "localization_pose", self._on_fix, LATEST)
        if settings.applied_topic or settings.shadow:
            kind = command_type(settings.enable_stamped_cmd_vel)
            subscribe(kind, settings.applied_topic or "cmd_vel", self._on_applied, BEST_EFFORT)

    def _stamp(self, message: Any) -> float:
        return to_seconds(message.header.stamp) or float(self._node.seconds())

    def _on_odometry(self, message: Odometry) -> None:
        if not self._localized:
            self.frame = message.header.frame_id
        self.body_frame = message.child_frame_id or self.body_frame
        self._controller.observe(to_seconds(message.header.stamp), planar_pose(message.pose.pose))

    def _on_scan(self, message: LaserScan) -> None:
        self._controller.observe_scan(self._stamp(message), Scan._from_message(message))

    def _on_fix(self, message: PoseWithCovarianceStamped) -> None:
        self.frame = message.header.frame_id
        self._controller.observe_localization(self._stamp(message), planar_pose(message.pose.pose))

    def _on_applied(self, message: Any) -> None:
        self._controller.observe_command(*read_command(message, self._node.seconds()))

    def _on_goal(self, message: PoseStamped) -> None:
        if not self._node.active:
            self._node.get_logger().warning(
                f"goal ignored: the controller is {self._node.state}, not active",
                throttle_duration_sec=30,
            )
            return
        self._goal_frame = message.header.frame_id
        try:
            self._controller.set_goal((message.pose.position.x, message.pose.position.y))
        except DadeeError as fault:
            self._refuse_goal(str(fault))

    def check_goal(self) -> None:
        """Before each step, because a goal may arrive before the world's frame has a name."""
        if self.frame and self._goal_frame.lstrip("/") not in ("", self.frame.lstrip("/")):
            self._refuse_goal(f"it is in frame '{self._goal_frame}', not in '{self.frame}'")

    def _refuse_goal(self, cause: str) -> None:
        self._goal_frame = ""
        self._controller._drop_wish(f"goal refused: {cause}")
        self._node.get_logger().error(f"goal refused: {cause}", throttle_duration_sec=2)
