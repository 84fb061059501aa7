"""A node of the `dadee` command's own, for as long as a bag plays."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from dadee_core._base.terminal import catch_signals
from dadee_core._ros.link import ready_for_loss
from dadee_core._ros.logs import NO_LOG_FILE
from dadee_core._ros.process import require_ros
from dadee_core.errors import DadeeError

_POLL = 0.05  # s


class Session:
    def __init__(self, node: Any, executor: Any) -> None:
        self.node, self._executor = node, executor
        self._signals = catch_signals()
        self.check: Callable[[], None] = lambda: None  # it raises if the work cannot go on

    def pause(self, seconds: float) -> None:
        """Serve the node for up to that long. A request to end raises KeyboardInterrupt."""
        if self._signals:
            raise KeyboardInterrupt
        self.check()
        self._executor.spin_once(timeout_sec=min(seconds, _POLL))

    def wait(self, seconds: float) -> None:
        """Serve the node for all that time."""
        self.until(lambda: False, seconds)

    def until(self, condition: Callable[[], bool], patience: float) -> bool:
        deadline = time.monotonic() + patience
        while not condition():
            if time.monotonic() > deadline:
                return False
            self.pause(_POLL)
        return True


@contextmanager
def ros_session(name: str) -> Iterator[Session]:
    os.environ.setdefault("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    require_ros()
    import rclpy
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.signals import SignalHandlerOptions

    try:
        rclpy.init(args=[*NO_LOG_FILE], signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as fault:
        raise DadeeError(f"ROS does not start: {fault}") from None
    with ready_for_loss():  # so that the doctor hears what the nodes hear
        node, executor = rclpy.create_node(name), SingleThreadedExecutor()
    executor.add_node(node)
    try:
        yield Session(node, executor)
    finally:
        executor.shutdown()
        node.destroy_node()
        rclpy.try_shutdown()
