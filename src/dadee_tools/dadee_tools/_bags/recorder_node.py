"""The node `recorder`, for where `ros2 bag record` is missing."""

import time
from functools import partial
from typing import Any

import yaml
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from dadee_core._ros.node import DadeeNode
from dadee_core._storage.input import user_path
from dadee_core.errors import SettingsError
from dadee_core.settings import RecorderSettings
from dadee_tools._bags.interfaces import describe, message_class
from dadee_tools._bags.records import Topic
from dadee_tools._bags.writer import BagWriter, qos_profile
from dadee_tools._commands.output import say
from dadee_tools._launch.stack import recorded_topics

_LOOK_EVERY, _FLUSH_EVERY = 0.2, 0.5  # s
_QUEUE = 1000


class RecorderNode(DadeeNode[RecorderSettings]):
    """Stamps each message with the wall clock as it arrives, as rosbag2 does."""

    def __init__(self) -> None:
        super().__init__("recorder", RecorderSettings)
        if not self.settings.record:
            raise SettingsError("parameter 'record' is not set; name a new folder for the bag")
        names = self.settings.topics.split() or recorded_topics({})
        names = [] if names == ["*"] else names
        try:
            # Each is asked for as it was given: ROS would remap a resolved name a second time.
            self._waiting = {self.resolve_topic_name(name): name for name in names}
        except Exception as fault:  # rclpy has no one class for a bad name
            raise SettingsError(f"parameter 'topics' holds a bad name: {fault}") from None
        self._taken: set[str] = set()
        self._writer = BagWriter(user_path(self.settings.record))
        self.create_wall_timer(_LOOK_EVERY, self._look)
        self.create_wall_timer(_FLUSH_EVERY, self._writer.flush)
        say(f"Recording to {self._writer.folder}.")

    def _look(self) -> None:
        names = self._waiting or {name: name for name, _ in self.get_topic_names_and_types()}
        for name in names.keys() - self._taken:
            if publishers := self.get_publishers_info_by_topic(names[name]):
                self._taken.add(name)
                self._subscribe(name, names[name], publishers)

    def _subscribe(self, name: str, given: str, publishers: list[Any]) -> None:
        kind = publishers[0].topic_type
        if (message := message_class(kind)) is None:
            self.get_logger().warning(f"{name} is not recorded: {kind} is not installed here")
            return
        offered = [publisher.qos_profile for publisher in publishers]
        # The weakest that any offers, or that one would not be heard.
        qos = QoSProfile(depth=_QUEUE)
        if any(profile.reliability != ReliabilityPolicy.RELIABLE for profile in offered):
            qos.reliability = ReliabilityPolicy.BEST_EFFORT
        if all(profile.durability == DurabilityPolicy.TRANSIENT_LOCAL for profile in offered):
            qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
        profiles = [qos_profile(p.reliability.short_key, p.durability.short_key) for p in offered]
        definition, type_hash = describe(kind)
        listed = yaml.safe_dump(profiles, sort_keys=False)
        topic = Topic(name, kind, "cdr", definition, listed, type_hash)
        self.create_subscription(message, given, partial(self._write, topic), qos, raw=True)

    def _write(self, topic: Topic, data: bytes) -> None:
        self._writer.write(topic, time.time_ns(), data)

    def finish(self) -> None:
        self._writer.close()
        say(f"The bag {self._writer.folder} has {self._writer.counts.total()} messages.")
        if self.settings.topics and (silent := sorted(self._waiting.keys() - self._taken)):
            say(f"Nobody published {', '.join(silent)}.")
