"""A log as the stream of events that a controller would have been given."""

import heapq
from collections.abc import Iterable, Iterator
from typing import NamedTuple, Protocol

from dadee_core._base.types import Array, Command, Pose
from dadee_core.scan import Cloud, Mount, Scan
from dadee_tools._logs.log import Log

_CHUNK = 10_000  # rows that become Python numbers at once


class Odometry(NamedTuple):
    stamp: float
    pose: Pose


class Sweep(NamedTuple):
    """A scan or a cloud. A scan without a mount is at `scan_pose`."""

    stamp: float
    data: Scan | Cloud
    mount: Mount | None
    topic: str = ""
    frame: str = ""


class Order(NamedTuple):
    """A command that the base was given."""

    stamp: float
    command: Command


Event = Odometry | Sweep | Order


class Observer(Protocol):
    """As a `Controller` is."""

    def observe(self, stamp: float, pose: Pose) -> None: ...
    def observe_command(self, stamp: float, command: Command) -> None: ...
    def observe_scan(
        self, stamp: float, scan: Scan, mount: Mount | None, topic: str, frame: str
    ) -> None: ...
    def observe_cloud(
        self, stamp: float, cloud: Cloud, mount: Mount, topic: str, frame: str
    ) -> None: ...


def _rows(table: Array) -> Iterator[list[float]]:
    for start in range(0, len(table), _CHUNK):
        yield from table[start : start + _CHUNK].tolist()


def events(log: Log, sweeps: Iterable[Sweep]) -> Iterator[Event]:
    """In order of their stamps. Of those with one stamp, the pose comes first."""
    poses = (Odometry(stamp, (x, y, yaw)) for stamp, x, y, yaw in _rows(log.poses))
    orders = (Order(stamp, (v, w)) for stamp, v, w in _rows(log.commands))
    streams: list[Iterable[Event]] = [poses, sweeps, orders]
    return iter(heapq.merge(*streams, key=lambda event: event.stamp))


def feed(observer: Observer, event: Event) -> None:
    if isinstance(event, Odometry):
        observer.observe(*event)
    elif isinstance(event, Order):
        observer.observe_command(*event)
    elif isinstance(event.data, Scan):
        observer.observe_scan(event.stamp, event.data, event.mount, event.topic, event.frame)
    elif event.mount:
        observer.observe_cloud(event.stamp, event.data, event.mount, event.topic, event.frame)
