"""The bench's own node in a ROS domain of its own, and the processes that it starts there."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor

from dadee_core._ros.messages import to_seconds
from dadee_core.errors import DadeeError
from dadee_lab._studies.filter_over_ros import free_domain
from dadee_tools._launch.config import Config
from dadee_tools._launch.up import spawn, started, stop_process

NAMESPACE = "/bench"
_PATIENCE = 90.0  # s
_QUIET = ("--log-level", "error")


@contextmanager
def _muted() -> Iterator[None]:
    """Processes that are started within have no standard output. Their errors still show."""
    sys.stdout.flush()
    with os.fdopen(os.dup(1), "w") as kept, Path(os.devnull).open("w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
        try:
            yield
        finally:
            os.dup2(kept.fileno(), 1)


class Graph:
    def __init__(self, stack: ExitStack) -> None:
        context = stack.enter_context(free_domain())
        self.node = rclpy.create_node(
            "bench", namespace=NAMESPACE, context=context, start_parameter_services=False
        )
        stack.callback(self.node.destroy_node)
        self._executor = SingleThreadedExecutor(context=context)
        stack.callback(self._executor.shutdown)
        self._executor.add_node(self.node)
        self._stack = stack
        self.processes: dict[str, subprocess.Popen[bytes]] = {}

    def start(self, nodes: Sequence[str], config: Config, sim_time: bool = False) -> None:
        with _muted():
            self.processes |= self._stack.enter_context(
                started(nodes, config, NAMESPACE, _QUIET, sim_time)
            )

    def start_module(self, module: str, *arguments: str) -> None:
        self.processes[module] = spawn([sys.executable, "-m", module, *arguments])
        self._stack.callback(stop_process, self.processes[module])

    def diagnostics(self, node: str) -> list[dict[str, Any]]:
        """A list that gains the values of each report of a node, and their `stamp` in seconds."""
        reports: list[dict[str, Any]] = []

        def take(array: DiagnosticArray) -> None:
            for status in array.status:
                if status.name == f"{NAMESPACE}/{node}":
                    values = {pair.key: pair.value for pair in status.values}
                    reports.append(values | {"stamp": to_seconds(array.header.stamp)})

        self.node.create_subscription(DiagnosticArray, "diagnostics", take, 10)
        return reports

    def spin(self, seconds: float, done: Callable[[], Any] = bool) -> None:
        """For that long, or until `done()`."""
        end = time.monotonic() + seconds
        while not done():
            self._executor.spin_once(timeout_sec=max(end - time.monotonic(), 0))
            if time.monotonic() >= end:
                return

    def repeat(self, action: Callable[[], Any], done: Callable[[], Any], awaited: str) -> None:
        """Raise `DadeeError` if a process ends, or if `done()` takes too long to come true."""
        end = time.monotonic() + _PATIENCE
        while not done():
            for name, process in self.processes.items():
                if process.poll() is not None:
                    raise DadeeError(f"{name} ended with code {process.returncode}")
            if time.monotonic() > end:
                raise DadeeError(f"waited {_PATIENCE:.0f} s in vain for {awaited}")
            action()

    def repeat_for(self, action: Callable[[], Any], seconds: float) -> None:
        end = time.monotonic() + seconds
        self.repeat(action, lambda: time.monotonic() > end, "the measurement to end")


@contextmanager
def own_graph() -> Iterator[Graph]:
    with ExitStack() as stack:
        yield Graph(stack)
