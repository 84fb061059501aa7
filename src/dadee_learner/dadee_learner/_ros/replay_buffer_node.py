"""The node `replay_buffer`."""

import math
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from nav_msgs.msg import Odometry
from rclpy.exceptions import InvalidTopicNameException
from std_srvs.srv import Trigger

from dadee_core._geometry.planar import planar_pose
from dadee_core._ros.company import state_files_of
from dadee_core._ros.messages import command_type, packed, read_command, to_seconds
from dadee_core._ros.node import BEST_EFFORT, DadeeNode
from dadee_core.errors import SettingsError
from dadee_core.odometry import MeasuredPose
from dadee_core.settings import BufferSettings
from dadee_learner._data.kept_buffer import KeptBuffer
from dadee_learner._data.transition_file import Place
from dadee_msgs.srv import GetTransitions


class ReplayBufferNode(DadeeNode[BufferSettings]):
    """It learns from the controller's measured motion, and from `odom` only until that comes."""

    spins_on_events = True

    def __init__(self) -> None:
        super().__init__("replay_buffer", BufferSettings)
        settings = self.settings
        self._files = state_files_of(self, "replay_buffer")
        self._buffer = KeptBuffer(settings, self._files)
        self._restored = self._buffer.total
        if self._restored:
            self.get_logger().info(
                f"{len(self._buffer)} transitions came back from {self._files.folder}"
            )
        self._topic = settings.applied_topic or "cmd_vel"
        kind = command_type(settings.enable_stamped_cmd_vel)
        try:
            self.create_subscription(kind, self._topic, self._on_command, BEST_EFFORT)
        except InvalidTopicNameException as fault:
            raise SettingsError(f"parameter 'applied_topic': {fault}") from None
        self.create_subscription(Odometry, "odom", self._on_odometry, BEST_EFFORT)
        self._is_measured = False
        self.create_subscription(Odometry, "dadee/odom", self._on_motion, BEST_EFFORT)
        self.create_service(GetTransitions, "dadee/get_transitions", self._get_transitions)
        self.create_service(Trigger, "dadee/clear_transitions", self._clear)
        self.create_wall_timer(0.5, self._buffer.save_if_due)
        self.report_diagnostics(self._diagnose)

    def _on_command(self, message: Any) -> None:
        self._buffer.add_command(*read_command(message, self.seconds()))

    def _on_odometry(self, message: Odometry) -> None:
        if not self._is_measured:
            self._buffer.add_pose(to_seconds(message.header.stamp), planar_pose(message.pose.pose))

    def _on_motion(self, message: Odometry) -> None:
        if not self._is_measured:  # the two frames differ, so no transition may span the switch
            self._is_measured = True
            self._buffer.new_episode()
        stamp, pose = to_seconds(message.header.stamp), planar_pose(message.pose.pose)
        twist, variances = message.twist.twist, message.twist.covariance[[0, 7, 35]]
        velocity = twist.linear.x, twist.linear.y, twist.angular.z
        forward, lateral, turn = (math.sqrt(abs(variance)) for variance in variances)
        self._buffer.add_motion(MeasuredPose(stamp, pose, velocity, (forward, lateral, turn)))

    def _get_transitions(self, request: Any, response: Any) -> Any:
        asked = Place(request.buffer_id, request.since)
        transitions, (response.buffer_id, response.next) = self._buffer.after(asked, request.limit)
        response.remaining = self._buffer.total - response.next
        response.feature_set = self.settings.features
        response.period = 1 / self.settings.rate
        response.velocity_history = self.settings.velocity_history
        response.command_history = self.settings.command_history
        for name, column in vars(transitions).items():
            setattr(response, name, packed(column))
        return response

    def _clear(self, _: Any, response: Any) -> Any:
        response.success, self._restored = self._buffer.clear(), 0
        response.message = "the buffer is empty" if response.success else self._files.warning
        return response

    def _diagnose(self) -> tuple[bytes, str, dict[str, Any]]:
        values: dict[str, Any] = {"kept": len(self._buffer), "total": self._buffer.total}
        values["motion from"] = source = "dadee/odom" if self._is_measured else "odom"
        values |= {f"dropped at {cause}": n for cause, n in self._buffer.dropped.items()}
        if self._files.notes:
            values["set aside"] = "; ".join(self._files.notes)
        if warning := self._files.warning:
            return DiagnosticStatus.WARN, warning, values
        if self._buffer.total == self._restored:
            message = f"no transition yet: it takes {source} and {self._topic}"
            return DiagnosticStatus.WARN, message, values
        return DiagnosticStatus.OK, "collecting", values

    def finish(self) -> None:
        self._buffer.save()
        self._files.close()
