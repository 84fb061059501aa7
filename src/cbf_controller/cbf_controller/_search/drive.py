"""The kind of drive, as the commands that may be offered for it."""

import math

from cbf_controller._core.body import Twist
from cbf_controller._core.summary import Summary
from dadee_core._geometry.planar import clip
from dadee_core.settings import ControllerSettings


def drivable(command: Twist, settings: ControllerSettings) -> Twist:
    """With no sideways part, and no more of its turn than a car can make at its speed."""
    forward, _, turn = command
    if abs(turn) * settings.min_turning_radius > abs(forward):
        turn = math.copysign(abs(forward) / settings.min_turning_radius, turn) + 0.0
    return Twist(forward, 0.0, turn)


def within_limits(command: Twist, settings: ControllerSettings) -> Twist:
    """On the same arc, if the base can drive that."""
    speed, turn = settings.max_speed, settings.max_turn_rate
    command = drivable(command, settings)
    if (excess := max(abs(command.forward) / speed, abs(command.turn) / turn)) <= 1:
        return command
    forward, rate = command.forward / excess, command.turn / excess
    return Twist(clip(forward, -speed, speed), 0.0, clip(rate, -turn, turn))


def sendable(command: Twist, summary: Summary, settings: ControllerSettings) -> Twist:
    """As the base would drive it: without the parts that lie in its dead band."""
    return drivable(Twist.of(summary.effective(drivable(command, settings).pair)), settings)
