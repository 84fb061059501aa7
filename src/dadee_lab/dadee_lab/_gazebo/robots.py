"""Three robots, by the numbers in their makers' descriptions.

The sources are ROBOTIS's turtlebot3_simulations and Clearpath's clearpath_common. Lengths are in
metres, from the point on the floor about which the robot turns.
"""

import math
from typing import Any, NamedTuple

from dadee_lab._robots.traits import Traits

FLOORS = {"dry": 1.0, "slippery": 0.15}  # friction; the lower of the floor's and the tyre's holds
_GRAVITY = 9.8  # m/s²


class Lidar(NamedTuple):
    x: float
    height: float
    beams: int
    field: float  # degrees
    limits: tuple[float, float]  # the least range and the most
    rate: float  # Hz
    noise: float = 0.01  # standard deviation of a range

    @property
    def increment(self) -> float:
        return math.radians(self.field) / self.beams

    @property
    def last_angle(self) -> float:
        """Half a beam inside the field's edge: Gazebo gets a beam at exactly 135° wrong."""
        return self.increment * (self.beams - 1) / 2


class Wheels(NamedTuple):
    axles: tuple[float, ...]  # x of each
    track: float
    radius: float
    width: float
    mass: float  # kg, of one
    friction: float
    track_multiplier: float = 1.0  # by which the drive and its odometry allow for skidding
    normal_force: float = 0.0  # N, for Gazebo's WheelSlip; 0 for none
    caster: float = 0.0  # its x; 0 for none


class Robot(NamedTuple):
    footprint: tuple[float, float]
    mass: float  # kg, without the wheels
    mass_center: tuple[float, float, float]
    inertia: tuple[float, float, float]  # kg m², about x, y and z
    wheels: Wheels
    lidar: Lidar
    max_speed: float  # m/s
    max_turn_rate: float  # rad/s
    max_acceleration: float  # m/s², of the drive's ramp
    max_turn_acceleration: float  # rad/s²
    command_timeout: float  # s

    def told(self) -> dict[str, Any]:
        """All that a filter is told: the outline, the speed limits and the lidar's place."""
        return {
            "footprint": self.footprint,
            "max_speed": self.max_speed,
            "max_turn_rate": self.max_turn_rate,
            "scan_pose": (self.lidar.x, 0.0, 0.0),
        }

    def traits(self, floor: str) -> Traits:
        """Roughly this robot on that floor, by which its hall is sized."""
        grip = _GRAVITY * min(FLOORS[floor], self.wheels.friction)
        return Traits(
            **self.told(),
            max_acceleration=min(self.max_acceleration, grip),
            gains=(1.0, 1.0),
            delay=0.0,
            scan_beams=round(math.tau / self.lidar.increment),
        )


ROBOTS = {
    "burger": Robot(
        footprint=(0.21, 0.18),
        mass=0.945,
        mass_center=(-0.031, 0.0, 0.09),
        inertia=(0.0036, 0.0036, 0.0029),  # of a cube of 0.14 m with the lidar on top
        wheels=Wheels((0.0,), 0.16, 0.033, 0.018, 0.0285, friction=1.0, caster=-0.081),
        lidar=Lidar(-0.032, 0.18, 360, 360.0, (0.12, 3.5), rate=5.0),
        max_speed=0.22,
        max_turn_rate=2.84,
        max_acceleration=1.0,
        max_turn_acceleration=math.inf,
        command_timeout=math.inf,
    ),
    "jackal": Robot(
        footprint=(0.508, 0.432),
        mass=16.523,
        mass_center=(0.012, 0.002, 0.1305),
        inertia=(0.3136, 0.3922, 0.4485),
        wheels=Wheels((0.131, -0.131), 0.3756, 0.098, 0.04, 0.477, 0.5, 1.5, normal_force=40.0),
        lidar=Lidar(0.055, 0.3, 720, 270.0, (0.1, 30.0), rate=10.0),
        max_speed=2.0,
        max_turn_rate=4.0,
        max_acceleration=20.0,
        max_turn_acceleration=25.0,
        command_timeout=0.5,
    ),
    "husky": Robot(
        footprint=(0.99, 0.67),
        mass=46.034,
        mass_center=(-0.001, -0.085, 0.194),
        inertia=(0.6022, 1.7386, 2.0296),
        wheels=Wheels((0.256, -0.256), 0.555, 0.1651, 0.1143, 2.637, 1.0, 1.875, 113.0),
        lidar=Lidar(0.0, 0.45, 720, 360.0, (0.1, 25.0), rate=10.0),
        max_speed=1.0,
        max_turn_rate=1.0,
        max_acceleration=1.0,
        max_turn_acceleration=1.0,
        command_timeout=0.5,
    ),
}
