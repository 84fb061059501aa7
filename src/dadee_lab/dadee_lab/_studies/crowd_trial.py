"""One robot that crosses one recorded crowd.

To look at one run step by step:

    stack = CrowdTrial.of("people/eth.csv", body="legs", robot="sluggish").lockstep()
    for decision in stack:  # it never ends by itself
        truth, people = stack.simulator.ground_truth(), stack.simulator.walkers.people()
"""

import cmath
import hashlib
import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from cbf_controller.decision import Decision
from dadee_core._base.types import Point
from dadee_core._dynamics.motion import HORIZON
from dadee_core._geometry.planar import Placement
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
_BODY, _SAMPLED = 0.25, 5  # m, a person's radius; steps between two looks at the truth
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


def _escapes(decision: Decision, robot: PlainRobot) -> Iterator[bool]:
    """For each tracked person, whether their true body has left the forecast disc a second on."""
    if not (decision.pose and (tracks := decision.tracks)):
        return
    to_odometry = Placement.between(robot.ground_truth().pose, decision.pose).points
    later = {one.name: to_odometry(one.place) for one in robot.walkers.people(robot.time + HORIZON)}
    for person in robot.walkers.people():
        place = to_odometry(person.place)
        track = min(tracks, key=lambda one: abs(complex(one.x, one.y) - place))
        if abs(complex(track.x, track.y) - place) < track.radius and person.name in later:
            forecast = complex(track.x + HORIZON * track.vx, track.y + HORIZON * track.vy)
            reach = track.radius + HORIZON * track.growth
            yield abs(later[person.name] - forecast) + _BODY > reach


def _filtered(trial: CrowdTrial, path: list[Point], forecasts: dict[str, int]) -> PlainRobot:
    stack, escapes = trial.lockstep(), list[bool]()
    robot = stack.simulator
    assert isinstance(robot, PlainRobot)
    for step, decision in enumerate(stack):
        path.append(robot.ground_truth().pose[:2])
        escapes += () if step % _SAMPLED else _escapes(decision, robot)
        if decision.movers_checked:
            forecasts.update(checked=decision.movers_checked, missed=decision.movers_missed)
        if robot.time >= trial.seconds:
            break
    forecasts.update(truly_checked=len(escapes), truly_missed=sum(escapes))
    return robot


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
    forecasts = dict.fromkeys(("checked", "missed", "truly_checked", "truly_missed"), 0)
    robot = _filtered(trial, path, forecasts) if trial.row == "ours" else _unfiltered(trial, path)
    walkers = robot.walkers
    return forecasts | {
        "seconds": round(trial.seconds, 1),
        "strikes": len(walkers.strikes),
        "touches": walkers.touches,
        "fastest_strike": round(max((strike.speed for strike in walkers.strikes), default=0), 3),
        "strike_times": " ".join(f"{strike.time:.1f}" for strike in walkers.strikes),
        "distance": round(sum(map(math.dist, path, path[1:])), 3),
    }
