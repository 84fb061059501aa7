"""What the doctor has seen of a ROS graph, as plain values."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from dadee_tools._bags.message_types import (
    CLOUD,
    COMMANDS,
    EMERGENCY_STOP,
    LOCALIZATION,
    ODOMETRY,
    SCAN,
)
from dadee_tools._launch.stack import MEASURED_MOTION, absolute_name

_ROLES = {
    ODOMETRY: "odom",
    EMERGENCY_STOP: "emergency_stop",
    LOCALIZATION: "localization_pose",
    "rosgraph_msgs/msg/Clock": "/clock",
}


class End(NamedTuple):
    """A publisher or a subscription."""

    topic: str
    node: str  # with its namespace
    type: str


class Clash(NamedTuple):
    """Two ends of one type that their QoS keeps apart."""

    publisher: End
    subscription: End
    reason: str


class Finding(NamedTuple):
    code: str
    subject: str  # the topic, node or parameter that is at fault
    problem: str
    cure: str


class Step(NamedTuple):
    time: float  # on the controller's clock
    stopped: bool
    reason: str
    moving: bool
    warning: str = ""
    doubt: float = 0.0


@dataclass
class Graph:
    namespace: str
    reach: str = ""  # where the doctor has looked, in words
    publishers: list[End] = field(default_factory=list)
    subscriptions: list[End] = field(default_factory=list)
    clashes: list[Clash] = field(default_factory=list)
    nodes: dict[str, str] = field(default_factory=dict)  # the stack's, such as "learner": its name
    settings: dict[str, dict[str, Any]] = field(default_factory=dict)  # under the same keys
    lifecycle: str = ""  # the controller's state; empty if it did not answer
    seconds: float = 0.0  # of listening
    counts: dict[str, int] = field(default_factory=dict)  # messages, by topic
    leads: dict[str, list[float]] = field(default_factory=dict)  # s, of stamps over the last step
    steps: list[Step] = field(default_factory=list)
    unstamped: set[str] = field(default_factory=set)  # topics whose last stamp was zero
    learnt: str = ""  # in the controller's words; empty if it gave none
    remarks: dict[str, str] = field(default_factory=dict)  # the values of its last diagnostics

    def publishing(self, topic: str) -> list[End]:
        return [end for end in self.publishers if end.topic == topic]

    def subscribed(self, topic: str) -> list[End]:
        return [end for end in self.subscriptions if end.topic == topic]

    def roles(self, node: str) -> dict[str, End]:
        """A node's ends, under the names that they have before any remapping.

        ROS does not tell what a topic was remapped from, so they are known by their types.
        """
        name = self.nodes.get(node)
        heard = [end for end in self.subscriptions if end.node == name]
        heard = [end for end in heard if not end.topic.endswith(f"/{MEASURED_MOTION}")]
        found = {_ROLES[end.type]: end for end in heard if end.type in _ROLES}
        for kind, role in ((SCAN, "scan"), (CLOUD, "cloud")):
            for index, end in enumerate(sorted(end for end in heard if end.type == kind)):
                found[f"{role} {index + 1}" if index else role] = end
        commands = [end for end in heard if end.type in COMMANDS]
        if node != "controller":
            return found | ({"applied_topic": commands[0]} if commands else {})
        for end in self.publishers:
            if end.node == name and end.type in COMMANDS:
                found["cmd_vel"] = end
        return found | self._command_roles(commands)

    def _command_roles(self, ends: list[End]) -> dict[str, End]:
        settings = self.settings.get("controller", {})
        applied = settings.get("applied_topic") or ("cmd_vel" if settings.get("shadow") else "")
        if not ends:
            return {}
        if not applied:
            return {"cmd_vel_in": ends[0]}
        learnt_from = self.roles("replay_buffer").get("applied_topic")

        def likeness(end: End) -> tuple[bool, ...]:
            return (
                end.topic != absolute_name("cmd_vel_in", self.namespace),
                bool(learnt_from and end.topic == learnt_from.topic),
                end.topic == absolute_name(applied, self.namespace),
            )

        ends = sorted(ends, key=likeness)
        wished = {"cmd_vel_in": ends[0]} if settings.get("mode") == "filter" else {}
        return wished | {"applied_topic": ends[-1]}
