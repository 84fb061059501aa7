"""Between a `Decision` and dadee_msgs/SafetyState."""

from cbf_controller._record.rule_input import RuleInput
from cbf_controller._ros.state_fields import OPTIONAL, SCALARS, VECTORS
from cbf_controller.decision import Decision
from dadee_core._ros.messages import packed, to_stamp
from dadee_msgs.msg import BarrierState, RecordedStep, SafetyState


def state_message(decision: Decision, frame: str) -> SafetyState:
    message = SafetyState(
        status=int(decision.status),
        barriers=[BarrierState(**barrier._asdict()) for barrier in decision.barriers],
        **{name: getattr(decision, name) for name in SCALARS + VECTORS},
        **{name: getattr(decision, name) or () for name in OPTIONAL},
    )
    message.header.stamp, message.header.frame_id = to_stamp(decision.time), frame
    return message


def recorded_step(state: SafetyState, given: RuleInput | None) -> RecordedStep:
    if not given:
        return RecordedStep(state=state)
    fields = given._asdict() | {"closed": packed(given.closed), "stale": packed(given.stale)}
    return RecordedStep(state=state, has_input=True, **fields)
