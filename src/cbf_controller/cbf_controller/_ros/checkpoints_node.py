"""The node `checkpoints`."""

import math
import time
from typing import Any

from geometry_msgs.msg import Point, PoseStamped
from std_srvs.srv import Trigger

from cbf_controller.checkpoints import Checkpoints
from cbf_controller.decision import AFTER_EMERGENCY_STOP, EMERGENCY_STOP
from dadee_core._ros.messages import to_seconds, write_pose
from dadee_core._ros.node import BEST_EFFORT, LATCHED, DadeeNode
from dadee_core.errors import WorldError
from dadee_core.settings import CheckpointSettings
from dadee_core.world import _optional_world
from dadee_msgs.msg import Progress, SafetyState
from dadee_msgs.srv import GetCheckpoints, SetCheckpoints

_REMINDER = 0.5  # s


class CheckpointsNode(DadeeNode[CheckpointSettings]):
    """Repeats its goal whenever the controller has none.

    So a controller may start late or restart, and a goal from RViz is left alone until reached.
    After an emergency stop it gives no goal until it is resumed.
    """

    spins_on_events = True

    def __init__(self) -> None:
        super().__init__("checkpoints", CheckpointSettings)
        self._checkpoints = Checkpoints(self.settings, _optional_world(self.settings.world))
        self._frame = ""
        self._busy_at = -math.inf
        self._is_placed = False  # whether the controller's last step had a pose
        self._reason, self._is_paused = "", False
        self._goal_publisher = self.create_publisher(PoseStamped, "goal_pose", LATCHED)
        self._progress_publisher = self.create_publisher(Progress, "dadee/progress", LATCHED)
        self._states = self.create_subscription(
            SafetyState, "dadee/safety_state", self._on_state, BEST_EFFORT
        )
        self.create_service(GetCheckpoints, "dadee/get_checkpoints", self._get)
        self.create_service(SetCheckpoints, "dadee/set_checkpoints", self._set)
        self.create_service(Trigger, "dadee/resume_checkpoints", self._resume)
        self.create_wall_timer(_REMINDER, self._remind)

    def _observe(self, header: Any, x: float, y: float) -> None:
        self._frame = header.frame_id
        if self._checkpoints.observe(to_seconds(header.stamp), (x, y)):
            self._publish()

    def _on_state(self, message: SafetyState) -> None:
        before, self._reason = self._reason, message.reason
        if self._reason != before and self._reason in (EMERGENCY_STOP, AFTER_EMERGENCY_STOP):
            self._pause()
        self._is_placed = bool(len(message.pose))
        if self._is_placed:  # only the controller knows it in the world's frame
            self._observe(message.header, *message.pose[:2])
        if len(message.goal):
            self._busy_at = time.monotonic()

    def _pause(self) -> None:
        if not self._is_paused:
            self.get_logger().warning("paused by the emergency stop; call dadee/resume_checkpoints")
        self._is_paused = True

    def _resume(self, _: Any, response: Any) -> Any:
        if self._reason == EMERGENCY_STOP:
            response.message = "the emergency stop is still pressed"
            return response
        self._is_paused = False
        self._publish()
        response.success = True
        return response

    def _remind(self) -> None:
        if time.monotonic() - self._busy_at > _REMINDER:
            self._publish()

    def _publish(self) -> None:
        checkpoints = self._checkpoints
        goal = PoseStamped()
        goal.header.stamp, goal.header.frame_id = self.get_clock().now().to_msg(), self._frame
        # A controller's goal waits for its state, which may tell of an emergency stop.
        waits = self.count_publishers(self._states.topic_name) and not self._is_placed
        if checkpoints.goal and not (waits or self._is_paused):
            write_pose(goal.pose, (*checkpoints.goal, 0.0))
            self._goal_publisher.publish(goal)
        progress = Progress(
            header=goal.header, index=checkpoints.index, reached=checkpoints.reached
        )
        progress.lap_seconds = checkpoints.lap_seconds
        self._progress_publisher.publish(progress)

    def _get(self, _: Any, response: Any) -> Any:
        response.checkpoints = [Point(x=x, y=y) for x, y in self._checkpoints.points]
        response.index, response.laps = self._checkpoints.index, len(self._checkpoints.lap_seconds)
        return response

    def _set(self, request: Any, response: Any) -> Any:
        try:
            self._checkpoints.replace([(point.x, point.y) for point in request.checkpoints])
        except WorldError as fault:
            response.message = str(fault)
            return response
        self._is_paused = self._reason == EMERGENCY_STOP  # a new list is a new goal
        self._publish()
        response.success = True
        return response
