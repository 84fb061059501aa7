"""Looking at a live graph. It subscribes and asks; it publishes no command and changes nothing."""

import importlib
import json
import os
import re
import time
from contextlib import suppress
from functools import partial
from itertools import product
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from lifecycle_msgs.srv import GetState
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.qos import DurabilityPolicy, QoSCompatibility, QoSProfile, qos_check_compatible

from dadee_core._ros.link import DISCOVERY_ROUND
from dadee_core._ros.messages import to_seconds
from dadee_core._ros.qos import offered_reliability
from dadee_msgs.msg import SafetyState, Setup
from dadee_tools._bags.learnt import controllers_words
from dadee_tools._bags.message_types import DIAGNOSTICS, MODEL, SETUP, STATE
from dadee_tools._bags.session import Session
from dadee_tools._doctor.graph import Clash, End, Graph, Step
from dadee_tools._launch.stack import absolute_name

_STILL = 0.5  # s between two looks that must agree
_PATIENCE = 8.0  # s for anything that a node owes at once
_REPORT_PATIENCE = 2.5  # s; diagnostics come once a second
# A node may have been renamed, so it is known by what it alone offers or hears.
_SIGNS = {
    STATE: "controller",
    MODEL: "learner",
    "dadee_msgs/msg/Progress": "checkpoints",
    "dadee_msgs/srv/GetTransitions": "replay_buffer",
    "dadee_msgs/msg/Heartbeat heard": "watchdog",
}


def _end(topic: str, info: Any) -> End:
    return End(topic, f"{info.node_namespace.rstrip('/')}/{info.node_name}", info.topic_type)


class _Survey:
    def __init__(self, session: Session, namespace: str) -> None:
        self._session, self._node = session, session.node
        reach = os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"]
        domain = self._node.context.get_domain_id()
        self.graph = Graph(namespace, f"ROS domain {domain}, with discovery range {reach}")
        self._settings: dict[str, dict[str, Any]] = {}

    def discover(self, seconds: float) -> None:
        """Look for at least that long, and for longer while the controller is missing."""
        every = QoSProfile(depth=50, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        topic = absolute_name("dadee/setup", self.graph.namespace)
        self._node.create_subscription(Setup, topic, self._on_setup, every)
        graph, deadline, before = self.graph, time.monotonic() + 3 * DISCOVERY_ROUND, None
        self._session.wait(seconds - 2 * _STILL)
        while time.monotonic() < deadline:
            self._session.wait(_STILL)
            self._read()
            now = {*graph.publishers, *graph.subscriptions}
            if now == before and graph.settings.keys() >= {"controller", *graph.nodes}:
                return
            before = now

    def _on_setup(self, setup: Setup) -> None:
        with suppress(ValueError, TypeError):
            self._settings[setup.node] = dict(json.loads(setup.parameters))

    def _read(self) -> None:
        graph, node = self.graph, self._node
        graph.publishers, graph.subscriptions, graph.clashes = [], [], []
        for topic, _ in node.get_topic_names_and_types():
            offers = node.get_publishers_info_by_topic(topic)
            requests = node.get_subscriptions_info_by_topic(topic)
            graph.publishers += [_end(topic, info) for info in offers]
            graph.subscriptions += [_end(topic, info) for info in requests]
            for offer, request in product(offers, requests):
                verdict, text = qos_check_compatible(offer.qos_profile, request.qos_profile)
                if verdict == QoSCompatibility.ERROR and offer.topic_type == request.topic_type:
                    reason = "; ".join(re.findall("ERROR: ([^;]*)", text)).lower()
                    graph.clashes.append(Clash(_end(topic, offer), _end(topic, request), reason))
        graph.nodes = self._stack()
        graph.settings = {key: own for key, own in self._settings.items() if key in graph.nodes}

    def _stack(self) -> dict[str, str]:
        graph, found = self.graph, dict[str, str]()
        for name in sorted({end.node for end in graph.publishers if end.type == SETUP}):
            space, _, short = name.rpartition("/")
            if (space or "/") != graph.namespace or short == "recorder":  # which hears anything
                continue
            offered = {end.type for end in graph.publishers if end.node == name}
            offered |= {f"{end.type} heard" for end in graph.subscriptions if end.node == name}
            with suppress(rclpy_implementation.NodeNameNonExistentError):  # it has just ended
                services = self._node.get_service_names_and_types_by_node(short, graph.namespace)
                offered.update(kind for _, kinds in services for kind in kinds)
            found |= {node: name for sign, node in _SIGNS.items() if sign in offered}
        return found

    def listen(self, seconds: float) -> None:
        graph, controller = self.graph, self.graph.nodes["controller"]
        for end in graph.publishers:
            if (end.node, end.type) == (controller, STATE):
                self._node.create_subscription(SafetyState, end.topic, self._on_state, 50)
                break
        for topic in {
            e.topic for e in graph.publishers if (e.node, e.type) == (controller, DIAGNOSTICS)
        }:
            self._node.create_subscription(DiagnosticArray, topic, self._on_diagnostics, 50)
        # One type a topic: DDS allows a process no more.
        for topic, kind in {
            end.topic: end.type for end in graph.roles("controller").values()
        }.items():
            hear = partial(self._on_message, topic)
            package, _, name = kind.rpartition("/")  # one of the few that have a role
            message = getattr(importlib.import_module(package.replace("/", ".")), name)
            qos = QoSProfile(depth=1, reliability=offered_reliability(self._node, topic))
            self._node.create_subscription(message, topic, hear, qos)
        self._ask_state(controller)
        self._session.until(lambda: bool(graph.steps), _PATIENCE)
        self._session.until(lambda: bool(graph.learnt or not graph.steps), _REPORT_PATIENCE)
        graph.seconds, graph.counts = seconds, {}
        self._session.wait(seconds)
        self._read()

    def _ask_state(self, controller: str) -> None:
        client = self._node.create_client(GetState, f"{controller}/get_state")
        for _ in range(4):  # a reply is lost if the server has not yet found this client
            if self._session.until(client.service_is_ready, _PATIENCE / 4):
                reply = client.call_async(GetState.Request())
                if self._session.until(reply.done, _PATIENCE / 4):
                    self.graph.lifecycle = reply.result().current_state.label
                    return

    def _on_state(self, state: SafetyState) -> None:
        stopped, now = state.status == SafetyState.STOPPED, to_seconds(state.header.stamp)
        step = Step(now, stopped, state.reason, any(state.command), state.warning, state.doubt)
        self.graph.steps.append(step)

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        graph = self.graph
        controller = graph.nodes.get("controller", "")
        graph.learnt = controllers_words(message).get(controller, graph.learnt)
        for status in message.status:
            if status.name == controller:
                graph.remarks = {entry.key: entry.value for entry in status.values}

    def _on_message(self, topic: str, message: Any) -> None:
        graph = self.graph
        graph.counts[topic] = graph.counts.get(topic, 0) + 1
        if not hasattr(message, "header"):
            return
        graph.unstamped.discard(topic)
        if not (stamp := to_seconds(message.header.stamp)):
            graph.unstamped.add(topic)
        elif graph.steps:
            graph.leads.setdefault(topic, []).append(stamp - graph.steps[-1].time)


def survey(session: Session, namespace: str, seconds: float) -> Graph:
    look = _Survey(session, namespace)
    # Listening starts after one round, and nothing is called absent before the end of a second.
    look.discover(max(DISCOVERY_ROUND, 2 * DISCOVERY_ROUND - seconds))
    if "controller" in look.graph.settings:
        look.listen(seconds)
    return look.graph
