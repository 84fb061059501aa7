"""The base of every node: checked and published parameters, clocks and diagnostics."""

import json
import sys
from collections.abc import Callable
from dataclasses import asdict, replace
from itertools import pairwise
from pathlib import Path
from typing import Any, Generic, TypeVar

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.exceptions import ParameterException
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from dadee_core._ros.qos import OverridableNode
from dadee_core._settings.declaration import Checked, declarations
from dadee_core._settings.sections import is_like, read_sections
from dadee_core._storage.input import suggest
from dadee_core.errors import SettingsError
from dadee_core.settings import _DECLARED, _NODES, _belongs_to_ros
from dadee_msgs.msg import Setup

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# Best-effort hears publishers of either reliability.
BEST_EFFORT = QoSProfile(depth=50, reliability=ReliabilityPolicy.BEST_EFFORT)
LATEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)  # a backlog is dropped

SettingsT = TypeVar("SettingsT", bound=Checked)


def _is_from_a_shared_file(name: str) -> bool:
    if any(argument.startswith(f"{name}:=") for argument in sys.argv):
        return False
    files = (Path(file) for flag, file in pairwise(sys.argv) if flag == "--params-file")
    return any(read_sections(file, _NODES)[1] for file in files)


class DadeeNode(OverridableNode, Generic[SettingsT]):
    _takes_changes = False  # whether it calls `follow_changes`
    spins_on_events = False  # such an executor is cheaper, but knows no callback groups

    def __init__(self, name: str, settings: type[SettingsT]) -> None:
        try:
            super().__init__(name)
        except ParameterException as fault:
            raise SettingsError(str(fault)) from None
        self.exit_code: int | None = None  # set it to end the process
        self.settings: SettingsT = self._declare(settings)
        self._setup = Setup(format_version=1, node=name)
        if path := getattr(self.settings, "world", ""):
            from dadee_core.world import _world_text  # NumPy, which the watchdog does without

            self._setup.world = _world_text(path).replace("\0", "")
        self._setup_publisher = self.create_publisher(Setup, "dadee/setup", LATCHED)
        self._publish_setup()

    def _publish_setup(self) -> None:
        self._setup.parameters = json.dumps(asdict(self.settings))
        self._setup_publisher.publish(self._setup)

    def _declare(self, settings: type[SettingsT]) -> SettingsT:
        # rclpy ignores a parameter that nobody declares, so a misspelt limit would pass unseen.
        known, given = declarations(settings), self._parameter_overrides
        for name in given:
            if name not in _DECLARED and not _belongs_to_ros(name):
                if is_like(name, _DECLARED) or not _is_from_a_shared_file(name):
                    raise SettingsError(f"there is no parameter '{name}'; {suggest(name, known)}")
                self.get_logger().warning(f"skipping '{name}', taken for another node's parameter")
        values = {name: known[name].from_file(given[name].value) for name in known if name in given}
        made = settings(**values)
        for name, declaration in known.items():
            descriptor = ParameterDescriptor(
                description=declaration.meaning,
                additional_constraints=declaration.allowed,
                read_only=not (declaration.live and self._takes_changes),
                dynamic_typing=True,  # so that 1 serves for 1.0; the settings check the type
            )
            self.declare_parameter(name, getattr(made, name), descriptor, ignore_override=True)
        return made

    def follow_changes(self, apply: Callable[..., None]) -> None:
        """Check each change of a live parameter, and then call `apply(name=value, …)`."""

        def check(parameters: list[Any]) -> SetParametersResult:
            changes = {parameter.name: parameter.value for parameter in parameters}
            if fixed := changes.keys() - declarations(type(self.settings)).keys():
                return SetParametersResult(reason=f"'{min(fixed)}' is read once, at start")
            try:
                replace(self.settings, **changes)
            except SettingsError as fault:
                return SetParametersResult(reason=str(fault))
            return SetParametersResult(successful=True)

        def take(parameters: list[Any]) -> None:
            changes = {parameter.name: parameter.value for parameter in parameters}
            apply(**changes)
            self.settings = replace(self.settings, **changes)
            self._publish_setup()

        self.add_on_set_parameters_callback(check)
        self.add_post_set_parameters_callback(take)

    def seconds(self) -> float:
        return float(self.get_clock().now().nanoseconds / 1e9)

    def create_wall_timer(self, period: float, callback: Callable[[], None]) -> Any:
        """A timer that runs on even when the simulated clock does not."""
        return self.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def report_diagnostics(
        self, report: Callable[[], tuple[bytes, str, dict[str, Any]]]
    ) -> Callable[[], None]:
        """Publish `report()`, a level, a message and values, on `diagnostics` once a second.

        Returns a function that does so at once.
        """
        publisher = self.create_publisher(DiagnosticArray, "diagnostics", 10)

        def publish() -> None:
            level, message, values = report()
            status = DiagnosticStatus(
                level=level,
                name=self.get_fully_qualified_name(),
                message=message,
                values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
            )
            array = DiagnosticArray(status=[status])
            array.header.stamp = self.get_clock().now().to_msg()
            publisher.publish(array)

        self.create_wall_timer(1.0, publish)
        return publish

    def may_end(self) -> bool:
        """Asked again and again after a request to end. The node spins on until it agrees."""
        return True

    def finish(self) -> None:
        """Called once at the end, while publishing still works."""
