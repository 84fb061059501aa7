"""Turning a bag's bytes into messages, with no ROS."""

from collections import Counter
from collections.abc import Callable
from functools import cache
from typing import Any

from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from dadee_tools._bags.bag import Bag
from dadee_tools._bags.records import Topic


@cache
def standard_types(encoding: str) -> Typestore:
    return get_typestore(Stores.ROS1_NOETIC if encoding == "ros1" else Stores.ROS2_JAZZY)


@cache
def _decoder(kind: str, encoding: str, definition: str) -> Callable[[bytes, str], Any] | None:
    """Our own types are read by the bag's definitions, so that an older release's bags open."""
    if encoding not in ("cdr", "ros1"):
        return None
    types = standard_types(encoding)
    if kind not in types.fielddefs:
        types = get_typestore(Stores.EMPTY)
        try:
            types.register(get_types_from_msg(definition, kind))
            types.get_msgdef(kind)
        except Exception:  # no definition, or one that does not parse
            return None
    return types.deserialize_ros1 if encoding == "ros1" else types.deserialize_cdr


class Decoder:
    def __init__(self, bag: Bag) -> None:
        self._bag = bag
        self.failures: Counter[str] = Counter()  # by topic

    def __call__(self, topic: Topic, data: bytes) -> Any:
        """None, and a warning, for a message that cannot be read."""
        decode = _decoder(topic.type, topic.encoding, topic.definition)
        cause = f"the bag has no usable definition of {topic.type} in {topic.encoding}"
        if decode:
            try:
                return decode(data, topic.type)
            except Exception:  # damaged bytes can fail in any way
                cause = "some are damaged"
        self.failures[topic.name] += 1
        self._bag.warn(f"{self._bag.path}: messages on {topic.name} are skipped: {cause}")
        return None


def stamp_of(message: Any) -> float:
    stamp = message.header.stamp
    return float(stamp.sec + stamp.nanosec / 1e9)
