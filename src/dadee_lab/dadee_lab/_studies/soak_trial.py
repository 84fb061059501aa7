"""One run of the soak. Its seed alone decides the robot, its world, its driver and what goes wrong.

To look at one run step by step:

    stack, steps = SoakTrial.of(seed).lockstep()
    for decision in steps:
        truth = stack.simulator.ground_truth()
"""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from cbf_controller.decision import Decision
from dadee_core._geometry.planar import velocity_between
from dadee_core.world import World
from dadee_lab._drivers.hostile import HostileDriver
from dadee_lab._drivers.score import FilterScore
from dadee_lab._lockstep.loop import Lockstep
from dadee_lab._robots.faulty_sensors import sensor_fault, with_faulty_sensors
from dadee_lab._robots.plain_robot import PlainRobot
from dadee_lab._robots.random_change import CHANGES, changed
from dadee_lab._robots.random_hall import random_hall
from dadee_lab._robots.random_robot import odd_trait, random_robot
from dadee_lab._robots.random_site import goals_in, map_of, walker_in, with_rooms
from dadee_lab._robots.traits import Traits
from dadee_lab._robots.wheel_odometry import odometry_kind, with_wheel_odometry
from dadee_lab._studies.fleet_trial import TOLD
from dadee_lab._studies.odometry_score import OdometryScore
from dadee_tools._launch.config import Config, load_config
from husky_pybullet_sim._people.walkers import Walkers
from husky_pybullet_sim.simulator import _Ticker

SECONDS = 360.0
# The odds of each, drawn apart from the others.
_ODDS = {"fault": 0.5, "rooms": 0.4, "map": 0.25, "goals": 0.25, "walkers": 0.3, "change": 0.4}
_MOST_WALKERS = 3
_CHANGE_SPAN = (0.2, 0.7)  # of a run, within which a change becomes due
_TOLERANCE = 1e-6  # s


class SoakTrial(NamedTuple):
    config: Config
    world: World
    told: World
    traits: Traits
    later: Traits  # at `change_time` the robot is stopped, changed to this, and released
    change_time: float
    seconds: float
    drawn: dict[str, Any]  # in words, for the report

    @classmethod
    def of(cls, seed: int, seconds: float = SECONDS, **overrides: Any) -> "SoakTrial":
        """From a cold start. The stack is told the outline, the limits and where its lidar is."""
        random = np.random.default_rng([seed, 19])
        has = {name: random.random() < odds for name, odds in _ODDS.items()}
        fault_seed, change = int(random.integers(2**31)), str(random.choice(list(CHANGES)))
        robot = with_wheel_odometry(random_robot(seed), seed)
        later = changed(robot, change, random) if has["change"] else robot
        change_time = random.uniform(*_CHANGE_SPAN) * seconds if has["change"] else math.inf
        world = random_hall(robot, seed)
        world = with_rooms(world, robot, random) if has["rooms"] else world
        known = World(
            checkpoints=goals_in(world, robot, random) if has["goals"] else (),
            map=map_of(world, random) if has["map"] else None,
        )
        count = int(random.integers(_MOST_WALKERS) + 1) * has["walkers"]
        walkers = tuple(walker_in(world, seconds, random) for _ in range(count))
        own: dict[str, Any] = {name: getattr(robot, name) for name in TOLD}
        if has["fault"]:
            robot, sensors = with_faulty_sensors(robot, fault_seed)
            own |= sensors
        own |= {"mode": "goal" if has["goals"] else "filter", "use_scan": "always", "seed": seed}
        own |= {"localization": has["goals"] or has["map"], "prior": "unicycle"}
        config = load_config(None, overrides | own)
        config = replace(config, controller=replace(config.controller, world=""))
        drawn = {
            "seed": seed,
            "driver": "goals" if has["goals"] else "hostile",
            "place": "rooms" if has["rooms"] else "hall",
            "map": has["map"],
            "walkers": count,
            "odd_trait": odd_trait(seed),
            "odometry": odometry_kind(seed),
            "sensor_fault": sensor_fault(fault_seed) * has["fault"],
            "change": change * has["change"],
        }
        world = replace(world, walkers=walkers)
        return cls(config, world, known, robot, later, change_time, seconds, drawn)

    def lockstep(self) -> tuple[Lockstep, Iterator[Decision]]:
        """The stack, and its steps until the run's end."""
        stack = Lockstep(self.config, self.world, self.traits, told=self.told)
        robot = stack.simulator
        assert isinstance(robot, PlainRobot)

        def steps() -> Iterator[Decision]:
            due = self.change_time
            for decision in stack:
                yield decision
                if robot.time >= self.seconds - _TOLERANCE:
                    return
                if robot.time >= due:
                    stack.controller.set_emergency_stop(not robot.is_at_rest)
                    if robot.is_at_rest:
                        robot.change(self.later)
                        due = math.inf

        return stack, steps()


def _strikes_on_the_way_to_goals(trial: SoakTrial) -> int:
    """The robot drives to its goals as if nobody were there."""
    stack, steps = trial._replace(world=replace(trial.world, walkers=())).lockstep()
    walkers = Walkers(trial.world.walkers, complex(*trial.traits.footprint) / 2)
    poses = (stack.simulator.ground_truth() for _ in steps)
    for last, truth in pairwise(poses):
        velocity = velocity_between(last.pose, truth.pose, truth.time - last.time)
        walkers.advance(truth.time, truth.pose, velocity)
    return len(walkers.strikes)


def _unfiltered_strikes(trial: SoakTrial) -> int:
    """Of the same driver among the same people, with nothing to stop it for them."""
    if not trial.world.walkers:
        return 0
    if trial.drawn["driver"] == "goals":
        return _strikes_on_the_way_to_goals(trial)
    settings = trial.config.controller
    robot, control = PlainRobot(trial.traits, trial.world, settings.seed), _Ticker(settings.rate)
    driver = HostileDriver(settings, trial.world, settings.seed)
    while robot.time < trial.seconds:
        robot.step()
        if control.due(robot.time):
            robot.command(driver(robot.time, robot.ground_truth().pose))
    return len(robot.walkers.strikes)


def run_soak_trial(trial: SoakTrial) -> dict[str, Any]:
    """A robot is trying to get away when its driver is, when it is in the open, or has a goal."""
    (stack, steps), score = trial.lockstep(), FilterScore(trial.traits)
    robot, driver, odometry = stack.simulator, stack.driver, OdometryScore()
    assert isinstance(robot, PlainRobot)
    nearest: list[tuple[float, float]] = []  # the time, and the m to the nearest walker
    reasons: list[tuple[float, str]] = []  # without their figures
    for decision in steps:
        truth = robot.ground_truth()
        if decision.reason:
            reasons += [(truth.time, re.sub(r"\d+(\.\d+)?", "#", decision.reason))]
        people = [one.place for one in robot.walkers.people()]
        odometry.add(decision, truth.pose, people)
        if people:
            here = complex(*truth.pose[:2])
            nearest += [(truth.time, min(abs(place - here) for place in people))]
        in_the_open = any(stack.wish) and truth.clearance > max(trial.traits.footprint)
        tries = not driver or driver.escaping or in_the_open
        score.add(truth, [stack.wish], decision.command, tries)
    figures, strikes = score.figures(), robot.walkers.strikes
    until, trapped = figures["trapped_until"], figures["longest_trapped_seconds"]
    in_trap = [way for time, way in nearest if until - trapped <= time <= until]
    said = Counter(reason for time, reason in reasons if until - trapped <= time <= until)
    kept = "seconds distance contacts contact_times min_clearance longest_trapped_seconds"
    return {key: figures[key] for key in (*kept.split(), "trapped_until")} | {
        "nearest_walker_in_trap": round(float(np.median(in_trap)), 2) if in_trap else None,
        "reason_in_trap": max(said, key=said.__getitem__, default=""),
        "goals_reached": stack.checkpoints.reached,
        "strikes": len(strikes),
        "strike_times": [round(strike.time, 1) for strike in strikes],
        "fastest_strike": round(max((strike.speed for strike in strikes), default=0.0), 3),
        "unfiltered_strikes": _unfiltered_strikes(trial),
        **odometry.figures(),
        "changes_noticed": stack.trainer.changes,
        "path": score.path,
    }
