"""Between a `Decision` and dadee_msgs/SafetyState."""

from cbf_controller.decision import Barrier, Decision, Status
from dadee_core._ros.messages import to_seconds, to_stamp
from dadee_msgs.msg import BarrierState, SafetyState

_SCALARS: tuple[str, ...] = (
    "reason",
    "exploring",
    "active",
    "clearance",
    "model_version",
    "checked",
    "missed",
)
_SCALARS += ("deviation_factor", "miss_rate", "reaction_time", "warning")
_VECTORS = ("command", "nominal", "features", "predicted", "epistemic", "aleatoric")
_OPTIONAL = ("pose", "goal")


def state_message(decision: Decision, frame: str) -> SafetyState:
    message = SafetyState(
        status=int(decision.status),
        barriers=[BarrierState(**barrier._asdict()) for barrier in decision.barriers],
        **{name: getattr(decision, name) for name in _SCALARS + _VECTORS},
        **{name: getattr(decision, name) or () for name in _OPTIONAL},
    )
    message.header.stamp, message.header.frame_id = to_stamp(decision.time), frame
    return message


def read_state(message: SafetyState) -> Decision:
    fields = {name: getattr(message, name) for name in _SCALARS}
    fields |= {name: tuple(map(float, getattr(message, name))) for name in _VECTORS}
    fields |= {name: tuple(getattr(message, name)) or None for name in _OPTIONAL}
    barriers = (Barrier(*(getattr(b, name) for name in Barrier._fields)) for b in message.barriers)
    time = to_seconds(message.header.stamp)
    return Decision(time, Status(message.status), barriers=tuple(barriers), **fields)
