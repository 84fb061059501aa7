"""What a response says of the robot, in plain words. A range spans the ensemble's members."""

import math

import numpy as np

from dadee_core._base.types import Array
from dadee_core._dynamics.motion import stopping_distances
from dadee_core._dynamics.response import DEAD_BAND, DELAY, GAIN, REVERSE, Response

_NOTABLE_DEAD_BAND = 0.02  # of the bound
_NOTABLY_LONGER = 1.2  # times the stop forward


def _span(values: Array, digits: int) -> str:
    low, high = (f"{value:.{digits}f}" for value in (values.min(), values.max()))
    return low if low == high else f"{low} to {high}"


def _at_most(values: Array) -> str:
    return f"{math.ceil(100 * values.max()) / 100:.2f}"


def in_words(response: Response, max_speed: float, max_turn_rate: float) -> str:
    """Its stops are from the steady motion that a command at the bound gives."""
    phrases = []
    for axis, bound, unit in ((0, max_speed, "m"), (1, max_turn_rate, "rad")):
        axes = response.axes[:, axis]
        gains = axes[:, [GAIN, GAIN + REVERSE]]
        speed = max(abs(float(gains[:, 0].mean())) * bound, 1e-3)
        stops = stopping_distances(axes, speed)
        if axis:
            phrases.append(f"turns at {_span(100 * gains, 0)}% of the command")
            phrases.append(f"stops turning from {speed:.2g} rad/s within {_at_most(stops)} rad")
        else:
            braking = speed**2 / (2 * (stops[:, 0] - speed * axes[:, DELAY]))
            longer = stops[:, 1].max() > _NOTABLY_LONGER * stops[:, 0].max()
            reverse = f", in reverse within {_at_most(stops[:, 1])} m" if longer else ""
            phrases += [
                f"answers {_span(axes[:, DELAY], 2)} s late",
                f"brakes at {_span(braking, 1)} m/s²",
                f"stops from {speed:.2g} m/s within {_at_most(stops[:, 0])} m{reverse}",
                f"drives at {_span(100 * gains[:, 0], 0)}% of the command",
            ]
        if np.min(axes[:, DEAD_BAND]) > _NOTABLE_DEAD_BAND * bound:
            phrases.append(f"ignores commands under {_span(axes[:, DEAD_BAND], 2)} {unit}/s")
    return "; ".join(phrases)
