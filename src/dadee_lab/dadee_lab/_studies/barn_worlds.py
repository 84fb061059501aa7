"""The worlds of the BARN challenge and of DynaBARN. docs/studies.md gives the file's keys."""

import json
from pathlib import Path
from typing import Any, NamedTuple

from dadee_core._base.types import Point
from dadee_core._storage.input import is_number, read_text
from dadee_core.errors import DadeeError, DataError
from dadee_core.world import Circle, PathWalker, World
from dadee_lab._robots.random_hall import rectangle

_GOAL_RADIUS, _TIMEOUT = 1.0, 100.0  # m and s, where the file gives none
_BEST_SPEED = 2.0  # m/s along the challenge's own path, which gives the optimal time


class Course(NamedTuple):
    name: str
    world: World
    goal: Point
    goal_radius: float
    timeout: float
    optimal_time: float | None  # DynaBARN has no score

    def score(self, seconds: float | None) -> float | None:
        """Of a success in that time, or of a failure."""
        if (best := self.optimal_time) is None:
            return None
        return 0.0 if seconds is None else best / min(max(seconds, 2 * best), 8 * best)


def _positive(value: Any, key: str) -> float:
    if not is_number(value) or value <= 0:
        raise DataError(f"{key} must be a number above 0, but is {value!r}")
    return float(value)


def _mover(entry: dict[str, Any]) -> PathWalker:
    frames = entry["keyframes"]
    if entry["period"] > frames[-1][0]:
        frames = [*frames, [entry["period"], *frames[0][1:]]]
    path, times = tuple((x, y) for _, x, y in frames), tuple(frame[0] for frame in frames)
    return PathWalker(path=path, times=times, ends="repeat", radius=entry["radius"])


def _course(document: dict[str, Any], name: str) -> Course:
    entry, start, (x, y) = document["worlds"][name], document["start"], document["goal"]
    if isinstance(entry, list):
        walls = (
            rectangle(f"wall_{index}", complex(*wall["centre"]), wall["size"])
            for index, wall in enumerate(document["walls"])
        )
        world, best = World(tuple(walls), ((x, y),), start, tuple(map(_mover, entry))), None
    else:
        cylinders = (
            Circle(name=f"cylinder_{index}", center=(a, b), radius=radius)
            for index, (a, b, radius) in enumerate(entry["cylinders"])
        )
        world = World(tuple(cylinders), ((x, y),), start)
        best = _positive(entry["path_length"], "path_length") / _BEST_SPEED
    radius = _positive(document.get("goal_radius", _GOAL_RADIUS), "goal_radius")
    timeout = _positive(document.get("timeout", _TIMEOUT), "timeout")
    return Course(name, world, world.checkpoints[0], radius, timeout, best)


def read_courses(path: Path, names: list[str]) -> list[Course]:
    """Those named; or with `all`, all; or else the file's test worlds, if it names any."""
    try:
        document = json.loads(read_text(path, DataError))
    except (ValueError, RecursionError) as fault:
        raise DataError(f"{path}: is not valid JSON: {fault}") from None
    place = ""
    try:
        known = list(document["worlds"].keys())
        names = known if names == ["all"] else names or document.get("test_worlds") or known
        courses = []
        for name in dict.fromkeys(map(str, names)):
            place = f", world {name}"
            if name not in known:
                raise DataError(f"there is no such world; the first are {', '.join(known[:5])}")
            courses.append(_course(document, name))
    except KeyError as fault:
        raise DataError(f"{path}{place}: the key {fault} is missing") from None
    except DadeeError as fault:
        raise DataError(f"{path}{place}: {fault}") from None
    except (TypeError, ValueError, AttributeError, IndexError) as fault:
        raise DataError(f"{path}{place}: is not laid out as BARN or DynaBARN: {fault}") from None
    if not courses:
        raise DataError(f"{path}: has no worlds")
    return courses
