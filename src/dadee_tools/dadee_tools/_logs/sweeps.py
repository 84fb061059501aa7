"""A bag's scans, or else its clouds: placed by its tf, and on the odometry's clock."""

import math
from array import array
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from dadee_core._geometry.frames import Frames, frame_name
from dadee_core.errors import DataError
from dadee_core.scan import Cloud, Mount, Scan
from dadee_core.settings import ControllerSettings
from dadee_tools._bags.bag import Bag
from dadee_tools._bags.decoding import Decoder, stamp_of
from dadee_tools._bags.message_types import CLOUD, SCAN, TRANSFORMS
from dadee_tools._bags.ordering import InOrder
from dadee_tools._bags.records import Record, Topic
from dadee_tools._logs.events import Sweep
from dadee_tools._logs.from_bag import BagLog, choose_topic

_FLOOR = "base_footprint"  # REP 120's frame on the floor; without it the base frame is there
_FIRST_TRANSFORMS = 200  # messages that are read ahead, since the first scans may come before tf
_MOST_NOTES = 20


def _note_once(notes: list[str], text: str) -> None:
    if text not in notes and len(notes) < _MOST_NOTES:
        notes.append(text)


class BagSweeps:
    """It is the companion of `read_bag_log`, and keeps only stamps. `read` is a second pass."""

    def __init__(self, bag: Bag) -> None:
        self._bag, self._decode = bag, Decoder(bag)
        self._frames, self._transforms = Frames(), 0
        # For each topic and type: the time of recording and the stamp of each message.
        self._stamps: dict[tuple[str, str], array[float]] = defaultdict(lambda: array("d"))

    def wants(self, topic: Topic) -> bool:
        return topic.type in (SCAN, CLOUD, TRANSFORMS)

    def take(self, record: Record) -> None:
        topic, time, data = record
        if topic.type != TRANSFORMS:
            if message := self._decode(topic, data):
                self._stamps[topic.name, topic.type].extend((time / 1e9, stamp_of(message)))
        elif topic.name.endswith("static") or self._transforms < _FIRST_TRANSFORMS:
            self._transforms += not topic.name.endswith("static")
            self._add_transforms(topic, data)

    def _add_transforms(self, topic: Topic, data: bytes) -> None:
        if message := self._decode(topic, data):
            self._frames.add(message, topic.name.endswith("static"))

    def _names(self, kind: str) -> list[str]:
        return sorted(name for name, own in self._stamps if own == kind)

    def topics(self, settings: ControllerSettings, asked: str = "") -> list[tuple[str, str]]:
        """Names and types: those that are asked for or set, or else one lidar, or one camera."""
        named = [(asked, SCAN)] if asked else [(name, SCAN) for name in settings.scan_topics]
        named += [(name, CLOUD) for name in settings.cloud_topics]
        if named:
            return [(self._named(name, kind), kind) for name, kind in named]
        for kind in (SCAN, CLOUD):
            if found := self._names(kind):
                usual = [name for name in found if name.endswith("/scan")] or found
                return [(max(usual, key=lambda name: len(self._stamps[name, kind])), kind)]
        return []

    def _named(self, name: str, kind: str) -> str:
        """A relative name may be in a namespace."""
        found = self._names(kind)
        inside = [one for one in found if one.endswith(f"/{name}")]
        what = "scans" if kind == SCAN else "clouds"
        return choose_topic(self._bag, found, inside[0] if len(inside) == 1 else name, "", what, "")

    def read(
        self, source: BagLog, topics: list[tuple[str, str]], settings: ControllerSettings
    ) -> Iterator[Sweep]:
        """In order of recording. Notes go to the log."""
        notes, names = source.log.notes, [name for name, _ in topics]
        notes.append(f"Ranges from {', '.join(names)}.")
        if others := [name for name in self._names(topics[0][1]) if name not in names]:
            notes.append(f"Not used: {', '.join(others)}; --scan, or cloud_topics, chooses.")
        shifts = {}  # for each topic: times of recording, and what is added to the stamps there
        for key in topics:
            recorded, stamps = np.frombuffer(self._stamps[key]).reshape(-1, 2).T
            times = source.clock.times(recorded, stamps, f"messages on {key[0]}", notes)
            order = np.argsort(recorded, kind="stable")
            shifts[key] = recorded[order], (times - stamps)[order]
        records = InOrder(self._bag, lambda t: t.type == TRANSFORMS or (t.name, t.type) in shifts)
        for topic, time, data in records:
            if topic.type == TRANSFORMS:
                self._add_transforms(topic, data)
            elif message := self._decode(topic, data):
                shift = float(np.interp(time / 1e9, *shifts[topic.name, topic.type]))
                try:
                    sweep = self._sweep(topic, message, source.body, settings, names[0])
                except DataError as fault:
                    _note_once(notes, f"Left out messages on {topic.name}: {fault}.")
                    continue
                yield sweep._replace(stamp=sweep.stamp + shift)

    def _sweep(
        self, topic: Topic, message: Any, body: str, settings: ControllerSettings, first: str
    ) -> Sweep:
        """As on a robot, `scan_pose` is of the first lidar, and wins over tf if it is set."""
        frame, stamp = frame_name(message.header.frame_id), stamp_of(message)
        is_scan = topic.type == SCAN
        data = Scan._from_message(message) if is_scan else Cloud._from_message(message)
        is_first_lidar = is_scan and topic.name == first
        if is_first_lidar and settings.scan_placement != "tf":
            return Sweep(stamp, data, None, topic.name, frame)
        timeout = settings.scan_timeout if is_scan else settings.cloud_timeout
        if not (mount := self._mount(frame, body, stamp or math.inf, timeout)):
            cure = "; place it by --set scan_pose=[X,Y,YAW]" * is_first_lidar
            raise DataError(f"tf does not link its frame '{frame}' to '{body}'{cure}")
        return Sweep(stamp, data, mount, topic.name, frame)

    def _mount(self, frame: str, body: str, stamp: float, timeout: float) -> Mount | None:
        if not (found := self._frames.lookup(body, frame, stamp)):
            return None
        if found.lag > timeout:
            raise DataError(f"its frame '{frame}' moves, and tf does not cover its stamp")
        if floor := self._frames.lookup(body, _FLOOR):
            found.matrix[2, 3] -= floor.matrix[2, 3]
        return Mount._from_matrix(found.matrix)
