"""The fields that a `Decision` shares with dadee_msgs/SafetyState. It imports no ROS."""

from typing import Any

from cbf_controller._record.rule_input import RuleInput
from cbf_controller.decision import Barrier, Decision, Status

SCALARS = (
    *("reason", "exploring", "active", "clearance", "model_version", "checked", "missed"),
    *("deviation_factor", "miss_rate", "reaction_time", "warning", "kept_clearance"),
    *("doubt", "odometry_age", "docking", "gave_way_to", "movers_checked", "movers_missed"),
    *("stopping_distance", "odometry"),
)
VECTORS = (
    *("command", "nominal", "features", "predicted", "epistemic", "aleatoric"),
    *("velocity", "last_command", "bounds", "stop_poses", "stop_deviations", "proposal"),
    *("recent_velocities", "recent_commands", "movers", "cautious_member"),
)
OPTIONAL = ("pose", "goal")


def read_decision(message: Any) -> Decision:
    """From a live message or a recorded one. An older release's lacks some fields."""
    present = {name: getattr(message, name) for name in Decision._fields if hasattr(message, name)}
    fields = {name: present[name] for name in SCALARS if name in present}
    fields |= {name: tuple(map(float, present[name])) for name in VECTORS if name in present}
    fields |= {name: tuple(map(float, present[name])) or None for name in OPTIONAL}
    barriers = (Barrier(*(getattr(b, name) for name in Barrier._fields)) for b in message.barriers)
    time = message.header.stamp.sec + message.header.stamp.nanosec / 1e9
    return Decision(time, Status(message.status), barriers=tuple(barriers), **fields)


def read_rule_input(message: Any) -> RuleInput | None:
    """From a dadee_msgs/RecordedStep. An older release's has the input of another rule."""
    if not (message.has_input and hasattr(message, "closed")):
        return None
    return RuleInput._make(getattr(message, name) for name in RuleInput._fields)
