"""The node `replay_buffer`."""

import uuid
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from nav_msgs.msg import Odometry

from dadee_core._planar import planar_pose
from dadee_core._ros.messages import command_type, packed, read_command, to_seconds
from dadee_core._ros.node import BEST_EFFORT, DadeeNode
from dadee_core.settings import BufferSettings
from dadee_learner.replay_buffer import ReplayBuffer
from dadee_msgs.srv import GetTransitions


class ReplayBufferNode(DadeeNode[BufferSettings]):
    def __init__(self) -> None:
        super().__init__("replay_buffer", BufferSettings)
        self._buffer = ReplayBuffer(self.settings)
        self._id = uuid.uuid4().hex
        kind = command_type(self.settings.enable_stamped_cmd_vel)
        self.create_subscription(kind, "cmd_vel", self._on_command, BEST_EFFORT)
        self.create_subscription(Odometry, "odom", self._on_odometry, BEST_EFFORT)
        self.create_service(GetTransitions, "dadee/get_transitions", self._get_transitions)
        self.report_diagnostics(self._diagnose)

    def _on_command(self, message: Any) -> None:
        self._buffer.add_command(*read_command(message, self.seconds()))

    def _on_odometry(self, message: Odometry) -> None:
        self._buffer.add_pose(to_seconds(message.header.stamp), planar_pose(message.pose.pose))

    def _get_transitions(self, request: Any, response: Any) -> Any:
        transitions = self._buffer.since(
            request.since if request.buffer_id in ("", self._id) else 0
        )
        response.buffer_id, response.next = self._id, self._buffer.total
        response.feature_set = self.settings.features
        response.period = 1 / self.settings.rate
        response.velocity_history = self.settings.velocity_history
        response.command_history = self.settings.command_history
        for name, column in vars(transitions).items():
            setattr(response, name, packed(column))
        return response

    def _diagnose(self) -> tuple[bytes, str, dict[str, Any]]:
        values = {"kept": len(self._buffer), "total": self._buffer.total}
        values |= {f"dropped at {cause}": n for cause, n in self._buffer.dropped.items()}
        if not self._buffer.total:
            return DiagnosticStatus.WARN, "no transition yet: it takes odom and cmd_vel", values
        return DiagnosticStatus.OK, "collecting", values
