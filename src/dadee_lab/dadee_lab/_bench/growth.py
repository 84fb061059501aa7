"""How each cost grows with ten times the obstacles, scan points, members and transitions."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cbf_controller.controller import Controller
from cbf_controller.decision import Status
from dadee_core._base.threads import one_thread
from dadee_core.errors import DadeeError
from dadee_core.model import DynamicsModel, NetworkStack
from dadee_core.scan import Scan
from dadee_core.settings import ControllerSettings, LearnerSettings
from dadee_core.transitions import Transitions
from dadee_core.world import Circle, World
from dadee_lab._bench.random_drive import filled_trainer, random_drive
from dadee_lab._bench.recording import SCAN_POINTS, Recording, recorded
from dadee_lab._bench.timing import STEPS_IN_A_TURN, in_turns, median_seconds

FACTOR = 10
_OBSTACLES, _MEMBERS = 10, 3
_POST, _PITCH = 0.1, 3.0  # m, the radius of a post and the distance between two in a grid


def _with_obstacles(recording: Recording, count: int) -> Recording:
    """Posts line the couch just inside its edge, so all are near and no state lies in one."""
    world = recording.world
    edge, added = world.obstacles[0]._outline(), count - len(world.obstacles)
    places = np.interp(np.arange(added) / added, np.arange(len(edge)) / len(edge), edge, period=1)
    posts = [
        Circle(name=f"post {index}", center=(place.real, place.imag), radius=_POST)
        for index, place in enumerate(places * (1 - 1.2 * _POST / abs(places)))
    ]
    return recording._replace(world=replace(world, obstacles=(*world.obstacles, *posts)))


def _with_points(recording: Recording, count: int) -> Recording:
    def resampled(scan: Scan) -> Scan:
        beams = len(scan.ranges)
        ranges = scan.ranges[np.arange(count) * beams // count]
        return scan._replace(angle_increment=scan.angle_increment * beams / count, ranges=ranges)

    return recording.changed("observe_scan", resampled)


def _with_members(recording: Recording, count: int) -> Recording:
    def repeated(model: DynamicsModel) -> DynamicsModel:
        chosen = np.arange(count) % model.members.count
        layers = [(weights[chosen], biases[chosen]) for weights, biases in model.members._layers]
        if response := model.response:
            response = replace(
                response, axes=response.axes[chosen], sideways=response.sideways[chosen]
            )
        return replace(model, members=NetworkStack._from_layers(layers), response=response)

    return recording.changed("set_model", repeated)


def _step_times(vary: Callable[[int], Recording], sizes: list[int]) -> list[float]:
    """Medians of the step with its scan, if it has one."""
    jobs = {str(size): vary(size).replay() for size in sizes}
    timed = in_turns(jobs, len(jobs[str(sizes[0])]) // STEPS_IN_A_TURN)
    return [float(np.median([p.step + p.observe_scan for p in own])) for own in timed.values()]


def _first_route(count: int) -> Callable[[], None]:
    """From a new controller to its first command across a square grid of posts."""
    side = math.ceil(math.sqrt(count))
    places = (_PITCH * np.array(divmod(index, side)) for index in range(count))
    world = World(tuple(Circle(name=str(xy), center=tuple(xy), radius=_POST) for xy in places))
    settings, near, far = ControllerSettings(prior="unicycle"), -_PITCH / 2, _PITCH * (side - 0.5)

    def plan() -> None:
        controller = Controller(settings, world)
        controller.set_goal((far, far))
        for stamp in (0.0, 0.1, 0.2):
            controller.observe(stamp, (near, near, 0.0))
        if (decision := controller.step(stamp)).status >= Status.IDLE:
            raise DadeeError(f"no route among {count} posts: {decision.reason}")

    return plan


def _round(settings: LearnerSettings, data: Transitions, count: int) -> Callable[[], Any]:
    """Transitions are repeated to make up the count."""
    return filled_trainer(settings, data[np.arange(count) % len(data)]).train


def measure_growth(seed: int, quick: bool) -> dict[str, Any]:
    tight, scan = recorded("tight", seed, quick), recorded("scan", seed, quick)
    settings, (data, _) = LearnerSettings(seed=seed), random_drive(seed, quick)
    if quick:
        settings = replace(settings, epochs=1)

    def steps(vary: Callable[..., Recording], recording: Recording) -> Any:
        return partial(_step_times, partial(vary, recording))

    def calls(make: Callable[[int], Callable[[], Any]]) -> Any:
        return lambda sizes: median_seconds({str(n): make(n) for n in sizes}, 3).values()

    def with_members(count: int) -> Callable[[], Any]:
        return _round(replace(settings, members=count), data, len(data))

    series = (  # the cost, its input, how it is timed, the least size, and how often that grows
        ("step", "obstacles", steps(_with_obstacles, tight), _OBSTACLES, 1),
        ("first route", "obstacles", calls(_first_route), _OBSTACLES, 1),
        ("step", "scan points", steps(_with_points, scan), SCAN_POINTS // FACTOR, 2),
        ("step", "members", steps(_with_members, tight), _MEMBERS, 1),
        ("training round", "members", calls(with_members), _MEMBERS, 1),
        ("training round", "transitions", calls(partial(_round, settings, data)),
         len(data) // FACTOR, 2),
    )  # fmt: skip
    growth = []
    for cost, what, timer, least, repeats in series:
        sizes = [least * FACTOR**power for power in range(repeats + 1)]
        with one_thread():
            times = list(timer(sizes))
        for first in range(repeats):
            pair = times[first : first + 2]
            growth.append(
                {"cost": cost, "input": what, "sizes": sizes[first : first + 2]}
                | {"seconds": pair, "ratio": pair[1] / pair[0]}
            )
    return {"growth": growth}
