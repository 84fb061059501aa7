"""What every storage format yields."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Topic:
    name: str
    type: str  # as in nav_msgs/msg/Odometry
    encoding: str  # "cdr" or "ros1", if it can be decoded
    definition: str = ""  # the text of the .msg files, if the bag holds it
    qos: str = ""  # YAML
    type_hash: str = ""

    @property
    def latched(self) -> bool:
        return "durability: transient_local" in self.qos or "durability: 1" in self.qos


Record = tuple[Topic, int, bytes]  # with the time of recording, in nanoseconds
# It is told of each topic, also of one with no messages, and says whether they are wanted.
Chooser = Callable[[Topic], bool]
Storage = Callable[[Path, Chooser, Callable[[str], None]], Iterator[Record]]
