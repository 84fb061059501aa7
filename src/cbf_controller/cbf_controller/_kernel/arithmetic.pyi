"""The compiled arithmetic of a control step; kernel.h says what its structures hold.

Points are complex, and lie in the body frame at the start of a forecast.
"""

from collections.abc import Sequence

from dadee_core._base.types import Array

class Outline:
    reach: float  # m, of its furthest point from the base frame

    def __init__(self, corners: Sequence[complex], radius: float, /) -> None: ...
    def gaps(self, points: Array, /) -> Array:
        """The signed distance of each point."""

    def gaps_at(self, points: Array, poses: Array, level: float, /) -> list[float]:
        """For each pose of (n, 3), the gap to the nearest point, or `level` if that is less."""

class History:
    def __init__(
        self,
        velocities: Sequence[float],
        step: float,
        age: float,
        trust: Sequence[float],
        carry: Sequence[float],
        /,
    ) -> None: ...

class Shared:
    def __init__(
        self,
        drift: Sequence[Sequence[float]],
        persistence: Sequence[float],
        step: float,
        arm: float,
        brisk: float,
        slow: float,
        /,
    ) -> None: ...

class Paths:
    def nearest(
        self, outline: Outline, points: Array, factor: float, level: float, any: bool, /
    ) -> tuple[float, float, float, int, int]:
        """The nearest `Approach` with a slack under `level`, or with `any` the first such."""

    def quarters(self, outline: Outline, points: Array, factor: float, level: float, /) -> Array:
        """(4 · members · runs, 2): the gap and its deviation, for each quarter of the body."""

    def closing(self, outline: Outline, discs: Array, margin: float, /) -> list[float]:
        """For each `Disc`, the highest speed at which a part of the body near it closes in."""

    def samples(self, number: int, /) -> Array:
        """(members, 7): that `Sample` of each member in the first run, or its last."""

class Ensemble:
    def __init__(
        self,
        members: Array,
        networks: Array,
        changes: Sequence[float],
        history: History,
        shared: Shared,
        /,
    ) -> None: ...
    def roll_out(
        self, runs: Sequence[Sequence[float]], until: float, spacing: float, /
    ) -> Paths | None:
        """Each run is of `Change`s. None if a member does not come to rest in finite numbers."""

def beyond(
    origin: complex, first: float, step: float, near: float, reach: Array, places: Array, /
) -> Array:
    """How far a `Fan` reaches beyond each place."""

def solve(
    cones: Array,
    wish: Sequence[float],
    scale: Sequence[float],
    lower: Sequence[float],
    upper: Sequence[float],
    factor: float,
    penalty: float,
    /,
) -> list[float] | None:
    """Each row is a `Cone`. None if a number is not finite."""
