"""Which decisions are sent to the base."""

import math

from cbf_controller.decision import Decision, Status
from dadee_core._base.types import ZERO_COMMAND, Command
from dadee_core.settings import ControllerSettings


def cause_of(decision: Decision) -> str:
    """Its reason without the figures, which change from step to step."""
    return "".join(filter(str.isalpha, decision.reason))


class Outlet:
    """Each input gets one answer. A stop gets zeros for a while only, so that a mux can move on."""

    def __init__(self, settings: ControllerSettings) -> None:
        self._duration = settings.zero_duration or math.inf
        self._halted_at: float | None = None
        self._answered: Command | None = None  # since the last period began
        self._cause = ""
        self.new_stop = False  # whether the last decision stopped the robot for a new cause

    def passes(self, decision: Decision, wall_time: float, asked: Command | None) -> bool:
        """`asked` is the input that the decision answers, if it answers one."""
        answered, self._answered = self._answered, decision.command if asked else None
        stopped = decision.status is Status.STOPPED
        cause = cause_of(decision) if stopped else ""
        self.new_stop, self._cause = stopped and cause != self._cause, cause
        if decision.status < Status.IDLE:
            self._halted_at = None
            return bool(asked) or decision.command != answered
        if self._halted_at is None or self.new_stop:
            self._halted_at = wall_time
        return asked == ZERO_COMMAND or wall_time - self._halted_at <= self._duration
