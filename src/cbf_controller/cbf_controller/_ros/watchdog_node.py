"""The node `watchdog`: it stops the robot if the controller is killed or frozen.

It is not in the commands' path. It sends nothing but zeros: one before the robot first sets off,
and more when a heartbeat that says "moving" is not followed by another in time.
"""

import math
import time

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.duration import Duration
from std_msgs.msg import Empty

from dadee_core._ros.node import DadeeNode
from dadee_core.settings import WatchdogSettings
from dadee_msgs.msg import Heartbeat

_ZERO_PERIOD = 0.05  # s
_ANSWER_PERIOD = 0.25  # s
_ACK_WAIT = 0.01  # s
_LAST_WATCH = 4.0  # s after a request to end; `ros2 launch` loses patience after 5
_QUIET = 0.3  # s without a heartbeat, after which a controller that is ending has ended


class WatchdogNode(DadeeNode[WatchdogSettings]):
    def __init__(self) -> None:
        super().__init__("watchdog", WatchdogSettings)
        kind = TwistStamped if self.settings.enable_stamped_cmd_vel else Twist
        self._commands = self.create_publisher(kind, "cmd_vel", 10)
        self._answers = self.create_publisher(Empty, "dadee/watchdog", 1)
        self._last, self._has_greeted, self._reaches_base = Heartbeat(), False, False
        self._heard_at = self._answered_at = -math.inf
        self._zeros_until = self._end_at = math.inf
        # On the controller's clock, so a simulation that pauses is no failure.
        self._deadline = self.create_timer(1.0, self._on_deadline)
        self._verdict = self.create_guard_condition(self._judge)
        self._zeros = self.create_wall_timer(_ZERO_PERIOD, self._repeat_zero)
        self._deadline.cancel()
        self._zeros.cancel()
        self.create_subscription(Heartbeat, "dadee/heartbeat", self._on_heartbeat, 1)

    def _on_heartbeat(self, heartbeat: Heartbeat) -> None:
        self._last, self._heard_at = heartbeat, time.monotonic()
        self._zeros.cancel()
        if heartbeat.moving:
            self._deadline.timer_period_ns = round(heartbeat.timeout * 1e9)
            self._deadline.reset()
        else:
            self._deadline.cancel()
        # The controller sets off on the first answer, so by then a zero must reach the base.
        if heartbeat.listeners and not self._reaches_base:
            self._greet()
        may_answer = self._reaches_base or not heartbeat.listeners
        if may_answer and self._heard_at > self._answered_at + _ANSWER_PERIOD:
            self._answered_at = self._heard_at
            self._answers.publish(Empty())

    def _greet(self) -> None:
        """A base that we have found may not yet have found us. Its acknowledgement shows that."""
        if self._commands.get_subscription_count() < self._last.listeners:
            return
        if not (self._has_greeted or self._last.moving):
            self._send_zero()
        self._has_greeted = True
        self._reaches_base = self._commands.wait_for_all_acked(Duration(seconds=_ACK_WAIT))

    def _on_deadline(self) -> None:
        """If this process was the one that was held up, a heartbeat is waiting. That goes first."""
        self._deadline.cancel()
        self._verdict.trigger()

    def _judge(self) -> None:
        if not (self._last.moving and self._deadline.is_canceled()):
            return
        self._send_zero()
        self._zeros_until = time.monotonic() + (self.settings.zero_duration or math.inf)
        self._zeros.reset()
        if silence := self._last.timeout:  # or else the controller has said that it ends
            self.get_logger().error(
                f"the controller has been silent for {silence:.2f} s; stopping the robot"
            )

    def _repeat_zero(self) -> None:
        if time.monotonic() > self._zeros_until:
            self._last.moving = False
            self._zeros.cancel()
        else:
            self._send_zero()

    def _send_zero(self) -> None:
        zero = TwistStamped()
        zero.header.stamp = self.get_clock().now().to_msg()
        zero.header.frame_id = self._last.frame_id
        self._commands.publish(zero if self.settings.enable_stamped_cmd_vel else zero.twist)

    def may_end(self) -> bool:
        """`ros2 launch` ends all nodes at once, so this one stays until the robot was stopped."""
        now = time.monotonic()
        self._end_at = min(self._end_at, now + _LAST_WATCH)
        is_over = not self._last.moving and now > self._heard_at + _QUIET
        return is_over or now > self._end_at

    def finish(self) -> None:
        if self._last.moving:
            self._send_zero()
