"""Who else is in the graph: our own simulator, a bag's player, or what could be a real base."""

import time
from collections.abc import Iterable
from typing import Any

from dadee_core._base.terminal import interruptible
from dadee_core._ros.link import DISCOVERY_ROUND
from dadee_core._storage.state import StateFiles, default_state_folder, state_folder

_SETUP, _ODOMETRY = "dadee_msgs/msg/Setup", "nav_msgs/msg/Odometry"
_COMMANDS = ("geometry_msgs/msg/Twist", "ackermann_msgs/msg/")  # how their types' names begin
_PLAYERS = ("player", "rosbag2_player")
_TOOLS = ("_ros2cli", "_dadee", "rosbag2_recorder", "rqt", "rviz", "plotjuggler", "foxglove")
_UNKNOWN = "_NODE_NAME_UNKNOWN_"
_LOOK_EVERY = 0.5  # s


def _name(end: Any) -> str:
    return f"{end.node_namespace.rstrip('/')}/{end.node_name}"


def clock_source(node: Any) -> str | None:
    """What gives a node its time: "simulator" for our own, "player" or "other"; None if unknown."""
    if not node.get_parameter("use_sim_time").value:
        return "other"
    ends = node.get_publishers_info_by_topic("/clock")
    if not ends or any(end.node_name == _UNKNOWN for end in ends):
        return None
    if any(end.node_name in _PLAYERS for end in ends):
        return "player"
    ours = set(map(_name, node.get_publishers_info_by_topic("dadee/setup")))
    return "simulator" if ours.intersection(map(_name, ends)) else "other"


def awaited_clock_source(node: Any, rounds: float) -> str | None:
    """For a node's start. None if there is no clock after so many rounds of discovery."""
    deadline = time.monotonic() + rounds * DISCOVERY_ROUND
    with interruptible():
        while not (source := clock_source(node)) and time.monotonic() < deadline:
            time.sleep(0.05)
    return source


def state_files_of(node: Any, name: str) -> StateFiles:
    """Where a node keeps what it has learnt. A folder that nobody chose stops no node's start."""
    namespace, state_dir = node.get_namespace(), node.settings.state_dir
    warn, folder = node.get_logger().warning, None
    if state_dir != "auto":
        return StateFiles(state_folder(state_dir, namespace), name, warn)
    if awaited_clock_source(node, rounds=2) in ("other", None):
        sim_time = node.get_parameter("use_sim_time").value
        folder = default_state_folder(node.context.get_domain_id(), sim_time, namespace)
    return StateFiles(folder, name, warn, insists=False)


class BaseLookout:
    """Finds the nodes that what we publish on some topics could set in motion.

    The graph does not say what a node is. So whatever takes commands counts as a base, with these
    exceptions: our own nodes, known tools, a node that follows /clock and, while nobody else
    publishes odometry, a node that also listens to odometry or to a topic of dadee.
    """

    def __init__(self, node: Any, topics: Iterable[str]) -> None:
        self._node, self._topics = node, list(topics)
        self._seen: tuple[object, list[str]] = (None, [])

    def bases(self) -> list[str]:
        """Ask before each publication. It looks again as soon as a listener has come."""
        listeners = list(map(self._node.count_subscribers, self._topics))
        key = listeners, time.monotonic() // _LOOK_EVERY
        if key != self._seen[0] or self._seen[1]:
            self._seen = key, self._look()
        return self._seen[1]

    def _look(self) -> list[str]:
        node = self._node
        sent, taken = (
            [
                (_name(end), topic, end.topic_type)
                for topic, _ in node.get_topic_names_and_types()
                for end in ends_of(topic)
            ]
            for ends_of in (node.get_publishers_info_by_topic, node.get_subscriptions_info_by_topic)
        )
        reached = set(self._topics)
        while True:  # a planner, a filter or a mux passes them on
            listeners = {name for name, topic, _ in taken if topic in reached}
            passed_on = {t for name, t, kind in sent if name in listeners and _commands(kind)}
            if passed_on <= reached:
                break
            reached |= passed_on
        harmless = {name for name, _, kind in sent if kind == _SETUP}
        harmless.add(node.get_fully_qualified_name())
        if all(name in harmless for name, _, kind in sent if kind == _ODOMETRY):
            harmless |= {name for name, t, kind in taken if kind == _ODOMETRY or "/dadee/" in t}
        harmless |= {name for name, topic, _ in taken if topic == "/clock"}
        return sorted(
            {
                f"{name}, on {topic}"
                for name, topic, kind in taken
                if topic in reached and _commands(kind) and not _is_harmless(name, harmless)
            }
        )


def _commands(kind: str) -> bool:
    return kind.startswith(_COMMANDS) and "Covariance" not in kind


def _is_harmless(name: str, harmless: set[str]) -> bool:
    short = name.rpartition("/")[2]
    return short != _UNKNOWN and (name in harmless or short.startswith(_TOOLS))
