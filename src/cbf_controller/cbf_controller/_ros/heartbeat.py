"""The controller's end of the link to its watchdog."""

import math
import time
from typing import Any

from std_msgs.msg import Empty

from dadee_core._base.types import Command
from dadee_core.settings import ControllerSettings
from dadee_msgs.msg import Heartbeat

_ANSWER_TIMEOUT = 2.0  # s; the watchdog answers four times a second


class HeartbeatOutput:
    """A shadow drives nothing, so it has no heartbeat and needs no watchdog."""

    def __init__(self, node: Any, settings: ControllerSettings, commands: Any) -> None:
        """`commands` is the publisher of cmd_vel."""
        self._settings, self._commands = settings, commands
        self._answered_at, self.was_moving = -math.inf, False
        if not settings.shadow:
            self._publisher = node.create_publisher(Heartbeat, "dadee/heartbeat", 1)
            node.create_subscription(Empty, "dadee/watchdog", self._on_answer, 1)

    def _on_answer(self, _: Empty) -> None:
        self._answered_at = time.monotonic()

    @property
    def is_answered(self) -> bool:
        return time.monotonic() - self._answered_at < _ANSWER_TIMEOUT

    @property
    def fault(self) -> str:
        is_needed = self._settings.needs_watchdog and not self._settings.shadow
        return "no watchdog answers" if is_needed and not self.is_answered else ""

    def beat(self, command: Command, frame: str, may_send: bool) -> None:
        """Call it before the command is sent. A zero disarms the watchdog only one step later.

        So the watchdog is armed at whatever moment this process is killed.
        """
        settings, moves = self._settings, any(command)
        if not settings.shadow:
            heartbeat = Heartbeat(
                moving=moves or self.was_moving,
                timeout=1 / settings.rate + settings.watchdog_delay,
                listeners=self._commands.get_subscription_count() if may_send else 0,
                frame_id=frame,
            )
            self._publisher.publish(heartbeat)
        self.was_moving = moves

    def end(self, frame: str) -> None:
        """The last zero could be lost, so the watchdog repeats it if the robot was moving."""
        if not self._settings.shadow:
            self._publisher.publish(Heartbeat(moving=self.was_moving, frame_id=frame))
