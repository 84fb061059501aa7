"""What a base with `min_turning_radius` can drive."""

import math

from dadee_core._base.types import Command


def drivable(radius: float, command: Command) -> Command:
    """With no more of its turn than a car can make at its speed. A radius of 0 is no car."""
    v, w = command
    if abs(w) * radius <= abs(v):
        return command
    return v, math.copysign(abs(v) / radius, w) + 0.0


def on_arc(wish: Command, bounds: Command) -> Command:
    """The wish, slowed on its own arc until neither part is larger than the bound's."""
    shares = (abs(bound / part) for bound, part in zip(bounds, wish, strict=True) if part)
    share = min(shares, default=1.0)
    return wish if share >= 1 else (share * wish[0] + 0.0, share * wish[1] + 0.0)
