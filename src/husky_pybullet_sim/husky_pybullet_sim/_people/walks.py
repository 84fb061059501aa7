"""Each walker's way through time, and many such ways looked up at once."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dadee_core._base.types import Array, as_complex
from dadee_core.errors import WorldError
from dadee_core.world import PathWalker, Walker, WalkerTable
from husky_pybullet_sim._people.table import read_walks

_STANDING = 1.0  # s, the cycle of someone whose path is one point
_LONGEST = 1e6  # s that all the walks may last together, since each stride is kept


class Walk(NamedTuple):
    name: str
    walker: Walker
    times: Array  # rising, on the simulation's clock
    places: Array
    repeats: bool  # if not, the person is there only from the first time to the last

    @property
    def is_closed(self) -> bool:
        """Whether it leads on into its next round without a jump."""
        return self.repeats and bool(self.places[0] == self.places[-1])


def _cycle(walker: PathWalker) -> tuple[Array, Array]:
    """Times and places of one round."""
    places = as_complex(walker.path)
    gaps = np.diff(walker.times) if walker.times else np.abs(np.diff(places)) / walker.speed
    if walker.ends == "loop":
        gaps = np.append(gaps, abs(places[0] - places[-1]) / walker.speed)
        places = np.append(places, places[0])
    elif walker.ends == "return":
        gaps, places = np.append(gaps, gaps[::-1]), np.append(places, places[-2::-1])
    if not (moves := gaps > 1e-6).any():
        return np.array([0, _STANDING]), places[[0, 0]]
    first = walker.times[0] if walker.times else 0.0
    return first + np.append(0, gaps[moves].cumsum()), places[np.append(True, moves)]


def _walks(index: int, walker: Walker) -> Iterator[Walk]:
    if isinstance(walker, PathWalker):
        times, places = _cycle(walker)
        yield Walk(f"walkers[{index}]", walker, times - walker.skip, places, True)
    else:
        assert isinstance(walker, WalkerTable)
        for name, (times, places) in read_walks(Path(walker.table)).items():
            if len(times) > 1 and times[-1] > walker.skip:
                yield Walk(f"walkers[{index}] {name}", walker, times - walker.skip, places, False)


def walks_of(walkers: Sequence[Walker]) -> list[Walk]:
    walks = [walk for index, walker in enumerate(walkers) for walk in _walks(index, walker)]
    if (total := sum(np.ptp(walk.times) for walk in walks)) > _LONGEST:
        raise WorldError(
            f"the walks last {total:.3g} s together, and at most {_LONGEST:g} s are simulated; "
            "check that times are in seconds and places in metres"
        )
    return walks


class Ways:
    """Laid end to end on one time axis, so that one interpolation serves them all."""

    def __init__(self, ways: Sequence[tuple[Array, Array]]) -> None:
        starts = np.cumsum([0, *(np.ptp(times) + 1 for times, _ in ways)])[:-1]
        self._shifts = starts - [times[0] for times, _ in ways]
        shifted = [times + shift for (times, _), shift in zip(ways, self._shifts, strict=True)]
        self._times = np.concatenate([[-1.0], *shifted])
        self._places = np.concatenate([[0j], *(places for _, places in ways)])

    def at(self, ways: Array, times: Array) -> Array:
        """The place on each of some ways, at a time for each."""
        return np.asarray(np.interp(times + self._shifts[ways], self._times, self._places))
