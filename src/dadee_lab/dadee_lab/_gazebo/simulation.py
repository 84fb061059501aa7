"""A robot in Gazebo, which stands still in time between two calls of `step`."""

import math
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self

import numpy as np

from dadee_core._base.types import ZERO_COMMAND, Command
from dadee_core.errors import DadeeError
from dadee_core.scan import Scan
from dadee_core.world import World
from dadee_lab._gazebo.process import start_gazebo
from dadee_lab._gazebo.robots import FLOORS, Robot
from dadee_lab._gazebo.world_file import TICK, write_world
from dadee_lab._robots.floor_plan import FloorPlan
from husky_pybullet_sim.simulator import GroundTruth, Odometry

_CONTACT_PAUSE = 0.25  # s apart from the obstacle before a touch counts as a new one
_QUOTED_LINES = 5  # of Gazebo's output, when it fails


class Simulation:
    """Use it in a `with`. The odometry starts at zero, wherever the robot does."""

    def __init__(self, robot: Robot, world: World, floor: str, seed: int) -> None:
        self._robot, self._plan = robot, FloorPlan(world, robot.footprint)
        self._command, self._command_time = ZERO_COMMAND, 0.0
        self._contacts, self._last_touch, self._min_clearance = 0, -math.inf, math.inf
        with ExitStack() as stack:
            home = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            self._log = stack.enter_context((home / "log").open("w+", errors="replace"))
            file = write_world(home, robot, world, FLOORS[floor])
            # To Gazebo, a seed of 0 means none.
            numbers = seed % 2**31 + 1, round(1000 * TICK), round(1000 / robot.lidar.rate)
            self._process = start_gazebo([str(file), *map(str, numbers)], home, self._log)
            stack.callback(self._end)
            self._read()
            self._cleanup = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    @property
    def held(self) -> Command:
        """The command in force: the last one, until it times out as on the maker's base."""
        fresh = self.time - self._command_time <= self._robot.command_timeout
        return self._command if fresh else ZERO_COMMAND

    def command(self, command: Command) -> None:
        if all(map(math.isfinite, command)):
            self._command, self._command_time = command, self.time

    def step(self) -> None:
        """Advance by a tick. It renews `time`, `pose`, `odometry` and `scan`, which may be None."""
        assert self._process.stdin
        with suppress(BrokenPipeError):  # reading says why
            print(*self.held, file=self._process.stdin, flush=True)
        self._read()

    def ground_truth(self) -> GroundTruth:
        """The contacts are Gazebo's. The least clearance is of the moments that were asked for."""
        clearance = self._plan.clearance_at(self.pose)
        self._min_clearance = 0.0 if self._contacts else min(self._min_clearance, clearance)
        return GroundTruth(self.time, self.pose, clearance, self._min_clearance, self._contacts)

    def _read(self) -> None:
        """One line of stepper.cpp."""
        assert self._process.stdout
        line = self._process.stdout.readline()
        if not line.endswith("\n"):
            code = self._process.wait()
            self._log.seek(0)
            said = "".join(self._log.readlines()[-_QUOTED_LINES:]).strip()
            raise DadeeError(f"Gazebo ended with code {code}: {said}")
        numbers = np.array(line.split(), float)
        time, x, y, yaw, touched, odom_x, odom_y, odom_yaw, v, w = numbers[:10].tolist()
        self.time: float = time
        self.pose = (x, y, yaw)
        self.odometry = Odometry(time, (odom_x, odom_y, odom_yaw), (v, 0.0, w))
        lidar, ranges = self._robot.lidar, numbers[10:]
        scan = Scan(-lidar.last_angle, lidar.increment, *lidar.limits, ranges)
        self.scan = scan if len(ranges) else None
        if touched:
            self._contacts += time - self._last_touch > _CONTACT_PAUSE
            self._last_touch = time

    def _end(self) -> None:
        self._process.kill()
        self._process.communicate()
