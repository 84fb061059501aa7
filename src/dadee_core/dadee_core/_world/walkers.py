"""The people who walk in a simulated world."""

from dataclasses import dataclass

import numpy as np

from dadee_core._base.types import Point
from dadee_core._storage.input import is_number
from dadee_core._world.checks import as_length, as_numbers, as_points, check_path, check_word
from dadee_core.errors import WorldError

_RADII = {"disc": 0.25, "legs": 0.06}  # m, of a walker's body, and of each leg


@dataclass(frozen=True, kw_only=True)
class Walker:
    """Someone whom a simulator moves, and who ignores the robot. No controller reads it."""

    body: str = "disc"  # or legs
    radius: float = 0.0  # of the disc or of each leg; 0 for the usual one
    skip: float = 0.0  # s of the walk that have passed when the simulation starts

    def __post_init__(self) -> None:
        check_word(self.body, "body", _RADII)
        usual = is_number(self.radius) and self.radius == 0
        radius = _RADII[self.body] if usual else as_length(self.radius, "radius")
        object.__setattr__(self, "radius", radius)
        if not is_number(self.skip):
            raise WorldError(f"skip must be a number of seconds, but is {self.skip!r}")


@dataclass(frozen=True, kw_only=True)
class PathWalker(Walker):
    """One person. At the end of the path they `return` along it or `loop` to its start.

    With `repeat` they vanish there, and appear at its start again.
    """

    path: tuple[Point, ...]
    speed: float = 1.2
    times: tuple[float, ...] = ()  # at which each point is reached; they win over the speed
    ends: str = "return"

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "path", as_points(self.path, "path"))
        if not self.path:
            raise WorldError("path is empty; give one point for someone who stands, or more")
        if not is_number(self.speed) or not 0.01 <= self.speed <= 10:
            raise WorldError(f"speed must be from 0.01 to 10 m/s, but is {self.speed!r}")
        check_word(self.ends, "ends", ("loop", "return", "repeat"))
        if self.times != ():
            times = as_numbers(self.times, "times", ("t",) * len(self.path))
            if (np.diff(times) <= 0).any():
                raise WorldError(f"times must rise from each point to the next, but are {times}")
            object.__setattr__(self, "times", times)


@dataclass(frozen=True, kw_only=True)
class WalkerTable(Walker):
    """All the people of a table with the columns t, id, x and y. Only a simulator opens it."""

    table: str

    def __post_init__(self) -> None:
        super().__post_init__()
        check_path(self.table, "table")
