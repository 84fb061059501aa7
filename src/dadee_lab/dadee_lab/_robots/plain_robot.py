"""A second robot, which has nothing of the Husky: kinematic, late, and never quite as commanded."""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np
import shapely

from dadee_core._base.types import Command, Pose
from dadee_core._geometry.planar import velocity_between
from dadee_core.errors import WorldError
from dadee_core.scan import Cloud, Scan
from dadee_core.world import World
from dadee_lab._robots.drivetrain import Drivetrain
from dadee_lab._robots.encoders import Encoders
from dadee_lab._robots.floor_plan import FloorPlan
from dadee_lab._robots.traits import Traits
from husky_pybullet_sim._people.walkers import Walkers
from husky_pybullet_sim._sensing.lidar import Edges, Targets
from husky_pybullet_sim._sensing.sensors import Lidar, Sensors, sensor_reach
from husky_pybullet_sim.simulator import GroundTruth, Odometry

_RESOLUTION = 0.001  # m, to which the least clearance is known
_CONTACT_PAUSE = 0.25  # s apart from the obstacle before a touch counts as a new one


def _moved(pose: Pose, distance: float, turn: float, aside: float = 0.0) -> Pose:
    cos, sin = math.cos(pose[2] + turn / 2), math.sin(pose[2] + turn / 2)
    return (
        pose[0] + distance * cos - aside * sin,
        pose[1] + distance * sin + aside * cos,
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
        field, beams = math.radians(traits.scan_field), traits.scan_beams
        is_full = traits.scan_field == 360
        fan = 0.0 if is_full else -field / 2, field / (beams - (not is_full)), beams
        errors = traits.scan_noise, traits.scan_dropout
        lidar = Lidar(traits.scan_pose, *fan, traits.scan_range, *errors)
        x, y, radius = traits.mast
        signs = [(1, 1), (1, -1), (-1, 1), (-1, -1)][: traits.masts]
        masts = shapely.union_all([shapely.Point(a * x, b * y).buffer(radius) for a, b in signs])
        self.walkers = Walkers(world.walkers, complex(*traits.footprint) / 2)
        edges = Edges(self._plan.solids, sensor_reach(traits.scan_range))
        front, solids = traits.footprint[0] / 2, Targets(edges, self.walkers)
        self._sensors = Sensors(lidar, traits, front, solids, self._scan_random, Edges(masts))
        self.mounts = self._sensors.mounts
        self._steps, self.time = 0, 0.0
        self._command, self._command_time = (0.0, 0.0), 0.0
        self._late: deque[tuple[float, Command]] = deque()  # held up by jitter, and until when
        self._under_way = deque([self._command] * round(traits.delay / traits.time_step))
        self._slip_random = np.random.default_rng([seed, 12, 4])
        self._drivetrain, self._encoders = Drivetrain(traits), Encoders(traits, self._slip_random)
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

    @property
    def is_at_rest(self) -> bool:
        """With no command on its way to the motors, either."""
        return self._drivetrain.is_at_rest and not any(map(any, (self.held, *self._under_way)))

    def change(self, traits: Traits) -> None:
        """Give a robot that is at rest other motors and another delay."""
        self._traits, self._drivetrain = traits, Drivetrain(traits)
        self._encoders = Encoders(traits, self._slip_random)
        self._under_way = deque([(0.0, 0.0)] * round(traits.delay / traits.time_step))

    def step(self) -> Odometry | None:
        """Advance by one time step. Returns odometry whenever one is due."""
        while self._late and self._late[0][0] <= self.time:
            self._command, self._command_time = self._late.popleft()[1], self.time
        self._under_way.append(held := self.held)
        at_motors = self._under_way.popleft()
        distance, turn = self._drivetrain.step(self.time, at_motors)
        time_step = self._traits.time_step
        self._steps += 1
        self.time = self._steps * time_step
        before = self._pose
        made = self._move(distance, turn)
        distance, turn = self._encoders.count(self.time, held, at_motors, made)
        self._uncounted[0] += distance
        self._uncounted[1] += turn
        if self.walkers:
            velocity = velocity_between(before, self._pose, time_step)
            self.walkers.advance(self.time, self._pose, velocity)
        return self._odometry() if self.time >= self._next_odometry - time_step / 2 else None

    def _move(self, distance: float, turn: float) -> tuple[float, float]:
        """Returns the distance and turn that were made.

        An obstacle stops the robot dead. It is looked for when it may be the nearest yet.
        """
        aside = -self._traits.skid * distance * turn / self._traits.time_step  # wheels miss it
        pose = _moved(self._pose, distance, turn, aside)
        self._free_travel -= abs(distance) + abs(aside) + abs(turn) * self._reach
        if self._free_travel < 0:
            clearance = self._plan.clearance_at(pose)
            self._min_clearance = min(self._min_clearance, clearance)
            self._free_travel = clearance - max(self._min_clearance - _RESOLUTION, 0)
            if not clearance:
                self._contacts += self.time - self._last_touch > _CONTACT_PAUSE
                self._last_touch = self.time
                self._drivetrain.halt()
                return 0.0, 0.0
        self._pose = pose
        return distance, turn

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
        least, strikes = min(self._min_clearance, clearance), len(self.walkers.strikes)
        return GroundTruth(self.time, self._pose, clearance, least, self._contacts, strikes)

    def close(self) -> None:
        """It holds nothing that needs freeing."""
