"""One run in a hall under the hostile driver, and the robot's true stop.

To look at one run step by step:

    for step in HallTrial.of("jackal", "dry", seed=100).steps():
        print(step.truth.pose, step.decision.command)
"""

import math
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any, NamedTuple

from cbf_controller.decision import Decision
from dadee import SafetyFilter
from dadee_core._base.types import ZERO_COMMAND, Command, Pose
from dadee_core._geometry.planar import Placement, wrap_angle
from dadee_core.world import World
from dadee_lab._drivers.approach import Approach
from dadee_lab._drivers.hostile import HostileDriver
from dadee_lab._drivers.score import FilterScore
from dadee_lab._gazebo.robots import ROBOTS
from dadee_lab._gazebo.simulation import Simulation
from dadee_lab._robots.random_hall import random_hall
from husky_pybullet_sim.simulator import GroundTruth, _Ticker

ROWS = ("ours", "control", "approach")
_SCORED = ("steps", "contacts", "contact_times", "min_clearance", "distance", "top_speed")
_RUN_UP, _RUN_OUT = 5.0, 3.0  # s, more than any of the robots needs to reach top speed or to stop


class Step(NamedTuple):
    truth: GroundTruth
    wish: Command
    escaping: bool
    decision: Decision
    true_pose: Pose  # in the frame in which the odometry started
    wheel_pose: Pose


def from_start(start: Pose, pose: Pose) -> Pose:
    place = Placement.between(start, (0.0, 0.0, 0.0)).points(complex(*pose[:2]))
    return float(place.real), float(place.imag), wrap_angle(pose[2] - start[2])


def periods(
    simulation: Simulation, safety: SafetyFilter | Approach, rate: float, true_odometry: bool
) -> Iterator[Pose]:
    """Hand the sensors' data to a filter. At each control period, yields the true pose."""
    start, control = simulation.pose, _Ticker(rate)
    while True:
        simulation.step()
        pose = from_start(start, simulation.pose)
        safety.observe(simulation.time, pose if true_odometry else simulation.odometry.pose)
        if simulation.scan:
            safety.observe_scan(simulation.time, simulation.scan)
        if control.due(simulation.time):
            yield pose


class HallTrial(NamedTuple):
    robot: str
    floor: str
    seed: int
    row: str
    seconds: float
    parameters: dict[str, Any]
    over_ros: bool = False

    @classmethod
    def of(
        cls,
        robot: str,
        floor: str,
        seed: int,
        row: str = "ours",
        seconds: float = 90.0,
        **overrides: Any,
    ) -> "HallTrial":
        own = {"mode": "filter", "use_scan": "always", "seed": seed}
        return cls(robot, floor, seed, row, seconds, ROBOTS[robot].told() | overrides | own)

    @property
    def world(self) -> World:
        return random_hall(ROBOTS[self.robot].traits(self.floor), self.seed)

    def steps(self, ours: SafetyFilter | None = None) -> Iterator[Step]:
        """From a cold start, unless a filter is given."""
        robot, world = ROBOTS[self.robot], self.world
        ours = ours or SafetyFilter(**self.parameters)
        settings = ours.settings
        safety = Approach(settings) if self.row == "approach" else ours
        driver = HostileDriver(robot, world, self.seed)
        with Simulation(robot, world, self.floor, self.seed) as simulation:
            for pose in periods(simulation, safety, settings.rate, self.row == "control"):
                truth = simulation.ground_truth()
                wish = driver(truth.time, truth.pose)
                safety.set_wish(truth.time, wish)
                decision = safety.step(truth.time)
                simulation.command(decision.command)
                yield Step(truth, wish, driver.escaping, decision, pose, simulation.odometry.pose)
                if truth.time >= self.seconds:
                    return


def pose_errors(name: str, pose: Pose, truth: Pose) -> dict[str, float]:
    """In metres and radians."""
    return {
        f"{name}_error": round(math.dist(pose[:2], truth[:2]), 3),
        f"{name}_heading_error": round(abs(wrap_angle(pose[2] - truth[2])), 4),
    }


def hall_figures(trial: HallTrial, steps: Iterable[Step]) -> dict[str, Any]:
    score, mover_steps = FilterScore(ROBOTS[trial.robot].traits(trial.floor)), 0
    latest: dict[str, Any] = dict.fromkeys(("learnt_stop", "pose_error", "pose_heading_error"))
    for step in steps:
        decision = step.decision
        score.add(step.truth, [step.wish], decision.command, step.escaping)
        mover_steps += bool(decision.tracks)
        # A step that stops for a fault may lack these two.
        if decision.stopping_distance:
            latest["learnt_stop"] = round(decision.stopping_distance, 4)
        if decision.pose:
            latest |= pose_errors("pose", decision.pose, step.true_pose)
    scored = score.figures()
    return {
        **{name: scored[name] for name in _SCORED},
        "false_mover_steps": mover_steps,
        **latest,
        **pose_errors("wheel", step.wheel_pose, step.true_pose),
        "odometry": decision.odometry,
        "path": score.path,
    }


def run_hall_trial(trial: HallTrial) -> dict[str, Any]:
    return hall_figures(trial, trial.steps())


@cache
def true_stop(robot: str, floor: str) -> float:
    """How far the body goes on open ground, from the moment that zero is sent at top speed."""
    with Simulation(ROBOTS[robot], World(), floor, 0) as simulation:
        while simulation.time < _RUN_UP:
            simulation.command((ROBOTS[robot].max_speed, 0.0))
            simulation.step()
        simulation.command(ZERO_COMMAND)
        start, farthest = simulation.pose, 0.0
        while simulation.time < _RUN_UP + _RUN_OUT:
            simulation.step()
            farthest = max(farthest, math.dist(start[:2], simulation.pose[:2]))
    return round(farthest, 4)
