"""Both ends of a node that stands between cmd_vel_in and cmd_vel."""

import time
from typing import Any, NamedTuple

from geometry_msgs.msg import TwistStamped

from dadee_core._base.types import Command
from dadee_core._ros.messages import command_message, read_command
from dadee_lab._bench.graph import Graph

_LOST_AFTER = 0.25  # s


class Answer(NamedTuple):
    command: Command
    latency: float  # s from our call of `publish` until DDS has received the answer
    round_trip: float  # s until our own executor has handed it over


class Chain:
    def __init__(self, graph: Graph, namespace: str) -> None:
        self._graph, self._stamp, self._sent = graph, 0.0, 0.0
        self._first: Answer | None = None  # since the last wish
        self._latest: Answer | None = None
        self._publisher = graph.node.create_publisher(TwistStamped, f"{namespace}/cmd_vel_in", 10)
        with_info: Any = self._on_command  # rclpy's annotations leave out this kind of callback
        graph.node.create_subscription(TwistStamped, f"{namespace}/cmd_vel", with_info, 10)

    def send(self, wish: Command) -> None:
        self._stamp, self._first = time.time(), None
        message = command_message(wish, self._stamp, "", stamped=True)
        self._sent = time.time()
        self._publisher.publish(message)

    def ask(self, wish: Command) -> Answer | None:
        """Send it, and do nothing else until the answer comes."""
        self.send(wish)
        self._graph.spin(_LOST_AFTER, lambda: self._first)
        return self._first

    def take(self) -> Answer | None:
        """The latest command, once."""
        latest, self._latest = self._latest, None
        return latest

    def _on_command(self, message: TwistStamped, info: dict[str, Any]) -> None:
        now, received = time.time(), info["received_timestamp"] / 1e9
        stamp, command = read_command(message, now)
        self._latest = Answer(command, received - self._sent, now - self._sent)
        # The controller also speaks once a period. What it decided before the wish is no answer.
        if not self._first and stamp >= self._stamp - 1e-6:
            self._first = self._latest
