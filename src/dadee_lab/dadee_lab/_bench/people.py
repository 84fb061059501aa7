"""A control step with its scan among 30 people, beside one in the same hall among none."""

import cmath
import math
from dataclasses import replace
from typing import Any

import numpy as np

from dadee_core._base.threads import one_thread
from dadee_core.world import PathWalker, World
from dadee_lab._bench.recording import SCAN_POINTS, record
from dadee_lab._bench.timing import STEPS_IN_A_TURN, in_turns, microseconds, ratio
from dadee_lab._lockstep.loop import Lockstep
from dadee_lab._robots.random_hall import rectangle
from dadee_lab._studies.crowd_trial import ROBOTS
from dadee_lab._studies.fleet_trial import TOLD
from dadee_tools._launch.config import load_config

PEOPLE = 30
_HALL = 16.0  # m
_CIRCLING = 1.0, 0.3  # the driver's m/s and rad/s


def _walkers(seed: int) -> tuple[PathWalker, ...]:
    """Each walks to and fro across the hall, on legs."""
    random, walkers = np.random.default_rng([seed, 18]), []
    for _ in range(PEOPLE):
        first, turn = random.uniform(0, math.tau), random.uniform(0.25, 0.75) * math.tau
        ends = (cmath.rect(0.45 * _HALL, angle) for angle in (first, first + turn))
        path, skip = tuple((end.real, end.imag) for end in ends), random.uniform(0, 10)
        walkers.append(
            PathWalker(path=path, speed=random.uniform(0.8, 1.5), body="legs", skip=skip)
        )
    return tuple(walkers)


def measure_people(seed: int, quick: bool) -> dict[str, Any]:
    robot, steps = replace(ROBOTS["quick"], scan_beams=SCAN_POINTS), 40 if quick else 600
    told = {name: getattr(robot, name) for name in TOLD}
    config = load_config(None, told | {"mode": "filter", "use_scan": "always", "seed": seed})
    config = replace(config, controller=replace(config.controller, world=""))
    hall, jobs = (rectangle("hall", 0j, (_HALL, _HALL), keep="inside"),), {}
    for name, walkers in (("nobody", ()), ("people", _walkers(seed))):
        world = World(hall, start=(0.0, -3.0, 0.0), walkers=walkers)
        stack = Lockstep(config, world, robot, driver=lambda *_: _CIRCLING)  # type: ignore[arg-type]
        jobs[name] = record(stack, World(), steps).replay()
    with one_thread():
        timed = in_turns(jobs, max(steps // STEPS_IN_A_TURN, 1))
    times = {
        f"step_among_{name}_us": microseconds([one.step + one.observe_scan for one in periods])
        for name, periods in timed.items()
    }
    alone = [microseconds([one.step for one in timed[name]]) for name in ("people", "nobody")]
    return times | {
        "people_over_nobody_without_scan": ratio(*alone),
        "people_tracked": float(np.median([len(one.decision.tracks) for one in timed["people"]])),
        "people_over_nobody": ratio(times["step_among_people_us"], times["step_among_nobody_us"]),
    }
