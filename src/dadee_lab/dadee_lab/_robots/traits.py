"""What a plain robot is like: its data sheet, response, odometry and sensors."""

from dataclasses import dataclass
from typing import Any

from dadee_core._settings.declaration import setting
from dadee_core._settings.sensors import SimulatedFaults

TIME_STEP = 0.002  # s, unless the traits give another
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
    skid: float = setting(0.0, "Speed to the outside of a bend, for each m/s² of it.", "s", (0, 1))
    lag: float = setting(0.1, "Time constant of the motors.", "s", (TIME_STEP, 2))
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
    wheel_acceleration: float = setting(
        0.0, "Of wheels that slip, while the floor holds the body to its limits. The odometry is "
        "then the wheels'. 0 for wheels that grip.", "m/s²", (0, 20))
    wheel_turn: tuple[float, float] = setting(
        (1.0, 1.0), "The wheels' turn over the body's wanders between these.", limits=(0.5, 4))
    open_loop: bool = setting(False, "Whether the odometry is the commands, summed.")
    scan_rate: float = setting(8.0, "Of the lidar.", "Hz", (1, 50))
    scan_beams: int = setting(450, "Over its field.", limits=(8, 10_000))
    scan_field: float = setting(360.0, "Centred on the lidar's x axis.", "degrees", (10, 360))
    scan_range: tuple[float, float] = setting((0.1, 8.0), "The least and the most.", "m", (0, 100))
    scan_noise: float = setting(0.01, "Standard deviation of a range.", "m", (0, 0.5))
    scan_dropout: float = setting(0.03, "Share of the beams that give NaN.", limits=(0, 1))
    mast: tuple[float, float, float] = setting(
        (-0.15, 0.08, 0.015), "x, y and radius of a mast that the lidar sees.", "m", (-5, 5))
    masts: int = setting(1, "Of those; the others mirror it about the axes.", limits=(1, 4))
    localization_rate: float = setting(3.0, "Of the pose in the world's frame.", "Hz", (0.1, 50))
    localization_noise: tuple[float, float] = setting(
        (0.015, 0.01), "Standard deviation of its x and y, and of its yaw.", "m or rad", (0, 1))
    time_step: float = setting(TIME_STEP, "Of the simulation.", "s", (0.0005, 0.02))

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
