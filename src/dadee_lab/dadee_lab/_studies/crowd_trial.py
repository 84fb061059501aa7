"""One robot that crosses one recorded crowd.

To look at one run step by step:

    stack = CrowdTrial.of("people/eth.csv", body="legs", robot="sluggish").lockstep()
    for decision in stack:  # it never ends by itself
        truth, people = stack.simulator.ground_truth(), stack.simulator.walkers.people()
"""

import cmath
import hashlib
import math
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from dadee_core._base.types import Point
from dadee_core.world import WalkerTable, World
from dadee_lab._drivers.crossing import CrossingDriver, crossing
from dadee_lab._lockstep.loop import Lockstep
from dadee_lab._robots.plain_robot import PlainRobot
from dadee_lab._robots.random_robot import TIME_STEP
from dadee_lab._robots.traits import Traits
from dadee_lab._studies.fleet_trial import TOLD
from dadee_tools._launch.config import Config, load_config
from husky_pybullet_sim._people.table import read_walks
from husky_pybullet_sim.simulator import _Ticker

ROWS, BODIES = ("unfiltered", "ours"), ("disc", "legs")
_ROBOT = Traits(
    time_step=TIME_STEP,
    max_speed=1.0,
    gains=(1.0, 0.9),
    veer=0.02,
    scan_pose=(0.0, 0.0, 0.0),
    scan_rate=10.0,
    scan_beams=720,
    scan_range=(0.05, 12.0),
    scan_dropout=0.01,
    mast=(0.0, 0.0, 0.0),
)
ROBOTS = {
    "quick": replace(_ROBOT, max_acceleration=2.0, max_turn_acceleration=4.0, delay=0.1, lag=0.08),
    "sluggish": replace(
        _ROBOT, max_acceleration=0.7, max_turn_acceleration=1.5, delay=0.3, lag=0.25
    ),
}


class CrowdTrial(NamedTuple):
    config: Config
    world: World
    traits: Traits
    ends: tuple[Point, Point]  # of the line that the driver follows
    seconds: float
    row: str
    checksum: str  # of the table, so that the results of another are not reused

    @classmethod
    def of(
        cls,
        table: str | Path,
        row: str = "ours",
        body: str = "disc",
        robot: str = "quick",
        seed: int = 0,
        span: tuple[float, float] = (0.0, 1.0),
        **overrides: Any,
    ) -> "CrowdTrial":
        """From a cold start, with scans alone. `span` is in shares of the recording's time."""
        walks, traits = read_walks(path := Path(table).absolute()).values(), ROBOTS[robot]
        duration, ends = max(float(times[-1]) for times, _ in walks), crossing(walks, seed)
        people = WalkerTable(table=str(path), body=body, skip=span[0] * duration)
        yaw = cmath.phase(complex(*ends[1]) - complex(*ends[0]))
        world = World(start=(*ends[0], yaw), walkers=(people,))
        told = {name: getattr(traits, name) for name in TOLD}
        own = {"mode": "filter", "use_scan": "always", "seed": seed}
        config = load_config(None, overrides | told | own)
        config = replace(config, controller=replace(config.controller, world=""))
        checksum = hashlib.sha256(path.read_bytes()).hexdigest()
        return cls(config, world, traits, ends, (span[1] - span[0]) * duration, row, checksum)

    def lockstep(self) -> Lockstep:
        """With the filter, whatever the row."""
        driver = CrossingDriver(self.traits, self.ends)
        return Lockstep(self.config, self.world, self.traits, driver=driver)


def _filtered(trial: CrowdTrial, path: list[Point]) -> PlainRobot:
    stack = trial.lockstep()
    for _ in stack:
        path.append(stack.simulator.ground_truth().pose[:2])
        if stack.simulator.time >= trial.seconds:
            break
    assert isinstance(stack.simulator, PlainRobot)
    return stack.simulator


def _unfiltered(trial: CrowdTrial, path: list[Point]) -> PlainRobot:
    robot = PlainRobot(trial.traits, trial.world, trial.config.simulator.seed)
    driver = CrossingDriver(trial.traits, trial.ends)
    control = _Ticker(trial.config.controller.rate)
    while robot.time < trial.seconds:
        robot.step()
        if control.due(robot.time):
            path.append((pose := robot.ground_truth().pose)[:2])
            robot.command(driver(robot.time, pose))
    return robot


def run_crowd_trial(trial: CrowdTrial) -> dict[str, Any]:
    path: list[Point] = []
    walkers = (_filtered if trial.row == "ours" else _unfiltered)(trial, path).walkers
    return {
        "seconds": round(trial.seconds, 1),
        "strikes": len(walkers.strikes),
        "touches": walkers.touches,
        "fastest_strike": round(max((strike.speed for strike in walkers.strikes), default=0), 3),
        "strike_times": " ".join(f"{strike.time:.1f}" for strike in walkers.strikes),
        "distance": round(sum(map(math.dist, path, path[1:])), 3),
    }
