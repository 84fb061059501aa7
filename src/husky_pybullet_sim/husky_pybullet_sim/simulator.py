"""A simulated Husky as its users see it: velocity commands in, noisy odometry and scans out."""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from dadee_core._base.types import ZERO_COMMAND, Array, Command, Pose, Velocity
from dadee_core._geometry.planar import wrap_angle
from dadee_core.errors import WorldError
from dadee_core.scan import Cloud, Mount, Scan
from dadee_core.settings import SimulatorSettings
from dadee_core.world import World
from husky_pybullet_sim._body.map_walls import map_boxes
from husky_pybullet_sim._body.physics import HALF_OUTLINE, TIME_STEP, Physics, outline
from husky_pybullet_sim._body.solids import solid
from husky_pybullet_sim._body.wheel_odometry import WheelOdometry
from husky_pybullet_sim._people.walkers import Walkers
from husky_pybullet_sim._sensing.lidar import Edges, Target, Targets
from husky_pybullet_sim._sensing.sensors import Lidar, Sensors, sensor_reach

_TOP_COMMAND = (1.0, 1.0)  # m/s and rad/s, the A200's limits
_CONTACT_PAUSE = 0.25  # s apart from the obstacle before a touch counts as a new one


class Odometry(NamedTuple):
    time: float
    pose: Pose
    velocity: Velocity


class GroundTruth(NamedTuple):
    """What really happened. It is for scoring: no controller or learner may read it."""

    time: float
    pose: Pose
    clearance: float
    min_clearance: float
    contacts: int  # with still things
    strikes: int = 0  # of walkers


class _Ticker:
    """Fires at a mean rate on a clock that moves in steps."""

    def __init__(self, rate: float) -> None:
        self._rate, self._count = rate, 0

    def due(self, time: float) -> bool:
        count = math.floor(time * self._rate + 1e-6)
        fired, self._count = count > self._count, count
        return fired


def _start_pose(world: World, boxes: Array, source: str) -> Pose:
    start = world.start or (0.0, 0.0, 0.0)
    body = outline(start)
    for obstacle in world.obstacles:
        shape = solid(obstacle)
        astray = obstacle.keep == "inside" and not shape.convex_hull.contains(body)
        if astray or shape.intersects(body):
            raise WorldError(
                f"{source}: at start {list(start)} the robot is not clear of '{obstacle.name}'; "
                "set `start: [x, y, yaw]` to a place where its 1.01 × 0.69 m fit"
            )
    if shapely.intersects(boxes, body).any():
        raise WorldError(
            f"{source}: at start {list(start)} the robot is not clear of the map's walls; in a "
            "world file with `map:`, set `start: [x, y, yaw]` to where its 1.01 × 0.69 m fit"
        )
    return start


def _sensors(settings: SimulatorSettings, solids: shapely.Geometry, *more: Target) -> Sensors:
    """The lidars see over the robot's own body."""
    field, beams = math.radians(settings.scan_field), settings.scan_beams
    gaps = beams - (settings.scan_field < 360)  # a full circle's ends coincide
    fan = -field / 2, field / gaps, beams
    lidar = Lidar(settings.scan_pose, *fan, settings.scan_range, settings.scan_noise)
    random = np.random.default_rng([settings.seed, 11])
    targets = Targets(Edges(solids, sensor_reach(settings.scan_range)), *more)
    return Sensors(lidar, settings, HALF_OUTLINE.real, targets, random)


class Simulator:
    """The physics with the base's speed limits, acceleration limits and command timeout."""

    def __init__(self, settings: SimulatorSettings, world: World) -> None:
        self._settings = settings
        start = _start_pose(world, map_boxes(world.map), settings.world or "world")
        self.walkers = Walkers(world.walkers, HALF_OUTLINE)  # part of the ground truth
        self._physics = Physics(world, start, settings.window)
        self._sensors = _sensors(settings, self._physics.solids.whole, self.walkers)
        self._random = np.random.default_rng([settings.seed, 1])
        self._odometry_ticker = _Ticker(settings.odometry_rate)
        by_wheels = settings.odometry_source == "wheels"
        self._wheels = WheelOdometry(self._physics) if by_wheels else None
        self._steps = 0
        self._command, self._command_time = ZERO_COMMAND, 0.0
        self._applied = ZERO_COMMAND
        self._under_way = deque([ZERO_COMMAND] * round(settings.command_delay / TIME_STEP))
        self._change_step = round(settings.change_time / TIME_STEP)
        self._contacts, self._last_touch = 0, -math.inf
        self._min_clearance = math.inf

    @property
    def time(self) -> float:
        """Simulated seconds since the start."""
        return self._steps * TIME_STEP

    def command(self, command: Command, stamp: float | None = None) -> None:
        """Hand the base a command. Like the real one, it ignores a stale or non-finite one."""
        stamp = self.time if stamp is None else min(stamp, self.time)
        if all(map(math.isfinite, command)) and not self._expired(stamp):
            self._command, self._command_time = command, stamp

    def _expired(self, stamp: float) -> bool:
        return 0 < self._settings.command_timeout < self.time - stamp

    def step(self) -> Odometry | None:
        """Advance by one physics step of 5 ms. Returns odometry whenever one is due."""
        settings = self._settings
        if self._steps == self._change_step:
            self._physics.change(
                settings.added_mass, settings.changed_friction, settings.left_motor_loss
            )
            self._physics.drive(self._applied)
        self._under_way.append(ZERO_COMMAND if self._expired(self._command_time) else self._command)
        wanted = self._under_way.popleft()
        limits = (settings.max_acceleration, settings.max_turn_acceleration)
        v, w = (
            min(max(want, now - limit * TIME_STEP, -top), now + limit * TIME_STEP, top)
            for want, now, limit, top in zip(
                wanted, self._applied, limits, _TOP_COMMAND, strict=True
            )
        )
        if (v, w) != self._applied:
            self._applied = (v, w)
            self._physics.drive(self._applied)
        self._physics.step()
        self._steps += 1
        if self.walkers:
            self.walkers.advance(self.time, self._physics.pose(), self._physics.velocity())
        if self._physics.touching():
            self._contacts += self.time - self._last_touch > _CONTACT_PAUSE
            self._last_touch, self._min_clearance = self.time, 0.0
        return self._odometry() if self._odometry_ticker.due(self.time) else None

    def _odometry(self) -> Odometry:
        settings = self._settings
        scale = [settings.position_noise] * 2 + [settings.yaw_noise] + [settings.twist_noise] * 3
        if self._wheels:
            pose, velocity = self._wheels.read(self.time)
        else:
            pose, velocity = self._physics.pose(), self._physics.velocity()
        exact = (*pose, *velocity)
        x, y, yaw, forward, lateral, turn = (exact + self._random.normal(size=6) * scale).tolist()
        return Odometry(self.time, (x, y, wrap_angle(yaw)), (forward, lateral, turn))

    def scan(self) -> Scan:
        """What the lidar sees now. Asking for it changes nothing else in the run."""
        return self._sensors.scan(self._physics.pose())

    @property
    def mounts(self) -> dict[str, Mount]:
        """Where each sensor sits, under the name of its frame."""
        return self._sensors.mounts

    def sweeps(self) -> Iterator[tuple[str, Scan | Cloud]]:
        """What every sensor sees now, each with its frame."""
        return self._sensors.sweeps(self._physics.pose())

    def ground_truth(self) -> GroundTruth:
        """The true state. `min_clearance` is the least over all calls, and zero after a touch."""
        clearance = self._physics.clearance()
        self._min_clearance = min(self._min_clearance, clearance)
        pose, strikes = self._physics.pose(), len(self.walkers.strikes)
        return GroundTruth(self.time, pose, clearance, self._min_clearance, self._contacts, strikes)

    def close(self) -> None:
        self._physics.close()
