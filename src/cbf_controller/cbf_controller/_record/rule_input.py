"""What the rule and the search are given besides that which a `Decision` holds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cbf_controller._core.body import in_body_frame
from cbf_controller._core.forecast import Forecast
from cbf_controller._core.rule import Surroundings
from cbf_controller._search.search import Proposal
from cbf_controller.decision import Mover
from dadee_core._base.types import Array, Pose


class RuleInput(NamedTuple):
    """dadee_msgs/RecordedStep has the same fields, and says what they mean."""

    closed: Array
    stale: Array
    limits: Sequence[float]
    lateness: float
    are_people_about: bool
    has_failed_sensor: bool
    may_turn: Sequence[bool]
    least_gap: float


def discs_of(movers: Sequence[Mover] | Sequence[float], pose: Pose) -> Array:
    """The rows of `Surroundings.movers`, for a robot at a pose."""
    discs = np.array(movers, float).reshape(-1, len(Mover._fields))[:, 1:].copy()
    places, velocities = discs[:, :4].view(complex).T
    places[:] = in_body_frame(places, pose)
    velocities *= np.exp(-1j * pose[2])
    return discs


def rule_input(forecast: Forecast, around: Surroundings, proposal: Proposal) -> RuleInput:
    points = around.closed.view(float), around.stale.view(float)
    flags = around.are_people_about, around.has_failed_sensor
    leave = proposal.may_turn, proposal.least_gap
    return RuleInput(*points, forecast.summary.limits, forecast.start.lateness, *flags, *leave)


def surroundings(given: RuleInput, discs: Array, margin: float, dock_speed: float) -> Surroundings:
    closed, stale = (np.array(part, float).view(complex) for part in (given.closed, given.stale))
    flags = given.are_people_about, given.has_failed_sensor
    return Surroundings(closed, stale, discs, margin, *flags, dock_speed)
