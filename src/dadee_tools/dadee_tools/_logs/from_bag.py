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


class _BasePoses:
    """The bag's static tf is read only if an odometry needs it."""

    def __init__(self, bag: Bag, outline_frame: str) -> None:
        self._bag, self._outline_frame = bag, outline_frame
        self._frames, self._is_read = Frames(), False

    def __call__(self, odometry: Any) -> tuple[str, Pose]:
        """With no link, the odometry's own frame is all that the bag knows of the robot."""
        with suppress(DataError):
            return base_pose(odometry, self._frames, self._outline_frame)
        if self._is_read:
            return frame_name(odometry.child_frame_id), planar_pose(odometry.pose.pose)
        self._is_read, decode = True, Decoder(self._bag)
        for topic, _, data in self._bag.read(lambda topic: topic.name.endswith("tf_static")):
            if topic.type == TRANSFORMS and (message := decode(topic, data)):
                self._frames.add(message, is_static=True)
        return self(odometry)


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

    decode = Decoder(bag)
    kinds: dict[str, str] = {}
    bodies: dict[str, str] = {}
    base_poses = _BasePoses(bag, outline_frame)
    values: dict[str, array[float]] = defaultdict(lambda: array("d"))
    for topic, time, data in bag.read(lambda topic: wanted(topic) or also(topic)):
        if companion and also(topic):
            companion.take((topic, time, data))
        if not wanted(topic):
            continue
        if kinds.setdefault(topic.name, topic.type) == topic.type and (m := decode(topic, data)):
            row = _row(topic, m)
            if topic.type == ODOMETRY:
                bodies[topic.name], pose = base_poses(m)
                row = row[0], *pose
            values[topic.name].extend((time / 1e9, *row))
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
