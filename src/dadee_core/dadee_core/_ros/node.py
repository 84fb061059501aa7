"""The base of every node: checked and published parameters, clocks and diagnostics."""

import json
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any, Generic, TypeVar

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.exceptions import ParameterException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from dadee_core._declaration import Checked, declarations
from dadee_core._input import read_text, suggest
from dadee_core.errors import SettingsError, WorldError
from dadee_core.settings import _DECLARED, _belongs_to_ros
from dadee_core.world import World, load_world
from dadee_msgs.msg import Setup

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# Best-effort hears publishers of either reliability.
BEST_EFFORT = QoSProfile(depth=50, reliability=ReliabilityPolicy.BEST_EFFORT)

SettingsT = TypeVar("SettingsT", bound=Checked)


class DadeeNode(Node, Generic[SettingsT]):
    def __init__(self, name: str, settings: type[SettingsT]) -> None:
        try:
            super().__init__(name)
        except ParameterException as fault:
            raise SettingsError(str(fault)) from None
        self.exit_code: int | None = None  # set it to end the process
        self.settings: SettingsT = self._declare(settings)
        values = asdict(self.settings)
        world = (
            read_text(Path(values["world"]).expanduser(), WorldError).replace("\0", "")
            if values.get("world")
            else ""
        )
        setup = Setup(format_version=1, node=name, parameters=json.dumps(values), world=world)
        self.create_publisher(Setup, "dadee/setup", LATCHED).publish(setup)

    def _declare(self, settings: type[SettingsT]) -> SettingsT:
        # rclpy ignores a parameter that nobody declares, so a misspelt limit would pass unseen.
        for name in self._parameter_overrides:
            if name not in _DECLARED and not _belongs_to_ros(name):
                cure = suggest(name, declarations(settings))
                raise SettingsError(f"there is no parameter '{name}'; {cure}")
        values = {}
        for name, declaration in declarations(settings).items():
            descriptor = ParameterDescriptor(
                description=declaration.meaning,
                additional_constraints=declaration.allowed,
                read_only=True,
                dynamic_typing=True,  # so that 1 serves for 1.0; the settings check the type
            )
            values[name] = self.declare_parameter(name, declaration.default, descriptor).value
        return settings(**values)

    def seconds(self) -> float:
        return float(self.get_clock().now().nanoseconds / 1e9)

    def create_wall_timer(self, period: float, callback: Callable[[], None]) -> Any:
        """A timer that runs on even when the simulated clock does not."""
        return self.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def report_diagnostics(self, report: Callable[[], tuple[bytes, str, dict[str, Any]]]) -> None:
        """Publish `report()`, a level, a message and values, on `diagnostics` once a second."""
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

    def finish(self) -> None:
        """Called once at the end, while publishing still works."""


def optional_world(path: str) -> World:
    return load_world(path) if path else World()
