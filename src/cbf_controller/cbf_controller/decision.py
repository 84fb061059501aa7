"""What one control step decided, and why. `dadee_msgs/SafetyState` carries the same on ROS."""

import math
from enum import IntEnum
from typing import NamedTuple

from cbf_controller._core.movers import Mover
from dadee_core._base.types import ZERO_COMMAND, Command, Point, Pose, Velocity

# Two reasons that other nodes act on.
EMERGENCY_STOP = "emergency stop"
AFTER_EMERGENCY_STOP = "no goal since the emergency stop"


class Status(IntEnum):
    CLEAR = 0  # the wish was safe
    FILTERED = 1  # the nearest safe command was sent in its place
    RELAXED = 2  # no command was safe; the stop was sent, or by the paper's barriers the least bad
    BRAKING = 3  # zero was sent for a moment, to learn how the robot stops
    RECOVERING = 4  # manoeuvring out of a wedge
    IDLE = 5  # no goal
    STOPPED = 6  # a fault, or no way to the goal


class Barrier(NamedTuple):
    """One chance constraint at the sent command: the nearest approach of its forecast stop.

    With the paper's barriers it is a condition on the next period, and in m/s.
    """

    obstacle: str
    disc: int
    stage: int  # 0 is the present pose; higher ones lie along the forecast stop
    h: float  # m, clearance beyond the margin
    mean: float  # m, of the condition
    deviation: float  # m, of the condition
    tight: bool
    relaxed: bool


class Decision(NamedTuple):
    """Read its fields by name: later releases add more."""

    time: float
    status: Status
    reason: str
    command: Command = ZERO_COMMAND
    nominal: Command = ZERO_COMMAND
    exploring: bool = False
    active: bool = False  # the rule changed the command, or found none
    barriers: tuple[Barrier, ...] = ()  # the nearest, unless all is far off
    clearance: float = float("nan")  # m, from the footprint's discs to the nearest obstacle
    pose: Pose | None = None
    features: tuple[float, ...] = ()
    goal: Point | None = None
    model_version: int = 0
    predicted: Velocity = (0.0, 0.0, 0.0)
    epistemic: Velocity = (0.0, 0.0, 0.0)  # standard deviations of `predicted`
    aleatoric: Velocity = (0.0, 0.0, 0.0)
    checked: int = 0  # forecasts so far that have been held against what the robot did
    missed: int = 0  # those of them that the robot overran
    deviation_factor: float = 0.0  # c, after calibration
    miss_rate: float = 0.0  # the share of the latest forecasts that the robot overran
    reaction_time: float = 0.0  # s, the learnt delay and one period
    warning: str = ""  # of a failed sensor, a dropped linear.y, or an unmet confidence
    # What else the filter was given; zero if it was not asked.
    velocity: Velocity = (0.0, 0.0, 0.0)  # measured
    last_command: Command = ZERO_COMMAND
    bounds: tuple[float, ...] = (0.0,) * 4  # the least v and ω, then the most
    kept_clearance: float = 0.0  # m, the margin and the reserve in force
    # The forecast of the sent command's stop: x, y and yaw of each member at rest, and the forward,
    # lateral and yaw deviations about those.
    stop_poses: tuple[float, ...] = ()
    stop_deviations: Velocity = (0.0, 0.0, 0.0)
    doubt: float = 0.0  # from 0 to 1: how far the prior stands in for a model not yet borne out
    # What else the rule was given.
    proposal: Command = ZERO_COMMAND  # the wish, with the assistance
    recent_velocities: tuple[float, ...] = ()  # three for each 0.1 s, newest first
    recent_commands: tuple[float, ...] = ()  # time from now, v and ω of each
    odometry_age: float = 0.0  # s
    docking: float = 0.0  # s for which the robot may still touch things
    movers: tuple[float, ...] = ()  # as the rule got them, seven numbers each; see `tracks`
    gave_way_to: int = -1  # the number of the one for which the command was changed, or −1
    movers_checked: int = 0  # forecasts of movers so far that have been held against their tracks
    movers_missed: int = 0  # those of them that the mover left
    stopping_distance: float = 0.0  # m from max_speed, forward, by the member that stops latest
    odometry: str = ""  # how well it agrees with the scans, in plain words
    cautious_member: tuple[float, ...] = ()  # its response, as in a model; empty if there is none

    @property
    def tracks(self) -> list[Mover]:
        """The movers that have been seen."""
        rows = zip(*[iter(self.movers)] * len(Mover._fields), strict=False)
        return [Mover(int(number), *rest) for number, *rest in rows if 0 < number < math.inf]
