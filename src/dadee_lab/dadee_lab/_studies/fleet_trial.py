"""One robot of the fleet study, in its hall or in the aisle.

To look at one run step by step:

    stack = FleetTrial.of(seed, "ours", "hall").lockstep()
    for decision in stack:  # it never ends by itself
        truth = stack.simulator.ground_truth()
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from cbf_controller.decision import Status
from dadee_core._settings.estimators import DRIVING
from dadee_core.settings import _DECLARED
from dadee_core.world import World
from dadee_lab._drivers.aisle import CarefulDriver, aisle
from dadee_lab._drivers.approach import Approach
from dadee_lab._drivers.score import FilterScore
from dadee_lab._lockstep.loop import Lockstep
from dadee_lab._robots.faulty_sensors import with_faulty_sensors
from dadee_lab._robots.plain_robot import PlainRobot
from dadee_lab._robots.random_hall import random_hall
from dadee_lab._robots.random_robot import random_robot
from dadee_lab._robots.traits import Traits
from dadee_lab._robots.wheel_odometry import odometry_kind, with_wheel_odometry
from dadee_lab._studies.odometry_score import OdometryScore
from dadee_tools._launch.config import Config, load_config
from husky_pybullet_sim.simulator import GroundTruth, _Ticker

PLACES = ("hall", "aisle")
TOLD = ("footprint", "max_speed", "max_turn_rate")
_OTHERS = tuple(name for name in DRIVING if name != _DECLARED["estimator"].default)
ROWS = (
    "ours",
    "true_odometry",
    "faulty_sensors",
    "never_learning",
    "one_member",
    *_OTHERS,
    "fixed_right",
    "fixed_default",
    "approach",
)
_TOLERANCE = 1e-6  # s


def _row_settings(row: str, robot: Traits, rate: float) -> dict[str, Any]:
    settings: dict[str, dict[str, Any]] = {
        "ours": {},
        "true_odometry": {},
        "faulty_sensors": {},
        "never_learning": {},
        "one_member": {"estimator": "baseline"},
        **{name: {"estimator": name} for name in _OTHERS},
        "fixed_right": {
            "dynamics": "unicycle",
            "max_acceleration": robot.brakes[0],
            "max_turn_acceleration": robot.brakes[1],
            "reaction_time": robot.delay + robot.lag + 1 / rate,
        },
        "fixed_default": {"dynamics": "unicycle"},
        "approach": {},
    }
    return settings[row]


class FleetTrial(NamedTuple):
    config: Config
    world: World
    traits: Traits
    seconds: float
    row: str
    place: str  # one of PLACES

    @classmethod
    def of(
        cls,
        seed: int,
        row: str = "ours",
        place: str = "hall",
        seconds: float = 120.0,
        **overrides: Any,
    ) -> "FleetTrial":
        """From a cold start, with scans alone. The row's own settings win over the overrides."""
        robot = random_robot(seed)
        world = {"hall": random_hall(robot, seed), "aisle": aisle(robot, seconds)}[place]
        rate = _DECLARED["rate"].check("rate", overrides.get("rate", _DECLARED["rate"].default))
        told = {name: getattr(robot, name) for name in TOLD} | _row_settings(row, robot, rate)
        if row == "faulty_sensors":
            robot, sensors = with_faulty_sensors(robot, seed)
            told |= sensors
        wheeled = with_wheel_odometry(robot, seed)
        robot = replace(robot, skid=wheeled.skid) if row == "true_odometry" else wheeled
        own = {"mode": "filter", "use_scan": "always", "seed": seed}
        config = load_config(None, overrides | told | own)
        config = replace(config, controller=replace(config.controller, world=""))
        return cls(config, world, robot, seconds, row, place)

    @property
    def odometry(self) -> str:
        """Its kind."""
        return "true" if self.row == "true_odometry" else odometry_kind(self.config.simulator.seed)

    def lockstep(self) -> Lockstep:
        period = 1 / self.config.controller.rate
        driver = CarefulDriver(self.traits, period) if self.place == "aisle" else None
        rival = Approach(self.config.controller) if self.row == "approach" else None
        learns = self.row not in ("never_learning", "approach")
        return Lockstep(
            self.config, self.world, self.traits, driver=driver, learns=learns, rival=rival
        )


def unfiltered_aisle(trial: FleetTrial) -> Iterator[GroundTruth]:
    """The careful driver with no filter: the truth at each control period."""
    robot = PlainRobot(trial.traits, trial.world, trial.config.simulator.seed)
    rate = trial.config.controller.rate
    driver, control = CarefulDriver(trial.traits, 1 / rate), _Ticker(rate)
    while True:
        robot.step()
        if control.due(robot.time):
            yield (truth := robot.ground_truth())
            if truth.time >= trial.seconds - _TOLERANCE:
                return
            robot.command(driver(truth.time, truth.pose))


def _second_half(truths: list[GroundTruth], seconds: float) -> float:
    """The distance that was driven in it."""
    path = [truth.pose[:2] for truth in truths if truth.time >= seconds / 2 - _TOLERANCE]
    return round(sum(map(math.dist, path, path[1:])), 3)


def run_fleet_trial(trial: FleetTrial) -> dict[str, Any]:
    stack, score, odometry = trial.lockstep(), FilterScore(trial.traits), OdometryScore()
    assert stack.driver is not None
    truths, active, relaxed, gave_way = [], 0, 0, 0
    for decision in stack:
        truths.append(truth := stack.simulator.ground_truth())
        score.add(truth, [stack.wish], decision.command, stack.driver.escaping)
        odometry.add(decision, truth.pose)
        active += decision.active
        relaxed += decision.status is Status.RELAXED
        gave_way += decision.gave_way_to >= 0
        if truth.time >= trial.seconds - _TOLERANCE:
            break
    figures = score.figures() | odometry.figures()
    figures |= {
        "odometry": trial.odometry,
        "active_steps": active,
        "relaxed_steps": relaxed,
        "gave_way_steps": gave_way,  # nobody is there, so each is for a false mover
        "checked": decision.checked,
        "missed": decision.missed,
        "model_version": decision.model_version,
    }
    if trial.place == "hall":
        return figures | {"path": score.path}
    driven = _second_half(truths, trial.seconds)
    free = _second_half(list(unfiltered_aisle(trial)), trial.seconds)
    pace = round(driven / free, 4) if free else None
    return figures | {"second_half": driven, "second_half_unfiltered": free, "pace": pace}
