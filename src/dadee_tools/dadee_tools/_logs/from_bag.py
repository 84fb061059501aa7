"""The odometry and the commands in a bag, on one clock."""

from array import array
from collections import defaultdict
from contextlib import suppress
from typing import Any, NamedTuple, Protocol

import numpy as np

from dadee_core._base.types import Array, Pose
from dadee_core._geometry.base_frame import base_pose
from dadee_core._geometry.frames import Frames, frame_name
from dadee_core._geometry.planar import planar_pose
from dadee_core.errors import DataError
from dadee_tools._bags.bag import Bag
from dadee_tools._bags.decoding import Decoder, stamp_of
from dadee_tools._bags.message_types import (
    COMMANDS,
    GOAL,
    LOCALIZATION,
    ODOMETRY,
    STAMPED,
    TRANSFORMS,
)
from dadee_tools._bags.records import Record, Topic
from dadee_tools._launch.stack import MEASURED_MOTION
from dadee_tools._logs.clock import OdometryClock
from dadee_tools._logs.log import Log, in_order

_POSES = (ODOMETRY, GOAL, LOCALIZATION)


class BagLog(NamedTuple):
    log: Log
    odometry: str  # the topics
    commands: str
    stamped: bool
    stamp_offsets: Array  # of the odometry's stamps from the time of recording
    clock: OdometryClock
    body: str  # the odometry's base frame; "" for a stamped pose, which names none


class Companion(Protocol):
    """Another reader, which gets its messages in the same pass over the bag."""

    def wants(self, topic: Topic) -> bool: ...
    def take(self, record: Record) -> None: ...


def _row(topic: Topic, message: Any) -> tuple[float, ...]:
    """The stamp, or zero, and then the pose or the command."""
    if topic.type in _POSES:
        return stamp_of(message), *planar_pose(getattr(message.pose, "pose", message.pose))
    twist = getattr(message, "twist", message)
    return stamp_of(message) if topic.type == STAMPED else 0.0, twist.linear.x, twist.angular.z


class _Series:
    """The rows of each topic of poses or commands. An odometry's are of the base frame."""

    def __init__(self, frames: Frames, outline_frame: str) -> None:
        self._frames, self._outline_frame = frames, outline_frame
        self.kinds: dict[str, str] = {}
        self.bodies: dict[str, str] = {}
        self.values: dict[str, array[float]] = defaultdict(lambda: array("d"))
        self._unlinked: dict[str, Any] = {}  # of each odometry, a message that tf did not place

    def _base_pose(self, odometry: Any) -> tuple[str, Pose] | None:
        with suppress(DataError):
            return base_pose(odometry, self._frames, self._outline_frame)
        return None

    def add(self, topic: Topic, time: int, message: Any) -> None:
        if self.kinds.setdefault(topic.name, topic.type) != topic.type:
            return
        found = self._base_pose(message) if topic.type == ODOMETRY else None
        row = (stamp_of(message), *found[1]) if found else _row(topic, message)
        if found:
            self.bodies[topic.name] = found[0]
        elif topic.type == ODOMETRY:  # its own frame is all that is known of the robot
            self.bodies[topic.name] = frame_name(message.child_frame_id)
            self._unlinked[topic.name] = message
        self.values[topic.name].extend((time / 1e9, *row))

    @property
    def tf_came_late(self) -> bool:
        return any(map(self._base_pose, self._unlinked.values()))


def choose_topic(bag: Bag, found: list[str], asked: str, usual: str, what: str, flag: str) -> str:
    """The one asked for, the only one, or the only one with the usual name."""
    if asked:
        if (name := "/" + asked.lstrip("/")) in found or (name := asked) in found:
            return name
        listed = f"choose from: {', '.join(found)}" if found else "nor has it any other"
        raise DataError(f"{bag.path}: has no {what} on {asked}; {listed}")
    if not found:
        topics = ", ".join(sorted(f"{name} ({kind})" for name, kind in bag.topics)) or "none"
        raise DataError(f"{bag.path}: has no {what}. Its topics: {topics}")
    likely = found if len(found) == 1 else [n for n in found if n.rpartition("/")[2] == usual]
    if len(likely) != 1:
        raise DataError(
            f"{bag.path}: has {what} on several topics; choose by {flag} from: {', '.join(found)}"
        )
    return likely[0]


def read_bag_log(
    bag: Bag,
    odometry: str = "",
    commands: str = "",
    companion: Companion | None = None,
    outline_frame: str = "",
) -> BagLog:
    """The poses are of the base frame, as on a robot, wherever the bag's tf allows."""

    def wanted(topic: Topic) -> bool:
        if topic.type in COMMANDS:
            return True
        return topic.type == ODOMETRY or (topic.type in _POSES and bool(odometry))

    def also(topic: Topic) -> bool:
        return companion is not None and companion.wants(topic)

    def is_static_tf(topic: Topic) -> bool:
        return topic.type == TRANSFORMS and topic.name.endswith("static")

    decode, frames = Decoder(bag), Frames()
    series = _Series(frames, outline_frame)
    for topic, time, data in bag.read(lambda t: wanted(t) or also(t) or is_static_tf(t)):
        if companion and also(topic):
            companion.take((topic, time, data))
        if is_static_tf(topic) and (message := decode(topic, data)):
            frames.add(message, is_static=True)
        elif wanted(topic) and (message := decode(topic, data)):
            series.add(topic, time, message)
    if series.tf_came_late:
        series, decode = _Series(frames, outline_frame), Decoder(bag)
        for topic, time, data in bag.read(wanted):
            if message := decode(topic, data):
                series.add(topic, time, message)
    kinds, bodies, values = series.kinds, series.bodies, series.values
    poses, twists = (sorted(n for n in values if kinds[n] in own) for own in (_POSES, COMMANDS))
    if not odometry:  # the robot's own, if the bag has more than the controller's output
        poses = [name for name in poses if not name.endswith(f"/{MEASURED_MOTION}")] or poses
    odometry = choose_topic(bag, poses, odometry, "odom", "odometry", "--odom")
    commands = choose_topic(bag, twists, commands, "cmd_vel", "commands", "--cmd-vel")
    notes = [f"Odometry from {odometry}, commands from {commands}."]
    if others := sorted({*poses, *twists} - {odometry, commands}):
        notes.append(f"Not used: {', '.join(others)}; --odom and --cmd-vel choose.")
    notes += [f"Dropped {n} damaged messages on {name}." for name, n in decode.failures.items()]
    pose_rows = np.frombuffer(values[odometry]).reshape(-1, 5)
    command_rows = np.frombuffer(values[commands]).reshape(-1, 4)
    if len(pose_rows) < 2:
        raise DataError(f"{bag.path}: has only one message of odometry")
    clock = OdometryClock(pose_rows[:, 0], pose_rows[:, 1], notes)
    command_times = clock.times(command_rows[:, 0], command_rows[:, 1], "commands", notes)
    is_stamped = kinds[commands] == STAMPED
    log = Log(
        str(bag.path),
        in_order(np.column_stack([clock.pose_times, pose_rows[:, 2:]]), "poses", notes),
        in_order(np.column_stack([command_times, command_rows[:, 2:]]), "commands", notes),
        notes,
        {"enable_stamped_cmd_vel": is_stamped},
    )
    offsets = (pose_rows[:, 1] - pose_rows[:, 0])[pose_rows[:, 1] > 0]
    return BagLog(log, odometry, commands, is_stamped, offsets, clock, bodies.get(odometry, ""))
