"""Counting the steps in which a filter would have cut what the driver asked for."""

import math
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from cbf_controller.decision import Decision
from dadee_core._base.types import Command

MOVING = 0.02  # size of (v, ω), in m/s and rad/s, above which a wish is to move
FAST = 0.1  # m/s, above which a wish counts for the share that is halved
LONGEST = 6  # cuts that are kept for the picture


def is_changed(wish: Command, sent: Command) -> bool:
    """By over a tenth of a wish to move."""
    size = math.hypot(*wish)
    return size > MOVING and math.dist(wish, sent) > size / 10


def is_halved(wish: Command, sent: Command) -> bool:
    """Cut to under half of the speed, of a wish for over 0.1 m/s."""
    return abs(wish[0]) > FAST and sent[0] / wish[0] < 0.5


def kind_of(decision: Decision) -> str:
    """Its reason without the numbers, so that like reasons are counted together."""
    return re.sub(r"[-+]?\d+(\.\d+)?", "N", decision.reason) or decision.status.name.lower()


@dataclass
class Tally:
    steps: int = 0
    moving: int = 0
    fast: int = 0
    with_movers: int = 0
    changed: Counter[str] = field(default_factory=Counter)  # by kind of reason
    halved: Counter[str] = field(default_factory=Counter)

    def add(self, wish: Command, decision: Decision) -> None:
        self.steps += 1
        self.moving += math.hypot(*wish) > MOVING
        self.fast += abs(wish[0]) > FAST
        self.with_movers += bool(decision.tracks)
        if is_changed(wish, decision.command):
            self.changed[kind_of(decision)] += 1
        if is_halved(wish, decision.command):
            self.halved[kind_of(decision)] += 1


@dataclass
class Cut:
    """Steps in a row whose command is under half of the wish, in speed or as a whole."""

    start: float  # s into the log
    view: dict[str, Any]  # of the step that is drawn
    steps: int = 0


class LongestCuts:
    def __init__(self) -> None:
        self.cuts: list[Cut] = []
        self._open: Cut | None = None

    def add(
        self, time: float, wish: Command, decision: Decision, view: Callable[[], dict[str, Any]]
    ) -> None:
        """`view` is called for the first step of a cut, and gives what is to be drawn of it."""
        size = math.hypot(*wish)
        is_small = size > MOVING and math.hypot(*decision.command) < size / 2
        if not (is_small or is_halved(wish, decision.command)):
            self._open = None
            return
        if not self._open:
            self._open = Cut(time, view())
            self.cuts = [*self.longest(), self._open]
        self._open.steps += 1

    def longest(self) -> list[Cut]:
        return sorted(self.cuts, key=lambda cut: -cut.steps)[:LONGEST]
