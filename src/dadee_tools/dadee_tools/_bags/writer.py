"""Writing a rosbag2 folder as Jazzy does: one MCAP file, and metadata of version 9."""

import os
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import yaml
from mcap.writer import Writer

from dadee_core._storage.files import write_atomically
from dadee_core.errors import DadeeError
from dadee_tools._bags.records import Topic

_NEVER = {"sec": 9223372036, "nsec": 854775807}


def qos_profile(reliability: str, durability: str) -> dict[str, Any]:
    """As rosbag2 writes it. Discovery does not tell a publisher's history."""
    return {
        "history": "unknown",
        "depth": 0,
        "reliability": reliability,
        "durability": durability,
        "deadline": dict(_NEVER),
        "lifespan": dict(_NEVER),
        "liveliness": "automatic",
        "liveliness_lease_duration": dict(_NEVER),
        "avoid_ros_namespace_conventions": False,
    }


def check_new(folder: Path) -> None:
    if folder.is_symlink() or folder.exists():
        raise DadeeError(f"{folder}: exists, and a bag is never overwritten; name a new folder")


class BagWriter:
    """What has been flushed stays readable, however the process ends."""

    def __init__(self, folder: Path) -> None:
        check_new(folder)
        self.folder, self._path = folder, folder / f"{folder.name}_0.mcap"
        self.counts: Counter[Topic] = Counter()
        self._channels: dict[Topic, int] = {}
        self._schemas: dict[str, int] = {}
        self._first, self._last, self._failed = 2**63 - 1, 0, False
        with self._writing():
            folder.mkdir(parents=True)
            self._file = self._path.open("xb")
            self._writer = Writer(self._file)
            self._writer.start(profile="ros2")
        self.flush()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as fault:
            self._failed = True
            kept = "; what was written before can be read" if self.counts else ""
            raise DadeeError(f"{self._path}: cannot be written: {fault.strerror}{kept}") from None

    def write(self, topic: Topic, time: int, data: bytes) -> None:
        """`time` is in nanoseconds."""
        with self._writing():
            if topic.type not in self._schemas:
                self._schemas[topic.type] = self._writer.register_schema(
                    topic.type, "ros2msg", topic.definition.encode()
                )
            if topic not in self._channels:
                about = {"offered_qos_profiles": topic.qos, "topic_type_hash": topic.type_hash}
                self._channels[topic] = self._writer.register_channel(
                    topic.name, topic.encoding, self._schemas[topic.type], about
                )
            self._writer.add_message(self._channels[topic], time, data, time)
        self.counts[topic] += 1
        self._first, self._last = min(self._first, time), max(self._last, time)

    def flush(self) -> None:
        with self._writing():
            self._writer.flush()
            self._file.flush()

    def _metadata(self) -> dict[str, Any]:
        def span() -> dict[str, Any]:
            return {
                "duration": {"nanoseconds": max(self._last - self._first, 0)},
                "starting_time": {"nanoseconds_since_epoch": self._first},
                "message_count": self.counts.total(),
            }

        topics = [
            {
                "topic_metadata": {
                    "name": topic.name,
                    "type": topic.type,
                    "serialization_format": topic.encoding,
                    "offered_qos_profiles": yaml.safe_load(topic.qos) or [],
                    "type_description_hash": topic.type_hash,
                },
                "message_count": count,
            }
            for topic, count in self.counts.items()
        ]
        return {
            "version": 9,
            "storage_identifier": "mcap",
            **span(),
            "topics_with_message_count": topics,
            "compression_format": "",
            "compression_mode": "",
            "relative_file_paths": [self._path.name],
            "files": [{"path": self._path.name, **span()}],
            "custom_data": None,
            "ros_distro": os.environ.get("ROS_DISTRO") or "jazzy",
        }

    def close(self) -> None:
        if self._failed:
            with suppress(OSError):  # it has been reported
                self._file.close()
            return
        metadata = self._metadata()
        with self._writing(), self._file:
            text = yaml.safe_dump(metadata, sort_keys=False)
            self._writer.add_metadata("rosbag2", {"serialized_metadata": text})
            self._writer.finish()
            self._file.flush()
            os.fsync(self._file.fileno())
        text = yaml.safe_dump({"rosbag2_bagfile_information": metadata}, sort_keys=False)
        write_atomically(self.folder / "metadata.yaml", text.encode())
