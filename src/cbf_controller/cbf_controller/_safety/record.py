"""Writing a step down as a `Decision`, with all that is needed to work it out again."""

from math import hypot
from typing import Any, NamedTuple

from cbf_controller._kernel import arithmetic
from cbf_controller._safety.car import drivable
from cbf_controller._safety.explain import Account
from cbf_controller._safety.forecast import Forecast, Forecaster
from cbf_controller._safety.rule import Proposal
from cbf_controller._sensing.senses import Sensed
from cbf_controller._wishes.driving import Wish
from cbf_controller.decision import Decision, Status
from dadee_core._base.types import Command


class Step(NamedTuple):
    """What was sensed and wished for."""

    time: float
    motion: Sensed
    forecast: Forecast
    wish: Wish
    factor: float  # c
    clearance: float
    periodic: bool  # inputs may come many times a period, but what is scored goes by periods


def _in_context(forecaster: Forecaster, wish: Wish, account: Account) -> tuple[Status, str]:
    """The status and the reason, with what the rule does not know of the wish."""
    settings = forecaster.scene.settings
    filters = settings.mode == "filter"
    if wish.purpose == "recovering" and account.status < Status.RELAXED:
        return Status.RECOVERING, "wedged; manoeuvring out"
    if wish.dropped:
        reason = "; ".join(filter(None, (account.reason, wish.dropped)))
        return max(account.status, Status.FILTERED), reason
    if account.reason:
        return account.status, account.reason
    if filters and drivable(settings.min_turning_radius, wish.command) != wish.command:
        return account.status, "held to min_turning_radius"
    if filters and account.command != wish.command:
        return account.status, "held to the limits"
    if settings.dynamics == "learnt" and not forecaster.model:
        return account.status, "no model yet" if filters else "careful start: no model yet"
    return account.status, ""


def record(
    forecaster: Forecaster,
    step: Step,
    proposal: Proposal,
    account: Account,
    last_command: Command,
    standing: dict[str, Any],
) -> Decision:
    """`standing` holds the fields that outlast a step."""
    forecast, start, v = step.forecast, step.forecast.start, proposal.command[0]
    status, reason = _in_context(forecaster, step.wish, account)
    stop = forecast.stop(account.command)
    predicted, epistemic, aleatoric = arithmetic.predict(forecast.belief, account.command)
    if forecaster.corrects:  # the networks give only what the response leaves
        (a, b, c), (x, y, z) = stop.velocity, stop.spread
        predicted = predicted[0] + a, predicted[1] + b, predicted[2] + c
        epistemic = hypot(epistemic[0], x), hypot(epistemic[1], y), hypot(epistemic[2], z)
    return Decision(
        time=step.time,
        status=status,
        reason=reason,
        command=account.command,
        nominal=step.wish.command,
        exploring=step.wish.purpose == "exploring",
        active=account.active,
        barriers=account.barriers,
        clearance=step.clearance,
        pose=start.pose,
        features=start.features,
        predicted=predicted,
        epistemic=epistemic,
        aleatoric=aleatoric,
        velocity=step.motion.velocity,
        last_command=last_command,
        bounds=(min(v, 0.0), proposal.turns[0], max(v, 0.0), proposal.turns[1]),
        kept_clearance=forecaster.scene.kept,
        stop_poses=tuple(stop.poses),
        stop_deviations=stop.deviations,
        proposal=proposal.command,
        recent_velocities=start.velocities,
        recent_commands=start.commands,
        odometry_age=start.age,
        movers=tuple(forecaster.scene.movers.ravel().tolist()),
        gave_way_to=-1 if account.mover is None else account.mover,
        movers_checked=step.motion.tracking[0],
        movers_missed=step.motion.tracking[1],
        **standing,
    )
