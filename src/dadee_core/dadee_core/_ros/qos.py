"""The parameters qos_overrides.TOPIC.publisher.POLICY and qos_overrides.TOPIC.subscription.POLICY.

rclpy applies them only where a node asks for that, and so every publisher and subscription does.
"""

from collections.abc import Callable
from copy import copy
from functools import partial
from typing import Any

from rclpy.exceptions import ParameterException
from rclpy.node import Node
from rclpy.qos import QoSPolicyKind, QoSProfile, ReliabilityPolicy
from rclpy.qos_overriding_options import QoSOverridingOptions

from dadee_core._storage.input import suggest
from dadee_core.errors import SettingsError

_POLICIES = {kind.name.lower(): kind for kind in QoSPolicyKind.__members__.values()}
del _POLICIES["invalid"]


def offered_reliability(node: Node, topic: str) -> ReliabilityPolicy:
    """The most that a reader can ask for, and still hear all the present publishers.

    A cloud comes in many pieces, and read best-effort most clouds lose one.
    """
    offers = {end.qos_profile.reliability for end in node.get_publishers_info_by_topic(topic)}
    is_reliable = offers == {ReliabilityPolicy.RELIABLE}
    return ReliabilityPolicy.RELIABLE if is_reliable else ReliabilityPolicy.BEST_EFFORT


class OverridableNode(Node):
    def create_publisher(self, msg_type: Any, topic: str, qos_profile: Any, **more: Any) -> Any:
        create = partial(super().create_publisher, msg_type, topic, **more)
        return self._overridden(create, topic, "publisher", qos_profile)

    def create_subscription(
        self, msg_type: Any, topic: str, callback: Any, qos_profile: Any, **more: Any
    ) -> Any:
        create = partial(super().create_subscription, msg_type, topic, callback, **more)
        return self._overridden(create, topic, "subscription", qos_profile)

    def _overridden(self, create: Callable[..., Any], topic: str, end: str, qos: Any) -> Any:
        given = [name for name in self._parameter_overrides if name.startswith("qos_overrides.")]
        start = f"qos_overrides.{self.resolve_topic_name(topic)}.{end}." if given else ""
        if not (names := [name.removeprefix(start) for name in given if name.startswith(start)]):
            return create(qos)
        for name in set(names) - _POLICIES.keys():
            raise SettingsError(
                f"parameter '{start}{name}' is no policy; {suggest(name, _POLICIES)}"
            )
        options = QoSOverridingOptions(policy_kinds=[_POLICIES[name] for name in names])
        own = QoSProfile(depth=qos) if isinstance(qos, int) else copy(qos)  # rclpy changes it
        try:
            return create(own, qos_overriding_options=options)
        except (RuntimeError, ValueError, AssertionError, ParameterException) as fault:
            raise SettingsError(f"a parameter '{start}…' is refused: {fault}") from None
