"""Putting what was done into a status and a reason."""

from typing import NamedTuple

import numpy as np

from cbf_controller._core.body import STOP, Twist
from cbf_controller._core.forecast import Forecast
from cbf_controller._core.obstacles import SCAN, UNSEEN
from cbf_controller._core.perception import Sensed
from cbf_controller._core.rule import ADVANCING, Hindrance, Relief, Surroundings, Verdict, check
from cbf_controller._core.sensors import Sensors
from cbf_controller._search.assist import TRYING
from cbf_controller._search.search import Proposal
from cbf_controller.decision import Barrier, Status
from dadee_core._base.types import Command

_OF_INTEREST = 0.25  # m beyond the margin within which the nearest approach is told
_BEHIND = 0.2  # m; what is unseen so near to a return is the same obstacle
_STILL = 0.005  # m by which a robot that counts as standing may yet come nearer


class Account(NamedTuple):
    command: Command
    status: Status
    reason: str
    active: bool
    barriers: tuple[Barrier, ...]
    mover: int | None = None  # the number of the one that was given way to


class Explainer:
    """For one step."""

    def __init__(
        self,
        sensed: Sensed,
        forecast: Forecast,
        around: Surroundings,
        sensors: Sensors,
    ) -> None:
        self._sensed, self._forecast, self._around = sensed, forecast, around
        self._why_blind, self._failures = sensors.why_blind, sensors.warning

    def _name(self, point: int) -> str:
        points, owners, names = self._sensed.closed
        if (name := names[owners[point]]) != UNSEEN:
            return name
        is_near = np.abs(points - points[point]) < _BEHIND
        return SCAN if names.index(SCAN) in owners[is_near] else UNSEEN

    def _culprit(self, verdict: Verdict) -> str:
        if verdict.hindrance is Hindrance.MOVER:
            number = self._sensed.movers[verdict.which].number
            return f"mover {number}" if number else "whoever may be hidden"
        return f"'{self._name(verdict.which)}'" if verdict.which >= 0 else "anything"

    def _cause(self, verdict: Verdict) -> str:
        around = self._around
        if verdict.hindrance is Hindrance.MOVER:
            return f"giving way to {self._culprit(verdict)}"
        if verdict.hindrance is Hindrance.FAILED_SENSOR:
            return f"the way leads where a failed sensor cannot see: {self._failures}"
        if verdict.hindrance is Hindrance.STALE:
            blind = self._why_blind(around.stale[verdict.which]) or "it has not lately seen the way"
            slowly = "crawling, since people are about" if around.are_people_about else ""
            by_memory = "going by what was seen there" * (not around.has_failed_sensor)
            return "; ".join(filter(None, (blind, slowly or by_memory)))
        is_unseen = verdict.which >= 0 and self._name(verdict.which) == UNSEEN
        blind = self._why_blind(around.closed[verdict.which]) if is_unseen else ""
        return blind or f"keeping clear of {self._culprit(verdict)}"

    def _overrun(self) -> Verdict | None:
        """What the stop itself fails on, unless the robot stands there already."""
        forecast, around = self._forecast, self._around
        if not (stop := forecast.stop(STOP)):
            return Verdict(Hindrance.NO_FORECAST)
        speeds = stop.closing_speeds(around.movers, around.margin)
        if max(speeds, default=0.0) > ADVANCING:
            return Verdict(Hindrance.MOVER, int(np.argmax(speeds)))
        if not (near := stop.breach(around.closed, around.margin, forecast.factor)):
            return None
        level = forecast.slack_now(around.closed, 0.0) - _STILL
        return (
            Verdict(Hindrance.CLOSED, near.point) if stop.breach(around.closed, level, 0) else None
        )

    def _barriers(self, command: Twist, tight: bool, relaxed: bool) -> tuple[Barrier, ...]:
        stop, around = self._forecast.stop(command), self._around
        level, factor = around.margin + _OF_INTEREST, self._forecast.factor
        if not (near := stop and stop.nearest(around.closed, level, factor)):
            return ()
        h, name = near.gap - around.margin, self._name(near.point)
        return (Barrier(name, 0, near.sample, h, h, near.deviation, tight, relaxed),)

    def __call__(self, proposal: Proposal, command: Twist, passed: Verdict) -> Account:
        changed = command != proposal.command
        verdict = check(proposal.command, self._forecast, self._around) if changed else passed
        status = Status.FILTERED if changed or proposal.help else Status.CLEAR
        overrun = self._overrun() if command == STOP and not self._around.dock_speed else None
        if overrun:
            verdict, status = overrun, Status.RELAXED
            reason = f"no command keeps the margin from {self._culprit(overrun)}; stopping"
        elif self._around.dock_speed:
            reason = "docking: it may touch things, at a crawl"
        elif changed and passed.relief is Relief.NEARER and verdict.hindrance is Hindrance.CLOSED:
            reason = f"creeping clear of {self._culprit(verdict)}"
        elif changed:
            reason = "; ".join(filter(None, (self._cause(verdict), proposal.help)))
        else:
            status, reason = Status.BRAKING if proposal is TRYING else status, proposal.help
        active = bool(overrun or changed) and not self._around.dock_speed
        barriers = self._barriers(command, active and not overrun, bool(overrun))
        is_mover = verdict.hindrance is Hindrance.MOVER
        mover = self._sensed.movers[verdict.which].number if is_mover else None
        return Account(command.pair, status, reason, active, barriers, mover)
