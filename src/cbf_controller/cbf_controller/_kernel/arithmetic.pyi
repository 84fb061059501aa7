"""The compiled arithmetic of a control step. Its headers say what its structures hold.

Points are complex, and lie in the body frame at the start of a forecast.
"""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from dadee_core._base.types import Array

Row: TypeAlias = Sequence[float]
PATCH: np.dtype[np.void]

class Outline:
    reach: float  # m, of its furthest point from the base frame

    def __init__(self, corners: Sequence[complex], radius: float, /) -> None: ...
    def gaps(self, points: Array, /) -> Array:
        """The signed distance of each point."""

    def gaps_along(self, points: Array, velocity: Row, times: Array, most: float, /) -> list[float]:
        """At each time of a steady motion, the gap to the nearest point, up to `most`."""

class History:
    def __init__(
        self, velocities: Row, step: float, age: float, trust: Row, carry: Row, /
    ) -> None: ...

class Shared:
    def __init__(self, drift: Sequence[Row], persistence: Row, /, *scales: float) -> None: ...

class Paths:
    def nearest(
        self, outline: Outline, points: Array, factor: float, level: float, any: bool, /
    ) -> tuple[float, float, float, int, int]:
        """The nearest `Approach` with a slack under `level`, or with `any` the first such."""

    def each(self, outline: Outline, points: Array, factor: float, level: float, /) -> Array:
        """For each member in the first two runs, the gap and the deviation of its nearest."""

    def closing(self, outline: Outline, discs: Array, margin: float, /) -> list[float]:
        """For each `Disc`, the highest speed at which a part of the body near it closes in."""

    def samples(self, number: int, /) -> Array:
        """(members, 7): that `Sample` of each member in the first run, or its last."""

class Ensemble:
    def __init__(
        self, members: Array, networks: Array, changes: Row, _: History, __: Shared
    ) -> None: ...
    def roll_out(self, runs: Sequence[Row], until: float, spacing: float, /) -> Paths | None:
        """Each run is of `Change`s. None if a member does not come to rest in finite numbers."""

def beyond(
    origin: complex, first: float, step: float, near: float, reach: Array, places: Array, /
) -> Array:
    """How far a `Fan` reaches beyond each place."""

def partners(earlier: Array, scan: Array, shift: complex, turn: complex, /, *terms: float) -> Array:
    """A `Partner` for each `Patch` of a scan that is turned and then shifted."""

def solve(
    cones: Array, wish: Row, scale: Row, lower: Row, upper: Row, factor: float, penalty: float, /
) -> list[float] | None:
    """Each row is a `Cone`. None if a number is not finite."""
