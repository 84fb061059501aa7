"""The stops of a run: its steps with the status STOPPED, and their reasons."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from cbf_controller.decision import Decision, Status
from dadee_core._base.terminal import printable

_FIGURE = re.compile(r"(?<![\w/])-?\d+(\.\d+)?(e[-+]?\d+)?\b")  # but not the 2 of lidar_2


def without_figures(reason: str) -> str:
    """They change from step to step, as the age of a stale scan does."""
    return _FIGURE.sub("…", reason)


class Stop(NamedTuple):
    """Stopped steps that follow one another, and have one reason."""

    start: float  # s, the time of the first
    end: float  # s, that of the last
    steps: int
    reason: str  # as the last gave it


class Stops(list[Stop]):
    """Give `add` every step of a run, in order."""

    _going_on: str | None = None  # the reason of the last step, if it was stopped

    def add(self, step: Decision) -> None:
        reason = without_figures(step.reason) if step.status is Status.STOPPED else None
        if reason is not None and reason == self._going_on:
            self[-1] = Stop(self[-1].start, step.time, self[-1].steps + 1, step.reason)
        elif reason is not None:
            self.append(Stop(step.time, step.time, 1, step.reason))
        self._going_on = reason


def by_reason(stops: Iterable[Stop]) -> dict[str, list[Stop]]:
    """Each group is named by the reason of its longest stop."""
    groups: dict[str, list[Stop]] = {}
    for stop in stops:
        groups.setdefault(without_figures(stop.reason), []).append(stop)
    return {max(group, key=lambda stop: stop.steps).reason: group for group in groups.values()}


def in_lines(stops: Iterable[Stop]) -> list[str]:
    """For the terminal."""
    lines = []
    for reason, group in by_reason(stops).items():
        steps = sum(stop.steps for stop in group)
        lines.append(f"Stopped for {steps} step{'s' * (steps > 1)}: {printable(reason)}.")
    return lines
