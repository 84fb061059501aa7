"""The life of a node's process: start, spin, and a clean end on SIGINT or SIGTERM."""

import importlib
import os
import signal
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from dadee_core._base.terminal import catch_signals, tolerate_any_locale
from dadee_core._ros.installation import find_ros
from dadee_core._ros.link import ready_for_loss
from dadee_core._ros.logs import NO_LOG_FILE, logging_aside
from dadee_core.errors import DadeeError

_POLL = 0.1  # s; how soon an idle node notices a signal


def run_node(module: str, class_name: str) -> int:
    """Run a `DadeeNode` and return the exit code.

    The signals are taken before anything slow is imported, so an early Ctrl-C leaves no traceback.
    They are kept from rclpy, whose handler would end the context before the last zero is sent.
    """
    signals = catch_signals()
    tolerate_any_locale()
    # The matrices are tiny: idle BLAS threads would only take the cores from the other nodes.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    name = module.rpartition(".")[2].removesuffix("_node")
    try:
        require_ros()
        from rclpy.logging import get_logging_directory

        with logging_aside(Path(get_logging_directory()), name):
            return _spin(module, class_name, signals)
    except DadeeError as fault:
        print(f"{name}: error: {fault}", file=sys.stderr)
        return 2


def require_ros() -> None:
    find_ros()
    try:
        importlib.import_module("rclpy")
        importlib.import_module("dadee_msgs.msg")
    except ImportError as fault:
        raise DadeeError(
            f"ROS 2 does not load ({fault}); it must be built for this Python, {sys.executable}"
        ) from None


def _executor(on_events: bool) -> Any:
    """The usual one lists all of a node's entities in Python, twice for each message.

    That is half of the controller's CPU. rclpy has had one that does not since 7.1.4.
    """
    from rclpy.executors import SingleThreadedExecutor

    with suppress(ImportError):
        from rclpy.experimental import EventsExecutor

        if on_events:
            return EventsExecutor()
    return SingleThreadedExecutor()


def _spin(module: str, class_name: str, signals: list[int]) -> int:
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    node_class = getattr(importlib.import_module(module), class_name)
    try:
        rclpy.init(args=[*sys.argv, *NO_LOG_FILE], signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as fault:
        raise DadeeError(f"ROS refused its arguments: {fault}") from None
    try:
        with ready_for_loss():
            node = node_class()
        executor = _executor(node.spins_on_events)
        executor.add_node(node)
        try:
            while not signals and node.exit_code is None:
                executor.spin_once(timeout_sec=_POLL)
            while not node.may_end():
                executor.spin_once(timeout_sec=_POLL)
        finally:
            node.finish()
            executor.shutdown()
            node.destroy_node()
        return int(node.exit_code or 0)
    finally:
        rclpy.try_shutdown()
        # Python restores the default handlers as it exits; a second Ctrl-C must not cut that short.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)
