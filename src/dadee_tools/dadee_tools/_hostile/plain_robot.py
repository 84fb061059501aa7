"""A second robot, which has nothing of the Husky: kinematic, late, and never quite as commanded."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from dadee_core._declaration import setting
from dadee_core._sensor_settings import SimulatedFaults
from dadee_core._types import Command, Pose
from dadee_core.errors import WorldError
from dadee_core.scan import Cloud, Scan
from dadee_core.world import World
from dadee_tools._hostile.drivetrain import Drivetrain
from dadee_tools._hostile.floor_plan import FloorPlan
from husky_pybullet_sim._lidar import Edges
from husky_pybullet_sim._sensors import Lidar, Sensors
from husky_pybullet_sim.simulator import GroundTruth, Odometry

_TIME_STEP = 0.002  # s, unless the traits give another
_RESOLUTION = 0.001  # m, to which the least clearance is known
_CONTACT_PAUSE = 0.25  # s apart from the obstacle before a touch counts as a new one
_KNOWN = (
    *("footprint", "max_speed", "max_turn_rate", "max_acceleration", "max_turn_acceleration"),
    *("command_timeout", "scan_pose"),
)

# fmt: off

@dataclass(frozen=True, kw_only=True)
class Traits(SimulatedFaults):
    # What its data sheet says, under the names of the stack's parameters.
    footprint: tuple[float, float] = setting((0.62, 0.44), "Length and width.", "m", (0.05, 5))
    max_speed: float = setting(0.8, "Bound on the command.", "m/s", (0.01, 5))
    max_turn_rate: float = setting(1.5, "Bound on the command.", "rad/s", (0.01, 10))
    max_acceleration: float = setting(1.2, "Of the true speed.", "m/s²", (0.05, 20))
    max_turn_acceleration: float = setting(3.0, "Of the true turn rate.", "rad/s²", (0.05, 50))
    command_timeout: float = setting(0.5, "Age at which it drops a command.", "s", (0.05, 60))
    scan_pose: tuple[float, float, float] = setting(
        (0.14, -0.06, 2.0), "x, y and yaw of the lidar.", "m or rad", (-7, 7))

    # What nobody tells the stack.
    gains: tuple[float, float] = setting(
        (1.15, 0.8), "True speed and turn rate, over the commanded ones.", limits=(0.1, 3))
    veer: float = setting(0.08, "Turn that comes unasked with driving.", "rad/m", (-1, 1))
    lag: float = setting(0.1, "Time constant of the motors.", "s", (_TIME_STEP, 2))
    delay: float = setting(0.2, "Time that a command takes to reach them.", "s", (0, 2))
    braking: tuple[float, float] = setting(
        (0.0, 0.0), "Limits on slowing the speed and the turn; 0 for the same as on speeding up.",
        "m/s² or rad/s²", (0, 50))
    dead_band: tuple[float, float] = setting(
        (0.0, 0.0), "A smaller speed or turn rate is taken for zero.", "m/s or rad/s", (0, 2))
    odometry_scales: tuple[float, float] = setting(
        (1.02, 0.98), "Measured distance and turn, over the true ones.", limits=(0.5, 2))
    odometry_veer: float = setting(0.01, "Turn that is measured but not made.", "rad/m", (-1, 1))
    odometry_noise: float = setting(
        0.03, "Standard deviation of each measured move, as a share of it.", limits=(0, 1))
    odometry_gaps: tuple[float, float] = setting(
        (0.032, 0.058), "Between two messages; short ones are commoner.", "s", (0.004, 1))
    odometry_bunching: float = setting(
        0.1, "Share of the gaps that are shorter still.", limits=(0, 1))
    scan_rate: float = setting(8.0, "Of the lidar.", "Hz", (1, 50))
    scan_beams: int = setting(450, "Round the full circle.", limits=(8, 10_000))
    scan_range: tuple[float, float] = setting((0.1, 8.0), "The least and the most.", "m", (0, 100))
    scan_noise: float = setting(0.01, "Standard deviation of a range.", "m", (0, 0.5))
    scan_dropout: float = setting(0.03, "Share of the beams that give NaN.", limits=(0, 1))
    mast: tuple[float, float, float] = setting(
        (-0.15, 0.08, 0.015), "x, y and radius of a mast that the lidar sees.", "m", (-5, 5))
    masts: int = setting(1, "Of those; the others mirror it about the axes.", limits=(1, 4))
    localization_rate: float = setting(3.0, "Of the pose in the world's frame.", "Hz", (0.1, 50))
    localization_noise: tuple[float, float] = setting(
        (0.015, 0.01), "Standard deviation of its x and y, and of its yaw.", "m or rad", (0, 1))
    time_step: float = setting(_TIME_STEP, "Of the simulation.", "s", (0.0005, 0.02))

    # What the learnt response does not describe. Each is off by default.
    jerk_time: float = setting(0.0, "Time to build up the full acceleration.", "s", (0, 5))
    damping: float = setting(
        0.0, "Damping ratio of a speed loop of second order, whose natural frequency is 1 / lag. "
        "Under 1 it overshoots; 0 for a loop of first order.", limits=(0, 5))
    delay_jitter: float = setting(0.0, "The most that a command is later still.", "s", (0, 2))
    command_loss: float = setting(0.0, "Share of the commands that never arrive.", limits=(0, 1))
    wheel_limit: float = setting(
        0.0, "Bound on each wheel's speed, over the top speed; 0 for none.", limits=(0, 10))
    gain_exponent: float = setting(
        1.0, "Power to which a command, as a share of its bound, is raised.", limits=(0.2, 5))
    battery_sag: float = setting(
        0.0, "Share of the gains that is lost after a long time at top speed.", limits=(0, 0.9))
    load_loss: float = setting(
        0.0, "Share of the limits on speeding up and braking that a load takes.", limits=(0, 0.9))
    load_time: float = setting(60.0, "The load is put on at the next standstill.", "s", (0, 1e9))
    backlash: float = setting(0.0, "Play of each wheel, along the floor.", "m", (0, 0.2))

    # fmt: on

    @property
    def brakes(self) -> tuple[float, float]:
        """The limits on slowing the speed and the turn, without a load."""
        speed, turn = self.braking
        return speed or self.max_acceleration, turn or self.max_turn_acceleration

    @property
    def top_speed(self) -> float:
        """The true speed at the largest command."""
        return self.gains[0] * self.max_speed

    @property
    def response_time(self) -> float:
        """About how long a small change of command takes to show."""
        return self.delay + self.delay_jitter + self.lag + self.jerk_time / 2

    def data_sheet(self) -> dict[str, Any]:
        """The parameters that a user would know to set."""
        return {name: getattr(self, name) for name in _KNOWN} | {"enable_stamped_cmd_vel": False}


def _moved(pose: Pose, distance: float, turn: float) -> Pose:
    heading = pose[2] + turn / 2
    return (
        pose[0] + distance * math.cos(heading),
        pose[1] + distance * math.sin(heading),
        math.remainder(pose[2] + turn, math.tau),
    )


class PlainRobot:
    """It has the methods of `Simulator`. Its odometry starts at zero, wherever the robot does."""

    def __init__(self, traits: Traits, world: World, seed: int) -> None:
        self._traits, self._plan = traits, FloorPlan(world, traits.footprint)
        self._pose: Pose = world.start or (0.0, 0.0, 0.0)
        self._min_clearance = self._plan.clearance_at(self._pose)
        if not self._min_clearance:
            raise WorldError(
                f"at start {list(self._pose)} the plain robot touches an obstacle; "
                "set `start: [x, y, yaw]` to a place where it fits"
            )
        self._odometry_random, self._scan_random, self._localization_random, self._link_random = (
            np.random.default_rng([seed, 12, stream]) for stream in range(4)
        )
        fan = 0.0, math.tau / traits.scan_beams, traits.scan_beams
        errors = traits.scan_noise, traits.scan_dropout
        lidar = Lidar(traits.scan_pose, *fan, traits.scan_range, *errors)
        x, y, radius = traits.mast
        signs = [(1, 1), (1, -1), (-1, 1), (-1, -1)][: traits.masts]
        masts = shapely.union_all([shapely.Point(a * x, b * y).buffer(radius) for a, b in signs])
        front, solids = traits.footprint[0] / 2, Edges(self._plan.solids)
        self._sensors = Sensors(lidar, traits, front, solids, self._scan_random, Edges(masts))
        self.mounts = self._sensors.mounts
        self._steps, self.time = 0, 0.0
        self._command, self._command_time = (0.0, 0.0), 0.0
        self._late: deque[tuple[float, Command]] = deque()  # held up by jitter, and until when
        self._under_way = deque([self._command] * round(traits.delay / traits.time_step))
        self._drivetrain = Drivetrain(traits)
        self._counted: Pose = (0.0, 0.0, 0.0)
        self._uncounted = [0.0, 0.0]  # distance and turn since the last odometry
        self._last_odometry = self._next_odometry = 0.0
        self._reach, self._free_travel = math.hypot(*traits.footprint) / 2, 0.0
        self._contacts, self._last_touch = 0, -math.inf

    @property
    def held(self) -> Command:
        """The command in force: the last one, until it times out."""
        fresh = self.time - self._command_time <= self._traits.command_timeout
        return self._command if fresh else (0.0, 0.0)

    def command(self, command: Command) -> None:
        traits, random = self._traits, self._link_random
        if not all(map(math.isfinite, command)):
            return
        if traits.command_loss and random.random() < traits.command_loss:
            return
        if traits.delay_jitter:
            self._late.append((self.time + random.uniform(0, traits.delay_jitter), command))
        else:
            self._command, self._command_time = command, self.time

    def step(self) -> Odometry | None:
        """Advance by one time step. Returns odometry whenever one is due."""
        while self._late and self._late[0][0] <= self.time:
            self._command, self._command_time = self._late.popleft()[1], self.time
        self._under_way.append(self.held)
        distance, turn = self._drivetrain.step(self.time, self._under_way.popleft())
        time_step = self._traits.time_step
        self._steps += 1
        self.time = self._steps * time_step
        self._move(distance, turn)
        return self._odometry() if self.time >= self._next_odometry - time_step / 2 else None

    def _move(self, distance: float, turn: float) -> None:
        """An obstacle stops the robot dead. It is looked for when it may be the nearest yet."""
        pose = _moved(self._pose, distance, turn)
        self._free_travel -= abs(distance) + abs(turn) * self._reach
        if self._free_travel < 0:
            clearance = self._plan.clearance_at(pose)
            self._min_clearance = min(self._min_clearance, clearance)
            self._free_travel = clearance - max(self._min_clearance - _RESOLUTION, 0)
            if not clearance:
                self._contacts += self.time - self._last_touch > _CONTACT_PAUSE
                self._last_touch = self.time
                self._drivetrain.halt()
                return
        self._pose = pose
        self._uncounted[0] += distance
        self._uncounted[1] += turn

    def _odometry(self) -> Odometry:
        traits, random = self._traits, self._odometry_random
        distance = random.normal(traits.odometry_scales[0], traits.odometry_noise)
        turn = random.normal(traits.odometry_scales[1], traits.odometry_noise)
        distance, turn = distance * self._uncounted[0], turn * self._uncounted[1]
        turn += traits.odometry_veer * distance
        self._counted, self._uncounted = _moved(self._counted, distance, turn), [0.0, 0.0]
        gap, self._last_odometry = self.time - self._last_odometry, self.time
        short, long = traits.odometry_gaps
        if random.random() < traits.odometry_bunching:
            self._next_odometry = self.time + short * random.uniform(0.2, 1)
        else:
            self._next_odometry = self.time + short + (long - short) * random.random() ** 4
        return Odometry(self.time, self._counted, (distance / gap, 0.0, turn / gap))

    def scan(self) -> Scan:
        return self._sensors.scan(self._pose)

    def sweeps(self) -> Iterator[tuple[str, Scan | Cloud]]:
        return self._sensors.sweeps(self._pose)

    def localization(self) -> Pose:
        """The pose in the world's frame, as a localiser would give it."""
        place, heading = self._traits.localization_noise
        x, y, yaw = self._localization_random.normal(self._pose, (place, place, heading)).tolist()
        return x, y, math.remainder(yaw, math.tau)

    def ground_truth(self) -> GroundTruth:
        clearance = self._plan.clearance_at(self._pose)
        least = min(self._min_clearance, clearance)
        return GroundTruth(self.time, self._pose, clearance, least, self._contacts)

    def close(self) -> None:
        """It holds nothing that needs freeing."""
