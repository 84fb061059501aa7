"""Worlds: obstacles, a map, walkers, checkpoints and a start. docs/worlds.md gives the format."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from dadee_core._base.types import Point, Pose, as_complex
from dadee_core._geometry.distance import SignedDistance
from dadee_core._storage.input import is_number, parse_yaml, read_text, user_path
from dadee_core._world.checks import as_numbers, as_points, check_path, check_yaw
from dadee_core._world.entries import check_keys, normalised, parse_obstacle, parse_walker
from dadee_core._world.obstacles import Circle, Ellipse, Obstacle, Polygon
from dadee_core._world.walkers import PathWalker, Walker, WalkerTable
from dadee_core.errors import WorldError
from dadee_core.maps import OccupancyMap, is_occupied, load_map

__all__ = [
    "Circle",
    "Ellipse",
    "Obstacle",
    "PathWalker",
    "Polygon",
    "Walker",
    "WalkerTable",
    "World",
    "load_world",
]

_FORMAT_VERSION = 1


@dataclass(frozen=True)
class World:
    """Everything in metres and radians, in the frame of the odometry."""

    obstacles: tuple[Obstacle, ...] = ()
    checkpoints: tuple[Point, ...] = ()
    start: Pose | None = None
    walkers: tuple[Walker, ...] = ()
    map: OccupancyMap | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "walkers", tuple(self.walkers))
        object.__setattr__(self, "obstacles", tuple(self.obstacles))
        object.__setattr__(self, "checkpoints", as_points(self.checkpoints, "checkpoints"))
        for name, count in Counter(obstacle.name for obstacle in self.obstacles).items():
            if count > 1:
                raise WorldError(f"{count} obstacles are named '{name}'; give each its own name")
        places = {f"checkpoints[{i}]": point for i, point in enumerate(self.checkpoints)}
        if self.start is not None:
            object.__setattr__(self, "start", as_numbers(self.start, "start", ("x", "y", "yaw")))
            check_yaw(self.start[2], "the yaw of start")
            places["start"] = self.start[:2]
        for field, point in places.items():
            if self.map and is_occupied(np.array(self.map.value_at(complex(*point)))):
                raise WorldError(
                    f"{field} at {list(point)} is on an occupied cell of the map; move it"
                )
        distances, _ = SignedDistance(self.obstacles)(as_complex(places.values()))
        for index, place in np.argwhere(distances <= 0):
            obstacle, (field, point) = self.obstacles[index], list(places.items())[place]
            side, cure = (
                ("outside", "move it")
                if obstacle.keep == "inside"
                else ("inside", "move it, or add `keep: inside` if that is a room")
            )
            raise WorldError(f"{field} at {list(point)} is {side} '{obstacle.name}'; {cure}")


def _parse_world(document: Any, folder: Path) -> World:
    if not isinstance(document, dict):
        raise WorldError("is not a world; it must begin with a list named `obstacles:`, or `map:`")
    version = document.get("version", _FORMAT_VERSION)
    if not is_number(version) or version != _FORMAT_VERSION:
        raise WorldError(
            f"version is {version!r}, not the number {_FORMAT_VERSION} that this release reads"
        )
    check_keys(document, ["version", "map", "obstacles", "walkers", "checkpoints", "start"])
    entries = document.get("obstacles", [] if document.keys() & {"map", "walkers"} else None)
    if not isinstance(entries, list):
        raise WorldError("obstacles must be a list; write `obstacles: []` for an open floor")
    obstacles = tuple(parse_obstacle(entry, index) for index, entry in enumerate(entries))
    if not isinstance(people := document.get("walkers") or [], list):
        raise WorldError("walkers must be a list, of entries like {path: …} or {table: FILE}")
    walkers = tuple(parse_walker(entry, index, folder) for index, entry in enumerate(people))
    checkpoints = () if document.get("checkpoints") is None else document["checkpoints"]
    grid = None
    if "map" in document:
        check_path(document["map"], "map")
        grid = load_map(folder / user_path(document["map"], WorldError))
    return World(obstacles, checkpoints, document.get("start"), walkers, grid)


def _keys(document: Any) -> dict[str, Any]:
    """Each key as it is written, under its lower case."""
    return {str(key).lower(): key for key in document} if isinstance(document, dict) else {}


def _is_a_maps_own(document: Any) -> bool:
    keys = _keys(document).keys()
    return bool(keys & {"image", "resolution"}) and not keys & {"map", "obstacles"}


def _checked_world(document: Any, source: str, folder: Path) -> World:
    try:
        return _parse_world(normalised(document), folder)
    except WorldError as fault:
        raise WorldError(f"{source}: {fault}") from None
    except RecursionError:
        raise WorldError(f"{source}: obstacles contains itself") from None


def _optional_world(path: str) -> World:
    return load_world(path) if path else World()


def _read_world_text(text: str, source: str) -> World:
    return _checked_world(parse_yaml(text, source, WorldError), source, Path())


def _world_text(path: str | Path) -> str:
    """A world file's text, to be kept in another place: the path of its map is made absolute."""
    file = user_path(path, WorldError).absolute()
    document = parse_yaml(text := read_text(file, WorldError), str(path), WorldError)
    if _is_a_maps_own(document):
        document = {"map": file.name}
    if not ((key := _keys(document).get("map")) and isinstance(document[key], str)):
        return text
    document[key] = str(file.parent / user_path(document[key], WorldError))
    return yaml.safe_dump(document, default_flow_style=None, sort_keys=False)


def load_world(path: str | Path) -> World:
    """Read a world file, or a map's own. A `WorldError` names the file, the place and the cure."""
    file = user_path(path, WorldError)
    document = parse_yaml(read_text(file, WorldError), str(path), WorldError)
    if _is_a_maps_own(document):
        return World(map=load_map(path))
    return _checked_world(document, str(path), file.absolute().parent)
