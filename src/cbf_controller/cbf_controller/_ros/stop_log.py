"""A line in the log for each stop, whether for a fault or for what is in the way."""

import time
from typing import Any

from cbf_controller._ros.outlet import cause_of
from cbf_controller.decision import Decision, Status

_STANDING = 0.01  # m/s and rad/s
_REPEAT = 1.0  # s within which one cause is not written again


def _is_stop(decision: Decision) -> bool:
    if decision.status is Status.FILTERED:
        return max(map(abs, decision.command)) < _STANDING <= max(map(abs, decision.nominal))
    return decision.status in (Status.RELAXED, Status.STOPPED)


class StopLog:
    def __init__(self, node: Any) -> None:
        self._logger, self._cause = node.get_logger(), ""
        self._written: dict[str, float] = {}  # the causes of the last moments, and their times

    def note(self, decision: Decision) -> None:
        before, self._cause = self._cause, cause_of(decision) if _is_stop(decision) else ""
        if self._cause in ("", before):
            return
        now = time.monotonic()
        self._written = {cause: at for cause, at in self._written.items() if now - at < _REPEAT}
        if self._cause not in self._written:
            self._written[self._cause] = now
            self._logger.warning(f"stopped: {decision.reason}")
