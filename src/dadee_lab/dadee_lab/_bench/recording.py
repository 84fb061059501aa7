"""Lock-step runs with every call to their controller written down, to be replayed and timed."""

import time
from collections.abc import Callable
from contextlib import suppress
from copy import deepcopy
from functools import lru_cache, partial
from itertools import islice
from typing import Any, NamedTuple

from cbf_controller._search.socp import Problem, Solver
from cbf_controller.controller import Controller
from cbf_controller.decision import Decision
from dadee_core._base.types import Command
from dadee_core.errors import ModelError
from dadee_core.model import DynamicsModel
from dadee_core.settings import ControllerSettings
from dadee_core.world import World, load_world
from dadee_lab._lockstep.loop import Lockstep
from dadee_tools._launch.config import load_config

SCAN_POINTS = 1080
_SCANNING = {"use_scan": "always", "scan_beams": SCAN_POINTS}
_RUNS: dict[str, tuple[str, dict[str, Any]]] = {  # the scenario, and the settings
    "nominal": ("nominal", {}),
    "tight": ("tight", {}),
    "scan": ("tight", _SCANNING),
    "filter": ("nominal", _SCANNING | {"mode": "filter"}),
}
_METHODS = ("observe", "observe_scan", "set_goal", "set_wish", "set_model", "step")

Call = tuple[str, tuple[Any, ...]]


class Period(NamedTuple):
    calls: list[Call]  # the step is the last
    solves: list[tuple[Problem, Command]]  # none if the proposal passed
    decision: Decision


class Timed(NamedTuple):
    """One period, replayed. Times are in seconds, for all of its calls of that name."""

    step: float
    observe: float
    observe_scan: float
    set_model: float
    decision: Decision


class Recording(NamedTuple):
    settings: ControllerSettings
    world: World
    periods: list[Period]
    model: DynamicsModel | None  # the last

    def replay(self) -> list[Callable[[], Timed]]:
        """A job for each period, on a new controller. They must be done in order."""
        controller = Controller(self.settings, self.world)
        return [partial(_replay, controller, period.calls) for period in self.periods]

    def changed(self, method: str, change: Callable[[Any], Any]) -> "Recording":
        """With `change` applied to the last argument of each call of a method."""

        def edited(name: str, arguments: tuple[Any, ...]) -> Call:
            return name, (*arguments[:-1], change(arguments[-1])) if name == method else arguments

        periods = [p._replace(calls=[edited(*call) for call in p.calls]) for p in self.periods]
        return self._replace(periods=periods)


def _replay(controller: Controller, calls: list[Call]) -> Timed:
    spent = dict.fromkeys(_METHODS, 0.0)
    for name, arguments in calls:
        method, began = getattr(controller, name), time.perf_counter()
        with suppress(ModelError):  # after other scans than the recorded ones, one may be refused
            result = method(*arguments)
        spent[name] += time.perf_counter() - began
    return Timed(spent["step"], spent["observe"], spent["observe_scan"], spent["set_model"], result)


@lru_cache(maxsize=len(_RUNS))
def recorded(run: str, seed: int, quick: bool) -> Recording:
    """One of `_RUNS`, on the Husky round the couch. A quick one gets up to speed sooner."""
    scenario, overrides = _RUNS[run]
    hurry = {"careful_transitions": 40} if quick else {}
    config = load_config(None, overrides | hurry | {"seed": seed}, scenario=scenario)
    world = load_world(config.controller.world)
    return record(Lockstep(config, world), world, 150 if quick else 1500)


def record(stack: Lockstep, world: World, steps: int) -> Recording:
    """`world` is the one that the controller knows."""
    calls: list[Call] = []
    solves: list[tuple[Problem, Command]] = []

    def note(name: str, method: Callable[..., Any], *arguments: Any) -> Any:
        result = method(*arguments)
        calls.append((name, arguments))  # not if it was refused, which changes nothing
        return result

    def note_solve(solve: Solver, problem: Problem) -> Command:
        solves.append((deepcopy(problem), solve(problem)))
        return solves[-1][1]

    controller, periods = stack.controller, []
    for name in _METHODS:
        setattr(controller, name, partial(note, name, getattr(controller, name)))
    controller._solve = partial(note_solve, controller._solve)
    for decision in islice(stack, steps):
        periods.append(Period(calls, solves, decision))
        calls, solves = [], []
    stack.simulator.close()
    return Recording(controller._settings, world, periods, stack.model)
