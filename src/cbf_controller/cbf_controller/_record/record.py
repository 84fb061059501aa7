"""Writing a step down as a `Decision`, with all that is needed to work it out again."""

from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from cbf_controller._core.body import Twist
from cbf_controller._core.forecast import Forecast, Forecaster
from cbf_controller._core.perception import Sensed
from cbf_controller._core.rule import Surroundings
from cbf_controller._record.clearance import Clearance
from cbf_controller._record.explain import Account
from cbf_controller._search.drive import drivable
from cbf_controller._search.search import Proposal
from cbf_controller._search.wishes import Wish
from cbf_controller.decision import Decision, Status
from dadee_core._base.types import Command
from dadee_core._dynamics.motion import STEP
from dadee_core._geometry.planar import velocity_between


class Step(NamedTuple):
    """What was sensed and wished for."""

    time: float
    sensed: Sensed
    forecast: Forecast
    around: Surroundings
    wish: Wish
    clearance: Clearance
    periodic: bool  # inputs may come many times a period, but what is scored goes by periods


def _in_context(forecaster: Forecaster, wish: Wish, account: Account) -> tuple[Status, str]:
    """The status and the reason, with what the rule does not know of the wish."""
    settings = forecaster.settings
    filters = settings.mode == "filter"
    if wish.purpose == "recovering" and account.status < Status.RELAXED:
        return Status.RECOVERING, "wedged; manoeuvring out"
    if wish.dropped:
        reason = "; ".join(filter(None, (account.reason, wish.dropped)))
        return max(account.status, Status.FILTERED), reason
    if account.reason:
        return account.status, account.reason
    if filters and drivable(Twist.of(wish.command), settings).pair != wish.command:
        return account.status, "held to min_turning_radius"
    if filters and account.command != wish.command:
        return account.status, "held to the limits"
    if settings.dynamics == "learnt" and not forecaster.model:
        return account.status, "no model yet" if filters else "careful start: no model yet"
    return account.status, ""


def _foreseen(forecast: Forecast, command: Command, corrects: bool) -> dict[str, Any]:
    """The fields on the next period's velocity and on the stop."""
    belief, lifted = forecast.belief, np.array((1.0, *command))
    predicted, variance = belief.mean @ lifted, np.sum((belief.spread @ lifted) ** 2, axis=0)
    stop = forecast.stop(Twist.of(command))
    ends = forecast.ends(stop.paths if stop else None, forecast.start.pose)
    if corrects and stop:  # the networks give only what the response leaves
        moves = stop.paths.samples(1)[: len(forecast.response), :3].tolist()
        velocities = np.array([velocity_between((0.0, 0.0, 0.0), move, STEP) for move in moves])
        predicted, variance = velocities.mean(axis=0), velocities.var(axis=0)
    return {
        "predicted": tuple(predicted.tolist()),
        "epistemic": tuple(np.sqrt(variance).tolist()),
        "aleatoric": tuple(np.sqrt(belief.noise @ lifted**2).tolist()),
        "stop_poses": tuple(ends.poses.ravel().tolist()),
        "stop_deviations": ends.deviations,
    }


def record(
    forecaster: Forecaster,
    step: Step,
    proposal: Proposal,
    account: Account,
    last_command: Command,
    standing: dict[str, Any],
) -> Decision:
    """`standing` holds the fields that outlast a step."""
    start, v = step.forecast.start, proposal.command.forward
    status, reason = _in_context(forecaster, step.wish, account)
    return Decision(
        time=step.time,
        status=status,
        reason=reason,
        command=account.command,
        nominal=step.wish.command,
        exploring=step.wish.purpose == "exploring",
        active=account.active,
        barriers=account.barriers,
        clearance=step.clearance.least,
        pose=start.pose,
        features=start.features,
        velocity=step.sensed.velocity,
        last_command=last_command,
        bounds=(min(v, 0.0), proposal.turns[0], max(v, 0.0), proposal.turns[1]),
        kept_clearance=step.around.margin,
        proposal=proposal.command.pair,
        recent_velocities=start.velocities,
        recent_commands=start.commands,
        odometry_age=start.age,
        movers=tuple(map(float, chain(*step.sensed.movers))),
        gave_way_to=-1 if account.mover is None else account.mover,
        **_foreseen(step.forecast, account.command, forecaster.corrects),
        **standing,
    )
