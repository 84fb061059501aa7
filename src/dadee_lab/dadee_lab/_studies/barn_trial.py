"""One run of the BARN challenge: by lidar and odometry alone, to a goal through unknown ground."""

import math
import tempfile
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dadee_core._base.types import Array
from dadee_core._geometry.planar import Placement
from dadee_core.model import save_model
from dadee_core.world import World
from dadee_lab._lockstep.loop import Lockstep
from dadee_lab._robots.random_hall import random_hall
from dadee_lab._robots.random_robot import TIME_STEP
from dadee_lab._robots.traits import Traits
from dadee_lab._studies.barn_worlds import Course
from dadee_tools._launch.config import Config, load_config

ROWS = ("ours", "never_learning", "fixed")
JACKAL = Traits(
    time_step=TIME_STEP,
    footprint=(0.508, 0.432),
    max_speed=2.0,
    max_turn_rate=2.0,
    max_acceleration=2.5,
    max_turn_acceleration=6.0,
    braking=(3.0, 6.0),
    delay=0.1,
    lag=0.1,
    gains=(1.0, 0.85),
    skid=0.03,
    veer=0.02,
    odometry_scales=(1.01, 0.98),
    odometry_veer=0.002,
    scan_pose=(0.055, 0.0, 0.0),
    scan_rate=10.0,
    scan_beams=720,
    scan_field=270.0,
    scan_range=(0.1, 30.0),
    scan_dropout=0.0,
    mast=(0.0, 0.0, 0.0),
)
TOLD = (
    *("footprint", "max_speed", "max_turn_rate", "max_acceleration", "max_turn_acceleration"),
    "scan_pose",
)
_SETTING_OFF = 0.1  # m from the start, at which the challenge's clock starts
_SCHOOLING = 120.0  # s in a hall, in which the model to start from is learnt


def _config(seed: int, overrides: dict[str, Any]) -> Config:
    told = {name: getattr(JACKAL, name) for name in TOLD}
    config = load_config(None, {"prior": "unicycle"} | told | overrides | {"seed": seed})
    return replace(config, controller=replace(config.controller, world="", use_scan="always"))


def learn_elsewhere(seed: int, overrides: dict[str, Any], path: Path) -> None:
    """Save the model that the robot learns under the hostile driver, in a hall of its own."""
    config = _config(seed, overrides | {"mode": "filter"})
    stack = Lockstep(config, random_hall(JACKAL, seed), JACKAL)
    for _ in islice(stack, round(_SCHOOLING * config.controller.rate)):
        pass
    assert stack.model
    save_model(stack.model, path)


class BarnTrial(NamedTuple):
    config: Config
    course: Course
    row: str
    model: Array  # the bytes of the file to start from, so that they reach a cluster's workers

    @classmethod
    def of(
        cls, course: Course, row: str = "ours", seed: int = 0, model: bytes = b"", **overrides: Any
    ) -> "BarnTrial":
        """The row's own settings win over the overrides."""
        rate = _config(seed, overrides).controller.rate
        own: dict[str, dict[str, Any]] = {
            "ours": {},
            "never_learning": {"careful_fraction": 1.0},
            "fixed": {"dynamics": "unicycle", "reaction_time": JACKAL.response_time + 1 / rate},
        }
        file = np.frombuffer(model if row == "ours" else b"", np.uint8)
        return cls(_config(seed, overrides | own[row]), course, row, file)

    def lockstep(self) -> Lockstep:
        """The goal is given in the frame of the odometry, which starts at zero."""
        config, world = self.config, self.course.world
        assert world.start
        goal = Placement.between(world.start, (0.0, 0.0, 0.0)).points(complex(*self.course.goal))
        with tempfile.TemporaryDirectory() as folder:
            if len(self.model):
                (file := Path(folder, "model.npz")).write_bytes(self.model.tobytes())
                config = replace(
                    config,
                    controller=replace(config.controller, model=str(file)),
                    learner=replace(config.learner, model=str(file)),
                )
            told = World(checkpoints=((goal.real, goal.imag),))
            return Lockstep(config, world, JACKAL, learns=self.row == "ours", told=told)


def run_barn_trial(trial: BarnTrial) -> dict[str, Any]:
    """A contact with a still thing ends it. After a mover's touch it goes on, to count strikes."""
    stack, course, set_off = trial.lockstep(), trial.course, None
    path = [stack.simulator.ground_truth().pose[:2]]
    for decision in stack:
        truth, reason = stack.simulator.ground_truth(), decision.reason
        path.append(truth.pose[:2])
        if set_off is None and math.dist(path[0], path[-1]) >= _SETTING_OFF:
            set_off = truth.time - 1 / trial.config.controller.rate  # it may have been that early
        seconds = truth.time - (set_off or 0.0)
        arrived = math.dist(path[-1], course.goal) <= course.goal_radius
        if arrived or truth.contacts or seconds >= course.timeout:
            break
    touches = stack.simulator.walkers.touches
    success = arrived and not truth.contacts and not touches
    return {
        "arrived": arrived,
        "success": success,
        "contacts": truth.contacts,
        "strikes": truth.strikes,
        "touches": touches,
        "seconds": round(seconds, 2),
        "score": course.score(seconds if success else None),
        "min_clearance": round(truth.min_clearance, 3) if course.world.obstacles else None,
        "last_reason": "" if arrived else reason,
        "path": np.round(path, 3),
    }
