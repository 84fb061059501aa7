"""The node `controller`."""

import gc
import time
from dataclasses import replace
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.duration import Duration
from std_srvs.srv import SetBool

from cbf_controller._ros.command_input import CommandInput
from cbf_controller._ros.emergency_stop import EmergencyStop
from cbf_controller._ros.heartbeat import HeartbeatOutput
from cbf_controller._ros.inputs import Inputs, read_input
from cbf_controller._ros.markers import Markers
from cbf_controller._ros.models import Models
from cbf_controller._ros.outlet import Outlet
from cbf_controller._ros.real_base import RealBaseGuard
from cbf_controller._ros.route_output import RouteOutput
from cbf_controller._ros.state import recorded_step, state_message
from cbf_controller._ros.stop_log import StopLog
from cbf_controller.controller import Controller
from cbf_controller.decision import EMERGENCY_STOP, Decision, Status
from dadee_core._base.types import Command
from dadee_core._ros.company import awaited_clock_source
from dadee_core._ros.lifecycle import ManagedNode
from dadee_core._ros.messages import command_message, command_type
from dadee_core.errors import SettingsError
from dadee_core.settings import ControllerSettings
from dadee_core.world import _optional_world
from dadee_msgs.msg import RecordedStep, SafetyState

_STOPPED_CLOCK = 1.0  # s of wall time in which a running clock must have moved
_MARKER_PERIOD, _ROUTE_PERIOD = 0.2, 0.5  # s
_PLANNING = 0.4  # of a period
_LANE = (2, 2 + 0.3j, 2 - 0.3j)  # m; a side is called blind if no sensor looks at any of these
_TROUBLE = (Status.RELAXED, Status.RECOVERING)


class ControllerNode(ManagedNode[ControllerSettings]):
    _takes_changes = True

    def __init__(self) -> None:
        super().__init__("controller", ControllerSettings)
        settings, sim_time = self.settings, self.get_parameter("use_sim_time").value
        self.spins_on_events = not sim_time  # on /clock, that executor doubles and skips ticks
        world = _optional_world(settings.world)
        if not (settings._has_outline or self._is_beside_our_simulator()):
            settings._require_outline()
        use_scan = "never" if settings.use_scan == "never" else "always"  # a lidar is awaited
        self._controller = Controller(replace(settings, use_scan=use_scan), world)
        self._controller.limit_planning(_PLANNING / settings.rate)
        if not (settings.world or self._controller.wants_scans or settings.use_map == "always"):
            raise SettingsError(
                "parameter 'world' is not set, and 'use_scan' is never; give the path of a world "
                "file, or set 'use_map' to always"
            )
        self._decision, self._outlet = Decision(0.0, Status.STOPPED, "starting"), Outlet(settings)
        self._steps = self._missed_periods = 0
        self._last_tick: float | None = None
        self._clock_moved = (self.seconds(), time.monotonic())

        kind = command_type(settings.enable_stamped_cmd_vel)
        outlet = "dadee/shadow_cmd_vel" if settings.shadow else "cmd_vel"
        self._command_publisher = self.create_publisher(kind, outlet, 10)
        self._heartbeat = HeartbeatOutput(self, settings, self._command_publisher)
        self._real_base = RealBaseGuard(self, self._command_publisher.topic_name)
        self._stop_log = StopLog(self)
        self._state_publisher = self.create_publisher(SafetyState, "dadee/safety_state", 50)
        self._step_publisher = self.create_publisher(RecordedStep, "dadee/recorded_step", 50)
        if settings.mode == "filter":
            self._subscribe_input()
            self.create_service(SetBool, "dadee/dock", self._on_dock)
        self._emergency = EmergencyStop(self, self._on_emergency)
        self._inputs = Inputs(self, self._controller, settings)
        self._models = Models(self, self._controller)
        if sim_time:
            self._timer = self.create_timer(1 / settings.rate, self._tick)
            self.create_wall_timer(1 / settings.rate, self._watch_clock)
        else:  # a timer on the system's clock would wait for as long as that is set back
            self._timer = self.create_wall_timer(1 / settings.rate, self._tick)
        markers = Markers(self, settings, world, self._controller._senses.remembered)
        self.create_wall_timer(
            _MARKER_PERIOD, lambda: markers.show(self._decision, self._inputs.frame)
        )
        if settings.mode == "goal":
            route = RouteOutput(self, self._controller)
            self.create_wall_timer(_ROUTE_PERIOD, lambda: route.show(self._inputs.frame))
        self._publish_diagnostics = self.report_diagnostics(self._diagnose)
        self.follow_changes(self._controller.reconfigure)
        if settings.autostart:
            self.trigger_configure()
            self.trigger_activate()
        gc.freeze()  # a full collection over everything imported would take tens of milliseconds

    def _is_beside_our_simulator(self) -> bool:
        """That may start at any later time. Until a clock runs, the node could do nothing."""
        while not (source := awaited_clock_source(self, rounds=2)):
            self.get_logger().warning("the outline is not set; waiting for a simulator's /clock")
        return source == "simulator"

    def _subscribe_input(self) -> None:
        name = CommandInput(self, self.settings, self._on_input).topic
        if name == self._command_publisher.topic_name:
            raise SettingsError(f"cmd_vel_in and cmd_vel are both {name}; remap them apart")

    def _on_input(self, message: Any) -> None:
        now = self.seconds()
        if self.active:
            stamp, command, sideways = read_input(message, now)
            self._controller.set_wish(stamp, command, sideways)
            self._timer.reset()  # this step serves for a period
            self._tick(command)

    def _on_dock(self, request: Any, response: Any) -> Any:
        settings, pressed = self.settings, self._emergency.is_pressed
        if request.data and (pressed or not self.active):
            cause = "the emergency stop is pressed" if pressed else "it is not active"
            response.message = f"the controller does not dock, because {cause}"
            return response
        self._controller.set_docking(self.seconds(), request.data)
        terms = f"for {settings.dock_time:g} s, at {settings.dock_speed:g} m/s"
        response.success = True
        response.message = (
            f"the robot may touch things {terms}" if request.data else "docking ended"
        )
        self.get_logger().warning(response.message)
        return response

    def _on_emergency(self, pressed: bool) -> None:
        self._inputs.drop_goal()
        self._controller.set_emergency_stop(pressed)
        if pressed:
            self._step(self.seconds())

    def _tick(self, asked: Command | None = None) -> None:
        now = self.seconds()
        if self._last_tick is not None and self._decision.pose:
            self._missed_periods += max(round((now - self._last_tick) * self.settings.rate) - 1, 0)
        self._last_tick = now
        self._emergency.settle()
        self._inputs.check_frames()
        self._step(now, asked)

    def _step(self, now: float, asked: Command | None = None) -> None:
        began, fault = time.perf_counter(), self._fault(now)
        decision = self._controller.stop(now, fault) if fault else self._controller.step(now)
        ended, may_send = time.perf_counter(), True
        if fault := self._real_base.fault():  # as late as can be, since a base may come at any time
            decision, may_send = self._controller.stop(now, fault), self._heartbeat.was_moving
        self._heartbeat.beat(decision.command, self._inputs.body_frame, may_send)
        if self._outlet.passes(decision, ended, asked) and self.active and may_send:
            self._command(decision)
        self._report(decision, ended - began)
        if self._outlet.new_stop:
            self._publish_diagnostics()  # a short stop would fall between two reports
        self._stop_log.note(decision)
        if decision.warning:
            self.get_logger().warning(decision.warning, throttle_duration_sec=10)

    def _fault(self, now: float) -> str:
        """What only the node can know against driving, or ""."""
        if not self.active:
            return f"the controller is {self.state}, not active"
        if self._emergency.is_pressed:
            return EMERGENCY_STOP
        if self._clock_stands(now):
            return "/clock is not running"
        return self._emergency.fault or self._heartbeat.fault or self._inputs.fault

    def _clock_stands(self, now: float) -> bool:
        if now != self._clock_moved[0]:
            self._clock_moved = (now, time.monotonic())
        return time.monotonic() - self._clock_moved[1] > _STOPPED_CLOCK

    def _watch_clock(self) -> None:
        """With a clock that has stopped, no step would run and no odometry would seem stale."""
        if self._clock_stands(now := self.seconds()):
            self._step(now)

    def _command(self, decision: Decision) -> None:
        frame, stamped = self._inputs.body_frame, self.settings.enable_stamped_cmd_vel
        self._command_publisher.publish(
            command_message(decision.command, decision.time, frame, stamped)
        )

    def _report(self, decision: Decision, compute_time: float) -> None:
        self._steps += 1
        self._decision = decision
        is_recorded = self._step_publisher.get_subscription_count()
        if is_recorded or self._state_publisher.get_subscription_count():
            state = state_message(decision, self._inputs.frame.name)
            state.step, state.missed_periods = self._steps, self._missed_periods
            state.confidence, state.compute_time = self.settings.confidence, compute_time
            state.model_age = self._models.age(decision.time) if decision.model_version else 0.0
            self._state_publisher.publish(state)
            if is_recorded:
                self._step_publisher.publish(recorded_step(state, self._controller.rule_input))

    def _diagnose(self) -> tuple[bytes, str, dict[str, Any]]:
        decision, version = self._decision, self._decision.model_version
        values = {
            "status": decision.status.name,
            "clearance (m)": round(decision.clearance, 3),
            "model version": version,
            "model age (s)": round(self._models.age(decision.time), 1) if version else "",
            "miss rate": round(decision.miss_rate, 4),
            "risk asked for": round(1 - self.settings.confidence, 4),
            "deviation factor": round(decision.deviation_factor, 2),
            "reaction time (s)": round(decision.reaction_time, 2),
            "doubt": decision.doubt,
            "learnt": self._controller.learnt,
            "odometry": self._controller.odometry,
            "steps": self._steps,
            "missed periods": self._missed_periods,
            "watchdog": "answers" if self._heartbeat.is_answered else "none",
        }
        remarks = {
            "blind ahead": self._why_blind(1),
            "blind behind": self._why_blind(-1),
            "placement": self._inputs.placement,
            "map": self._inputs.map_trouble,
            "docking (s)": round(decision.docking, 1),
        }
        values |= {key: remark for key, remark in remarks.items() if remark}
        trouble = self._models.trouble(decision.time, bool(version))
        if trouble:
            values["model"] = trouble
        if decision.status is Status.STOPPED:
            return DiagnosticStatus.ERROR, decision.reason, values
        docking = "docking: it may touch things" * (decision.docking > 0)
        warnings = docking, decision.warning, self._inputs.map_trouble, trouble
        warning = "; ".join(filter(None, warnings))
        if warning or decision.status in _TROUBLE:
            return DiagnosticStatus.WARN, warning or decision.reason, values
        return DiagnosticStatus.OK, decision.reason or "driving", values

    def _why_blind(self, side: int) -> str:
        sensors = self._controller._senses.sensors
        reasons = [sensors.why_blind(side * place) for place in _LANE]
        return reasons[0] if sensors.sweeps and all(reasons) else ""

    def enter_active(self) -> None:
        if self._steps:  # with autostart, nothing has been heard yet
            self._controller._start_afresh()

    def leave_active(self) -> None:
        self._inputs.drop_goal()
        self._controller.set_docking(self.seconds(), False)
        self._command(self._controller.stop(self.seconds(), "deactivated"))

    def finish(self) -> None:
        decision = self._controller.stop(self.seconds(), "shutting down")
        if self.active and not self._real_base.is_alarmed:
            self._command(decision)
        self._report(decision, 0.0)
        self._heartbeat.end(self._inputs.body_frame)
        self._command_publisher.wait_for_all_acked(Duration(seconds=0.3))
        self._models.close()
