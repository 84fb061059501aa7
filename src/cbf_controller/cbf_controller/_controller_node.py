"""The node `controller`."""

import gc
import time
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.duration import Duration

from cbf_controller._ros_markers import Markers
from cbf_controller._ros_state import state_message
from cbf_controller.controller import Controller
from cbf_controller.decision import Decision, Status
from dadee_core._planar import planar_pose
from dadee_core._ros.messages import (
    command_message,
    command_type,
    read_command,
    to_seconds,
)
from dadee_core._ros.node import BEST_EFFORT, LATCHED, DadeeNode
from dadee_core.errors import DadeeError, ModelError, SettingsError
from dadee_core.model import _from_message
from dadee_core.settings import ControllerSettings
from dadee_core.world import load_world
from dadee_msgs.msg import DynamicsModel, SafetyState

_STOPPED_CLOCK = 1.0  # s of wall time in which a running clock must have moved
_MARKER_PERIOD = 0.2  # s
_TROUBLE = (Status.RELAXED, Status.BRAKING, Status.RECOVERING)


class ControllerNode(DadeeNode[ControllerSettings]):
    def __init__(self) -> None:
        super().__init__("controller", ControllerSettings)
        settings = self.settings
        if not settings.world:
            raise SettingsError("parameter 'world' is not set; give the path of a world file")
        world = load_world(settings.world)
        self._controller = Controller(settings, world)
        self._decision = Decision(0.0, Status.STOPPED, "starting")
        self._frame, self._body_frame = "", "base_link"
        self._goal_frame = ""
        self._steps = self._missed_periods = 0
        self._last_step: float | None = None
        self._clock_moved = (self.seconds(), time.monotonic())
        self._model_time, self._model_fault = 0.0, ""

        kind = command_type(settings.enable_stamped_cmd_vel)
        outlet = "dadee/shadow_cmd_vel" if settings.shadow else "cmd_vel"
        self._command_publisher = self.create_publisher(kind, outlet, 10)
        if settings.shadow:
            self.create_subscription(kind, "cmd_vel", self._on_command, BEST_EFFORT)
        self._state_publisher = self.create_publisher(SafetyState, "dadee/safety_state", 50)
        self._markers = Markers(self, settings, world)
        self.create_subscription(Odometry, "odom", self._on_odometry, BEST_EFFORT)
        self.create_subscription(PoseStamped, "goal_pose", self._on_goal, 10)
        self.create_subscription(DynamicsModel, "dadee/model", self._on_model, LATCHED)
        self.create_timer(1 / settings.rate, self._step)
        self.create_wall_timer(1 / settings.rate, self._watch_clock)
        self.create_wall_timer(
            _MARKER_PERIOD, lambda: self._markers.show(self._decision, self._frame)
        )
        self.report_diagnostics(self._diagnose)
        gc.freeze()  # a full collection over everything imported would take tens of milliseconds

    def _on_odometry(self, message: Odometry) -> None:
        self._frame = message.header.frame_id
        self._body_frame = message.child_frame_id or self._body_frame
        self._controller.observe(to_seconds(message.header.stamp), planar_pose(message.pose.pose))

    def _on_command(self, message: Any) -> None:
        self._controller.observe_command(*read_command(message, self.seconds()))

    def _on_goal(self, message: PoseStamped) -> None:
        self._goal_frame = message.header.frame_id
        try:
            self._controller.set_goal((message.pose.position.x, message.pose.position.y))
        except DadeeError as fault:
            self._refuse_goal(str(fault))

    def _refuse_goal(self, cause: str) -> None:
        self._goal_frame = ""
        self._controller._drop_goal(f"goal refused: {cause}")
        self.get_logger().error(f"goal refused: {cause}", throttle_duration_sec=2)

    def _on_model(self, message: DynamicsModel) -> None:
        try:
            self._controller.set_model(_from_message(message))
            self._model_time, self._model_fault = self.seconds(), ""
        except ModelError as fault:
            self._model_fault = f"model {message.version} refused: {fault}"
            self.get_logger().error(self._model_fault, throttle_duration_sec=5)

    def _step(self) -> None:
        now = self.seconds()
        if self._last_step is not None and self._decision.pose:
            self._missed_periods += max(round((now - self._last_step) * self.settings.rate) - 1, 0)
        self._last_step = now
        # Checked here because a goal may arrive before the odometry has named its frame.
        if self._frame and self._goal_frame.lstrip("/") not in ("", self._frame.lstrip("/")):
            self._refuse_goal(f"it is in frame '{self._goal_frame}', not in '{self._frame}'")
        began = time.perf_counter()
        decision = self._controller.step(now)
        self._send(decision, time.perf_counter() - began)

    def _watch_clock(self) -> None:
        """With a clock that has stopped, no step would run and no odometry would seem stale."""
        now = self.seconds()
        if now != self._clock_moved[0]:
            self._clock_moved = (now, time.monotonic())
        elif time.monotonic() - self._clock_moved[1] > _STOPPED_CLOCK:
            self._send(self._controller.stop(now, "/clock is not running"), 0.0)

    def _send(self, decision: Decision, compute_time: float) -> None:
        stamped = self.settings.enable_stamped_cmd_vel
        command = command_message(decision.command, decision.time, self._body_frame, stamped)
        self._command_publisher.publish(command)
        self._steps += 1
        state = state_message(decision, self._frame)
        state.step, state.missed_periods = self._steps, self._missed_periods
        state.confidence = self.settings.confidence
        state.model_age = decision.time - self._model_time if decision.model_version else 0.0
        state.compute_time = compute_time
        self._state_publisher.publish(state)
        if decision.status is Status.STOPPED and self._decision.status is not Status.STOPPED:
            self.get_logger().warning(f"stopped: {decision.reason}", throttle_duration_sec=1)
        if decision.warning:
            self.get_logger().warning(decision.warning, throttle_duration_sec=10)
        self._decision = decision

    def _diagnose(self) -> tuple[bytes, str, dict[str, Any]]:
        decision = self._decision
        values = {
            "status": decision.status.name,
            "clearance (m)": round(decision.clearance, 3),
            "model version": decision.model_version,
            "miss rate": round(decision.miss_rate, 4),
            "risk asked for": round(1 - self.settings.confidence, 4),
            "deviation factor": round(decision.deviation_factor, 2),
            "reaction time (s)": round(decision.reaction_time, 2),
            "steps": self._steps,
            "missed periods": self._missed_periods,
        }
        if decision.status is Status.STOPPED:
            return DiagnosticStatus.ERROR, decision.reason, values
        if (warning := self._model_fault or decision.warning) or decision.status in _TROUBLE:
            return DiagnosticStatus.WARN, warning or decision.reason, values
        return DiagnosticStatus.OK, decision.reason or "driving", values

    def finish(self) -> None:
        self._decision = self._decision._replace(status=Status.STOPPED)  # nothing to warn of
        self._send(self._controller.stop(self.seconds(), "shutting down"), 0.0)
        self._command_publisher.wait_for_all_acked(Duration(seconds=0.3))
