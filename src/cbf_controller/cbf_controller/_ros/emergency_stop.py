"""The emergency stop's topic and service. Each holds the robot until it is itself released."""

import math
import time
from collections.abc import Callable
from typing import Any

from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Bool
from std_srvs.srv import SetBool

from dadee_core._ros.link import DISCOVERY_ROUND
from dadee_core._ros.node import BEST_EFFORT

_TOPIC = "emergency_stop"
# Best-effort hears every publisher, but neither what was lost nor what was latched before. The
# other two do, where the publisher offers it. All stand ready, since it may speak once and leave.
_WAYS = (
    QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL),
    QoSProfile(depth=10),
    BEST_EFFORT,
)


class EmergencyStop:
    def __init__(self, node: Any, on_change: Callable[[bool], None]) -> None:
        self._on_change = on_change
        self._by_topic = self._by_service = False
        self._last_message = self._heard = self._left = False
        self._unheard_since = -math.inf  # when a publisher came, if nothing has been heard since
        self._logger = node.get_logger()
        for qos in _WAYS:
            events = SubscriptionEventCallbacks(
                matched=self._on_match if qos is BEST_EFFORT else None,
                use_default_callbacks=False,  # they would warn of the ways that do not match
            )
            node.create_subscription(Bool, _TOPIC, self._on_message, qos, event_callbacks=events)
        node.create_service(SetBool, "dadee/emergency_stop", self._on_request)
        # Commands may be heard seconds before a pressed stop is, so a remapped one is awaited.
        named = node.resolve_topic_name(_TOPIC) != node.resolve_topic_name(_TOPIC, only_expand=True)
        self._await_until = time.monotonic() + DISCOVERY_ROUND * named

    @property
    def is_pressed(self) -> bool:
        return self._by_topic or self._by_service

    @property
    def fault(self) -> str:
        return "no emergency_stop yet" if time.monotonic() < self._await_until else ""

    def _set(self, by_topic: bool, by_service: bool) -> None:
        before = self.is_pressed
        self._by_topic, self._by_service = by_topic, by_service
        if self.is_pressed != before:
            self._on_change(self.is_pressed)

    def _on_message(self, message: Bool) -> None:
        self._await_until, self._last_message, self._heard = 0.0, message.data, True
        if message.data:
            self._set(True, self._by_service)

    def _on_match(self, event: Any) -> None:
        if event.total_count_change:
            self._unheard_since = time.monotonic()
        self._left |= event.current_count_change < event.total_count_change

    def settle(self) -> None:
        """Call it once a period, since a release on the topic waits for this.

        Each message comes in up to three copies, and that of an old release may follow a press.
        A publisher may find us, speak and leave before we have found it. That counts as a press.
        """
        if self._heard:
            self._unheard_since = -math.inf
        if self._left and time.monotonic() < self._unheard_since + DISCOVERY_ROUND:
            self._logger.warning(f"a publisher of {_TOPIC} left unheard; taking that as a press")
            self._last_message = True
        self._heard = self._left = False
        self._set(self._last_message, self._by_service)

    def _on_request(self, request: Any, response: Any) -> Any:
        """The answer comes after the zero has been sent."""
        self._set(self._by_topic, request.data)
        response.success = self.is_pressed == request.data
        if not response.success:
            response.message = f"the stop is still pressed on the topic {_TOPIC}"
        else:
            response.message = "the robot is stopped" if request.data else "the stop is released"
        return response
