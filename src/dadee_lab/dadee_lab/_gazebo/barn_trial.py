"""One world of BARN in Gazebo: a Jackal in goal mode, with its lidar and no localiser."""

import copy
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from dadee import SafetyFilter
from dadee_core._base.types import Point, Pose
from dadee_core.world import World
from dadee_lab._gazebo.hall_trial import from_start, periods, pose_errors
from dadee_lab._gazebo.robots import ROBOTS
from dadee_lab._gazebo.simulation import Simulation
from dadee_lab._robots.floor_plan import FloorPlan
from dadee_lab._robots.random_hall import random_hall
from dadee_lab._studies.barn_trial import _SETTING_OFF
from dadee_lab._studies.barn_worlds import Course

BARN_ROWS = ("ours", "control")
WARM_UP = 120.0  # s in a hall
_JACKAL, _FLOOR = ROBOTS["jackal"], "dry"
_GOAL_PATIENCE = 15.0  # s, after which a goal of the warm-up is replaced
_GOAL_ROOM = 0.5  # m, the least clearance at such a goal
_OVERTIME = 10.0  # s after the true arrival, in which the robot may say that it has arrived
_CLAIM = "goal reached"


class BarnTrial(NamedTuple):
    course: Course
    row: str
    seed: int
    overrides: tuple[tuple[str, Any], ...] = ()
    warm_up: float = WARM_UP


def _goal(start: Pose, place: Point) -> Point:
    """In the frame in which the odometry started."""
    return from_start(start, (*place, 0.0))[:2]


def _free_places(hall: World, seed: int) -> Iterator[Point]:
    plan, random = FloorPlan(hall, _JACKAL.footprint), np.random.default_rng([seed, 16])
    corners = np.array(vars(hall.obstacles[0])["points"])  # of the hall itself
    while True:
        x, y = random.uniform(corners.min(axis=0), corners.max(axis=0)).tolist()
        if plan.clearance_at((x, y, 0.0)) > _GOAL_ROOM:
            yield x, y


def new_filter(trial: BarnTrial) -> SafetyFilter:
    own: dict[str, Any] = {"mode": "goal", "use_scan": "always", "seed": trial.seed}
    return SafetyFilter(**_JACKAL.told() | dict(trial.overrides) | own)


def _warm_up(trial: BarnTrial) -> tuple[SafetyFilter, int]:
    """From a cold start, to one random goal after another. Also returns the contacts."""
    safety, hall = new_filter(trial), random_hall(_JACKAL.traits(_FLOOR), trial.seed)
    places, next_goal = _free_places(hall, trial.seed), 0.0
    with Simulation(_JACKAL, hall, _FLOOR, trial.seed) as simulation:
        start = simulation.pose
        for _ in periods(simulation, safety, safety.settings.rate, trial.row == "control"):
            if simulation.time >= trial.warm_up:
                break
            if simulation.time >= next_goal:
                safety.set_goal(_goal(start, next(places)))
                next_goal = simulation.time + _GOAL_PATIENCE
            decision = safety.step(simulation.time)
            simulation.command(decision.command)
            if decision.reason == _CLAIM:
                next_goal = simulation.time
        return safety, simulation.ground_truth().contacts


# Each process warms up once for a row and a seed, and every world starts from a copy of that.
_warmed: dict[str, tuple[SafetyFilter, int]] = {}


def warmed_filter(trial: BarnTrial) -> tuple[SafetyFilter, int]:
    key = repr(trial[1:])  # all but the course
    if key not in _warmed:
        _warmed[key] = _warm_up(trial)
    safety, contacts = copy.deepcopy(_warmed[key])
    safety.new_episode()
    return safety, contacts


def run_barn_trial(trial: BarnTrial) -> dict[str, Any]:
    """It ends at a contact, at the time limit, or when the robot says that it has arrived."""
    (safety, warm_up_contacts), course = warmed_filter(trial), trial.course
    rate, set_off, arrival = safety.settings.rate, 0.0, None
    errors: dict[str, Any] = dict.fromkeys(("pose_error", "pose_heading_error"))
    with Simulation(_JACKAL, course.world, _FLOOR, trial.seed) as simulation:
        path = [simulation.pose[:2]]
        safety.set_goal(_goal(simulation.pose, course.goal))
        for pose in periods(simulation, safety, rate, trial.row == "control"):
            truth, decision = simulation.ground_truth(), safety.step(simulation.time)
            simulation.command(decision.command)
            path.append(truth.pose[:2])
            if decision.pose:
                errors = pose_errors("pose", decision.pose, pose)
            if not set_off and math.dist(path[0], path[-1]) >= _SETTING_OFF:
                set_off = truth.time - 1 / rate  # it may have been that early
            seconds, away = truth.time - set_off, math.dist(path[-1], course.goal)
            if arrival is None and away <= course.goal_radius:
                arrival = seconds
            limit = course.timeout if arrival is None else arrival + _OVERTIME
            if (claimed := decision.reason == _CLAIM) or truth.contacts or seconds >= limit:
                break
    success = arrival is not None and not truth.contacts
    return {
        "success": success,
        "contacts": truth.contacts,
        "claimed": claimed,
        "false_claim": claimed and away > course.goal_radius,
        "claim_distance": round(away, 3) if claimed else None,
        "seconds": round(seconds if arrival is None else arrival, 2),
        "score": course.score(arrival if success else None),
        "min_clearance": round(truth.min_clearance, 3) if course.world.obstacles else None,
        **errors,
        "warm_up_contacts": warm_up_contacts,
        "last_reason": decision.reason,
        "odometry": decision.odometry,
        "path": np.round(path, 3),
    }
