"""The controller node's subscriptions to what a robot senses."""

import math
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry

from cbf_controller._ros.map_input import MapInput
from cbf_controller._ros.motion_output import MotionOutput
from cbf_controller._ros.ranges import Ranges
from cbf_controller._ros.tf import Tf
from cbf_controller._ros.world_frame import WorldFrame, steady_name
from cbf_controller.controller import Controller
from dadee_core._base.types import Command, Pose
from dadee_core._geometry.base_frame import base_pose
from dadee_core._geometry.planar import Placement, planar_pose
from dadee_core._ros.messages import command_type, read_command, to_seconds
from dadee_core._ros.node import BEST_EFFORT, LATEST
from dadee_core.errors import DadeeError, DataError
from dadee_core.settings import ControllerSettings


def read_input(message: Any, now: float) -> tuple[float, Command, float]:
    """Its stamp, its command and its linear.y.

    A sender that has put a NaN anywhere is not to be trusted with the rest.
    """
    stamp, (v, w) = read_command(message, now)
    twist = getattr(message, "twist", message)
    linear, angular = twist.linear, twist.angular
    sound = math.isfinite(linear.y + linear.z + angular.x + angular.y)
    return stamp, (v, w) if sound else (math.nan, math.nan), linear.y


class Inputs:
    """They go straight to the controller. The frames' names are noted on the way."""

    def __init__(self, node: Any, controller: Controller, settings: ControllerSettings) -> None:
        self._node, self._controller, self._localized = node, controller, settings.localization
        self._tf, self._motion = Tf(node), MotionOutput(node, controller)
        self.frame = WorldFrame(controller, self._tf, settings.localization)
        self._maps = MapInput(node, controller, self.frame) if controller.wants_map else None
        self._map = settings.map_frame * settings.localization
        self._map_stamp: float | None = None
        self._has_fixes, self._base_frame = False, settings.outline_frame
        self.fault = ""  # why the odometry cannot be used
        if settings.localization or settings.mode == "goal":
            self._tf.follow()
        self.body_frame = "base_link"
        self._goal: PoseStamped | None = None  # while its frame may have to be converted
        subscribe = node.create_subscription
        subscribe(Odometry, "odom", self._on_odometry, BEST_EFFORT)
        if settings.mode == "goal":
            subscribe(PoseStamped, "goal_pose", self._on_goal, 10)
        self._ranges = None
        if controller.wants_scans:
            self._ranges = Ranges(node, controller, self._tf, lambda: self.body_frame)
        if settings.localization:
            subscribe(PoseWithCovarianceStamped, "localization_pose", self._on_fix, LATEST)
        if settings.applied_topic or settings.shadow:
            kind = command_type(settings.enable_stamped_cmd_vel)
            subscribe(kind, settings.applied_topic or "cmd_vel", self._on_applied, BEST_EFFORT)

    @property
    def placement(self) -> str:
        """What is doubtful about where the first lidar is."""
        return self._ranges.mounts.remark if self._ranges else ""

    @property
    def map_trouble(self) -> str:
        return self._maps.trouble if self._maps else ""

    def _stamp(self, message: Any) -> float:
        return to_seconds(message.header.stamp) or float(self._node.seconds())

    def _on_odometry(self, message: Odometry) -> None:
        if not self._localized:
            self.frame.anchor = message.header.frame_id
        try:
            self.body_frame, pose = base_pose(message, self._tf.frames, self._base_frame)
        except DataError as fault:
            self.fault = str(fault)
            self._tf.follow()
            return
        self.fault, stamp = "", to_seconds(message.header.stamp)
        self._controller.observe(stamp, pose)
        self._motion.publish(steady_name(message.header.frame_id), self.body_frame)
        if self._map:
            self._localize_by_tf(stamp, pose, message.header.frame_id)

    def _localize_by_tf(self, stamp: float, pose: Pose, odometry_frame: str) -> None:
        """Only a new transform counts, so that a localiser which has died is noticed.

        A static one stands in for a localiser, and so gives way to one that sends poses.
        """
        if not (found := self._tf.frames.lookup(self._map, odometry_frame)):
            return
        counts = not self._has_fixes if found.stamp is None else found.stamp != self._map_stamp
        if counts:
            self.frame.anchor, self._map_stamp = self._map, found.stamp
            (cos, _, _, x), (sin, _, _, y) = found.matrix[:2].tolist()
            placement = Placement(complex(x, y), math.atan2(sin, cos))
            self._controller.observe_localization(stamp, placement.pose(pose))

    def _on_fix(self, message: PoseWithCovarianceStamped) -> None:
        self.frame.anchor = self._map = message.header.frame_id or self._map
        self._has_fixes = True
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
        self._goal = message
        if not self.frame.is_other(message.header.frame_id):
            self._set_goal(*planar_pose(message.pose))

    def _set_goal(self, x: float, y: float, heading: float) -> None:
        try:
            self._controller.set_goal((x, y), heading)
        except DadeeError as fault:
            self._refuse_goal(str(fault))

    def check_frames(self) -> None:
        """Before each step, because a goal may arrive before the world's frame has a name."""
        if self._maps:
            self._maps.check()
        if not (self._goal and self.frame.is_other(frame := self._goal.header.frame_id)):
            return
        pose, self._goal = self._goal.pose, None
        if link := self.frame.link(frame, pose.position.z):
            self._set_goal(*link.placement.pose(planar_pose(pose)))
        else:
            self._refuse_goal(
                f"it is in frame '{frame}', not in '{self.frame.anchor}', and tf does not link "
                "the two"
            )

    def drop_goal(self) -> None:
        self._goal = None
        self._controller.set_goal(None)

    def _refuse_goal(self, cause: str) -> None:
        self._goal = None
        self._controller._drop_wish(f"goal refused: {cause}")
        self._node.get_logger().error(f"goal refused: {cause}", throttle_duration_sec=2)
