"""The paths that the robot may take if it were told to stop now.

It keeps its velocity for the reaction time τ. Then each part of the velocity falls to zero at
its own constant rate. A skid-steer's turn can also die away at once, so the same distance
straight ahead is a second path: the robot never counts on steering to miss an obstacle.
"""

import cmath
import math

from dadee_core._types import Command, Velocity

# Plan on part of the braking limits only. The rest corrects what the plan got wrong.
BRAKING_SHARE = 0.7
_SHARES = (0.0, 0.35, 1.0)  # of the braking time, for the stages after τ; near even in distance


def plan_braking(
    velocity: Velocity, command: Command, limits: Command
) -> tuple[Velocity, list[float]]:
    """Each part's deceleration, and the stages' times counted from the end of τ.

    Motion lasts until the base has ramped its command down, even if the robot is slower than
    commanded. A turning skid-steer also creeps forward and sideways, until the turn has stopped.
    """
    turning = max(abs(velocity[2]), abs(command[1]), 1e-9) / limits[1]
    total = max(max(abs(velocity[0]), abs(command[0])) / limits[0], turning)
    forward, lateral, turn = (max(abs(part), 1e-12) for part in velocity)
    return (forward / total, lateral / turning, turn / turning), [
        share * total for share in _SHARES
    ]


def _travel(rate: float, deceleration: float, reaction: float, time: float) -> tuple[float, float]:
    """Distance or angle after `reaction + time` seconds, and its derivative by the rate."""
    time = min(time, abs(rate) / deceleration)
    lost = math.copysign(deceleration * time * time / 2, rate)
    return rate * (reaction + time) - lost, reaction + time


def straight_path(
    speed: float, deceleration: float, reaction: float, times: list[float]
) -> list[tuple[complex, ...]]:
    """Rows like those of `braking_path`, for a robot that stops turning at once."""
    travels = (_travel(speed, deceleration, reaction, time) for time in times)
    return [(distance, 1, by_forward, 0, 0, 0) for distance, by_forward in travels]


def braking_path(
    velocity: Velocity, decelerations: Velocity, reaction: float, times: list[float]
) -> list[tuple[complex, ...]]:
    """The path in the body frame, as one row for each time.

    A row is the position, the heading as a unit complex number, the position's derivatives by
    the three parts of the velocity, and the heading's derivative by the turn rate. A body point
    q is then at position + heading · q.
    """
    position = by_forward = by_lateral = by_turn = 0j
    last = (0.0,) * 6
    rows: list[tuple[complex, ...]] = []
    for time in times:
        forward, d_forward = _travel(velocity[0], decelerations[0], reaction, time)
        lateral, d_lateral = _travel(velocity[1], decelerations[1], reaction, time)
        yaw, d_yaw = _travel(velocity[2], decelerations[2], reaction, time)
        direction = cmath.rect(1, (yaw + last[4]) / 2)
        chord = complex(forward - last[0], lateral - last[2]) * direction
        position += chord
        by_forward += (d_forward - last[1]) * direction
        by_lateral += 1j * (d_lateral - last[3]) * direction
        by_turn += 0.5j * (d_yaw + last[5]) * chord
        heading = cmath.rect(1, yaw)
        rows.append((position, heading, by_forward, by_lateral, by_turn, 1j * d_yaw * heading))
        last = (forward, d_forward, lateral, d_lateral, yaw, d_yaw)
    return rows
