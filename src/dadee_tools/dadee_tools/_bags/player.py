"""Publishing a bag's messages at the pace at which they were recorded. It needs ROS."""

import time
from collections.abc import Callable, Collection
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rosgraph_msgs.msg import Clock

from dadee_core._ros.company import BaseLookout
from dadee_core._ros.link import DISCOVERY_ROUND
from dadee_core._ros.messages import to_stamp
from dadee_core.errors import DadeeError, DataError
from dadee_tools._bags.bag import Bag
from dadee_tools._bags.decoding import Decoder
from dadee_tools._bags.interfaces import copy_fields, describe, message_class
from dadee_tools._bags.ordering import RESET, InOrder
from dadee_tools._bags.records import Topic

CLOCK = "/clock"
_CLOCK_PERIOD = 0.02  # s of the bag's time
_QUEUE = 100


class Player:
    """`routes` pairs each chosen topic with a name to publish it under. It may have several."""

    def __init__(
        self, node: Node, bag: Bag, routes: Collection[tuple[str, str]], clock: str = ""
    ) -> None:
        """With `clock`, the time of recording is published under that name."""
        self._node, self._decode = node, Decoder(bag)
        self._lookout: BaseLookout | None = None
        self.publishers: dict[tuple[str, str], list[Any]] = {}
        for key, topic in bag.topics.items():
            if not (names := [new for old, new in routes if old == topic.name]):
                continue
            kind = message_class(topic.type)
            if kind is None or topic.encoding not in ("cdr", "ros1"):
                bag.warn(f"{topic.name} is not played: {topic.type} in {topic.encoding} is unknown")
                continue
            qos = QoSProfile(depth=_QUEUE)
            if topic.latched or topic.name.endswith("/tf_static"):  # or tf would not hear it
                qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
            try:
                self.publishers[key] = [node.create_publisher(kind, name, qos) for name in names]
            except Exception as fault:  # a bad name, or a second type on one topic
                raise DataError(f"{topic.name} cannot be played: {fault}") from None
        if not self.publishers:
            raise DataError(f"{bag.path}: none of the chosen topics can be played")
        self._records = InOrder(bag, lambda topic: (topic.name, topic.type) in self.publishers)
        self._clock = node.create_publisher(Clock, clock, 10) if clock else None
        self.clock_offset = 0.0  # s from the time of recording to that of the stamps

    def _current(self, topic: Topic, data: bytes, publisher: Any) -> Any:
        """The bytes as they are, or a message of today's type made from them."""
        older = topic.type.startswith("dadee_msgs/") and topic.type_hash != describe(topic.type)[1]
        if topic.encoding == "cdr" and not (older and topic.definition):
            return data
        message = self._decode(topic, data)
        return message and copy_fields(message, publisher.msg_type())

    def refuse_real_bases(self) -> None:
        """From now on, playing ends as soon as it could move a robot."""
        names = [one.topic_name for publishers in self.publishers.values() for one in publishers]
        self._lookout = BaseLookout(self._node, names)

    def _check_for_bases(self, pause: Callable[[float], None]) -> None:
        """A node that has just come gets a round of discovery to show what it is."""
        deadline = time.monotonic() + DISCOVERY_ROUND
        while self._lookout and (bases := self._lookout.bases()):
            if time.monotonic() > deadline:
                raise DadeeError(
                    f"this bag could drive a real base: {'; '.join(bases)}. Use another "
                    "ROS_DOMAIN_ID, play fewer topics, or give --drive-base"
                )
            pause(_CLOCK_PERIOD)

    def play(self, rate: float, pause: Callable[[float], None]) -> int:
        """Play it once. `pause` waits for up to so many seconds. Returns the number of messages."""
        count, began, origin, latest, ticked = 0, 0.0, 0.0, None, 0.0

        def wait_for(moment: float) -> None:
            pause(0.0)
            while (left := began + (moment - origin) / rate - time.monotonic()) > 0:
                pause(left)

        for topic, nanoseconds, data in self._records:
            recorded = nanoseconds / 1e9
            if latest is None or recorded < latest - RESET:
                began, origin, latest = time.monotonic(), recorded, recorded
                ticked = recorded - _CLOCK_PERIOD
            latest = max(latest, recorded)
            while self._clock and ticked + _CLOCK_PERIOD <= recorded:
                ticked += _CLOCK_PERIOD
                wait_for(ticked)
                self._clock.publish(Clock(clock=to_stamp(max(ticked + self.clock_offset, 0))))
            wait_for(recorded)
            self._check_for_bases(pause)
            publishers = self.publishers[topic.name, topic.type]
            if message := self._current(topic, data, publishers[0]):
                for publisher in publishers:
                    publisher.publish(message)
                count += 1
        return count
