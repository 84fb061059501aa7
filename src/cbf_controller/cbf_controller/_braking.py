"""The path that the robot would take if it were told to stop now.

It keeps its velocity for the reaction time τ. Then speed and turn rate each fall at their own
constant rate. Sideways slip lasts for τ.
"""

import cmath
import math

from dadee_core._types import Velocity

STAGES = 4  # the present pose, and three along the path
_SHARES = (0.0, 0.35, 1.0)  # of the braking time, for the stages after τ; near even in distance


def _travel(
    rate: float, deceleration: float, reaction: float, braking: float
) -> tuple[float, float]:
    """Distance or angle after `reaction + braking` seconds, and its derivative by the rate."""
    braking = min(braking, abs(rate) / deceleration)
    lost = math.copysign(deceleration * braking * braking / 2, rate)
    return rate * (reaction + braking) - lost, reaction + braking


def braking_times(velocity: Velocity, decelerations: tuple[float, float]) -> list[float]:
    """When each stage is reached, counted from the end of the reaction time."""
    total = max(abs(velocity[0]) / decelerations[0], abs(velocity[2]) / decelerations[1])
    return [share * total for share in _SHARES]


def braking_path(
    velocity: Velocity, decelerations: tuple[float, float], reaction: float, times: list[float]
) -> list[tuple[complex, ...]]:
    """The path in the body frame, as one row for each time.

    A row is the position, the heading as a unit complex number, the position's derivatives by
    the three parts of the velocity, and the heading's derivative by the turn rate. A body point
    q is then at position + heading · q.
    """
    forward, lateral, turn_rate = velocity
    by_lateral = 1j * reaction
    position, by_forward, by_turn = lateral * by_lateral, 0j, 0j
    last = (0.0, 0.0, 0.0, 0.0)
    rows: list[tuple[complex, ...]] = []
    for time in times:
        distance, d_distance = _travel(forward, decelerations[0], reaction, time)
        yaw, d_yaw = _travel(turn_rate, decelerations[1], reaction, time)
        direction = cmath.rect(1, (yaw + last[2]) / 2)
        chord = (distance - last[0]) * direction
        position += chord
        by_forward += (d_distance - last[1]) * direction
        by_turn += 0.5j * (d_yaw + last[3]) * chord
        heading = cmath.rect(1, yaw)
        rows.append((position, heading, by_forward, by_lateral, by_turn, 1j * d_yaw * heading))
        last = (distance, d_distance, yaw, d_yaw)
    return rows
