"""The subscription to cmd_vel_in, whose type may follow its publishers'.

A node can have a topic in one type only, so the subscription is replaced.
"""

from collections.abc import Callable
from typing import Any

from dadee_core._ros.messages import command_type
from dadee_core._ros.node import LATEST
from dadee_core.settings import ControllerSettings

_LOOK_EVERY = 0.25  # s


def _name(stamped: bool) -> str:
    return f"geometry_msgs/msg/{command_type(stamped).__name__}"


class CommandInput:
    def __init__(
        self, node: Any, settings: ControllerSettings, callback: Callable[[Any], None]
    ) -> None:
        self._node, self._callback = node, callback
        # With no timeout, a lost zero would never be made up.
        self._qos = LATEST if settings.input_timeout else 1
        named = {"stamped": True, "plain": False}
        self._subscribe(named.get(settings.input_type, settings.enable_stamped_cmd_vel))
        self.topic: str = self._subscription.topic_name
        applied = settings.applied_topic or "cmd_vel"  # which is read in the base's type
        if settings.input_type == "auto" and self.topic != node.resolve_topic_name(applied):
            node.create_wall_timer(_LOOK_EVERY, self._follow)

    def _subscribe(self, stamped: bool) -> None:
        self._stamped, kind = stamped, command_type(stamped)
        self._subscription: Any = self._node.create_subscription(
            kind, "cmd_vel_in", self._callback, self._qos
        )

    def _follow(self) -> None:
        """Only when nobody publishes the present type.

        The executor holds the old subscription until this returns, so the next look makes the new.
        """
        if self._subscription is None:
            self._subscribe(not self._stamped)
            self._node.get_logger().info(f"{self.topic} is read as {_name(self._stamped)}")
            return
        offered = {one.topic_type for one in self._node.get_publishers_info_by_topic(self.topic)}
        if _name(not self._stamped) in offered and _name(self._stamped) not in offered:
            self._node.destroy_subscription(self._subscription)
            self._subscription = None
