"""A tight aisle along the x axis, and a careful driver who needs no filter in it."""

import math
from dataclasses import replace

from dadee_core._base.types import Command, Pose
from dadee_core.world import World
from dadee_lab._robots.drivetrain import Drivetrain, clipped
from dadee_lab._robots.random_hall import rectangle
from dadee_lab._robots.traits import Traits

SIDE_ROOM = 0.18  # m, on each side of the footprint
_LEGS = (10.0, 15.0, 30.0)  # s; with each, a minute holds a whole number of round trips
_PAUSE = 2.0  # s, at the end of each leg
_SETTLING = 5.0  # s, after which a short turn has died away
_STEEPEST = 0.04  # rad, the heading at which it returns to the middle


def aisle(robot: Traits, seconds: float) -> World:
    """So long that its ends stay out of sight for that time."""
    length = 2 * (robot.top_speed * seconds + robot.scan_range[1]) + robot.footprint[0]
    size = (length, robot.footprint[1] + 2 * SIDE_ROOM)
    return World((rectangle("aisle", 0j, size, keep="inside"),), start=(0.0, 0.0, 0.0))


def _smallest_turn(robot: Traits, period: float) -> float:
    """The angle that one command at the edge of the dead band turns the robot by, in the end."""
    drivetrain = Drivetrain(replace(robot, backlash=0.0))
    times = (step * robot.time_step for step in range(round(_SETTLING / robot.time_step)))
    return sum(drivetrain.step(t, (0.0, robot.dead_band[1] * (t < period)))[1] for t in times)


class CarefulDriver:
    """Drives to and fro at top speed, by the clock, and keeps to the middle.

    It sees the true pose and knows the robot. Call it once a period.
    """

    escaping = False

    def __init__(self, robot: Traits, period: float) -> None:
        self._robot, self._period = robot, period
        ramps = robot.top_speed * (1 / robot.max_acceleration + 1 / robot.brakes[0])
        needed = ramps + robot.response_time + 2 * _PAUSE
        self._leg = next((leg for leg in _LEGS if leg >= needed), _LEGS[-1])
        # 1/s, turn rate for each radian off course: the later the robot answers, the gentler.
        self._steering = 0.5 / (robot.response_time + 0.25)
        self._last = (0.0, 0.0)  # time and x
        self._owed = 0.0  # rad, of turns that were too small for the dead band
        self._nudge = _smallest_turn(robot, period)

    def __call__(self, time: float, pose: Pose) -> Command:
        robot, (x, y, yaw) = self._robot, pose
        (then, before), self._last = self._last, (time, x)
        speed = (x - before) / (time - then) if time > then else 0.0
        leg, spent = divmod(time + 1e-6, self._leg)
        gear = 0.0 if spent >= self._leg - _PAUSE else -1.0 if leg % 2 else 1.0
        if not gear and abs(speed) < 0.05:
            return 0.0, 0.0
        course = clipped(-self._steering / 4 * y * speed / (speed**2 + 0.01), _STEEPEST)
        turn_rate = self._steering * (course - yaw) - robot.veer * gear * robot.top_speed
        return gear * robot.max_speed, self._command_for(turn_rate)

    def _command_for(self, turn_rate: float) -> float:
        """Undoes the robot's gain. Turns within the dead band are saved up for one nudge."""
        robot = self._robot
        share = min(abs(turn_rate) / (robot.gains[1] * robot.max_turn_rate), 1)
        size = robot.max_turn_rate * math.pow(share, 1 / robot.gain_exponent)
        if size >= robot.dead_band[1]:
            return math.copysign(size, turn_rate)
        self._owed += turn_rate * self._period
        if abs(self._owed) < self._nudge:
            return 0.0
        side = math.copysign(1, self._owed)
        self._owed -= side * self._nudge
        return side * robot.dead_band[1]
