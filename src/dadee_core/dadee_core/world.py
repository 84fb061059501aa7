"""Worlds: obstacles, a map, walkers, checkpoints and a start. docs/worlds.md gives the format."""

import cmath
import math
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import MISSING, dataclass, fields, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import yaml

from dadee_core._base.types import Array, Point, Pose, as_complex
from dadee_core._geometry.distance import SignedDistance
from dadee_core._storage.input import is_number, parse_yaml, read_text, suggest, unquoted, user_path
from dadee_core.errors import WorldError
from dadee_core.maps import OccupancyMap, is_occupied, load_map

_FORMAT_VERSION = 1
_MAX_COORDINATE = 1e7  # m; leaves room for UTM
_MAX_POLYGON_POINTS = 2000
_ONE_LINE = re.compile(r"[^\x00-\x1f\x7f-\x9f\ud800-\udfff]+")  # names reach terminals and ROS
_RADII = {"disc": 0.25, "legs": 0.06}  # m, of a walker's body, and of each leg
_Entry = TypeVar("_Entry")


def _numbers(value: Any, field: str, parts: tuple[str, ...]) -> Any:
    if (
        not isinstance(value, list | tuple | np.ndarray)
        or len(value) != len(parts)
        or not all(is_number(part) and abs(part) <= _MAX_COORDINATE for part in value)
    ):
        raise WorldError(
            f"{field} must be [{', '.join(parts)}], numbers within ±{_MAX_COORDINATE:g} "
            f"with a decimal point, but is {value!r}"
        )
    return tuple(float(part) for part in value)


def _points(value: Any, field: str) -> tuple[Point, ...]:
    if not isinstance(value, list | tuple | np.ndarray):
        raise WorldError(f"{field} must be a list of [x, y], but is {value!r}")
    return tuple(_numbers(point, f"{field}[{i}]", ("x", "y")) for i, point in enumerate(value))


def _length(value: Any, field: str) -> float:
    if not is_number(value) or not 1e-3 <= value <= _MAX_COORDINATE:
        raise WorldError(f"{field} must be a length of at least 0.001 m, but is {value!r}")
    return float(value)


def _check_word(value: Any, field: str, words: Collection[str]) -> None:
    if not isinstance(value, str) or value not in words:
        raise WorldError(f"{field} is {value!r}; {suggest(value, words)}")


def _check_path(value: Any, field: str) -> None:
    if not isinstance(value, str) or not _ONE_LINE.fullmatch(value):
        raise WorldError(f"{field} must be the path of a file, but is {value!r}")


@dataclass(frozen=True, kw_only=True)
class Obstacle:
    """A shape that the robot keeps `outside` (furniture) or `inside` (a room)."""

    name: str
    keep: str = "outside"

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not _ONE_LINE.fullmatch(self.name):
            raise WorldError(f"name must be one line of text, but is {self.name!r}; quote it")
        _check_word(self.keep, "keep", ("inside", "outside"))

    def _set(self, field: str, value: Any) -> None:
        object.__setattr__(self, field, value)

    def _ellipse(self) -> tuple[complex, float, float, float] | None:
        """Centre, semi-axes and yaw if the shape is an ellipse or a circle."""
        return None

    def _outline(self) -> Array:
        """Counter-clockwise corners, as complex numbers; within 1 mm of a curved shape."""
        ellipse = self._ellipse()
        assert ellipse is not None
        center, a, b, yaw = ellipse
        count = 4 * min(max(8, math.ceil(18 * math.sqrt(max(a, b)))), 250)
        angle = np.linspace(0, math.tau, count, endpoint=False)
        return center + cmath.rect(1, yaw) * (a * np.cos(angle) + 1j * b * np.sin(angle))


@dataclass(frozen=True, kw_only=True)
class Circle(Obstacle):
    center: Point
    radius: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("center", _numbers(self.center, "center", ("x", "y")))
        self._set("radius", _length(self.radius, "radius"))

    def _ellipse(self) -> tuple[complex, float, float, float]:
        return complex(*self.center), self.radius, self.radius, 0.0


@dataclass(frozen=True, kw_only=True)
class Ellipse(Obstacle):
    center: Point
    semi_axes: tuple[float, float]
    yaw: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("center", _numbers(self.center, "center", ("x", "y")))
        axes = _numbers(self.semi_axes, "semi_axes", ("a", "b"))
        self._set("semi_axes", tuple(_length(axis, "each of semi_axes") for axis in axes))
        _check_yaw(self.yaw, "yaw")

    def _ellipse(self) -> tuple[complex, float, float, float]:
        return complex(*self.center), *self.semi_axes, self.yaw


@dataclass(frozen=True, kw_only=True)
class Polygon(Obstacle):
    """Convex or not, in either winding, with edges that do not cross."""

    points: tuple[Point, ...]

    def __post_init__(self) -> None:
        super().__post_init__()
        given = _points(self.points, "points")
        points = tuple(p for p, q in zip(given, given[1:] + given[:1], strict=True) if p != q)
        if not 3 <= len(points) <= _MAX_POLYGON_POINTS:
            raise WorldError(
                f"points must hold 3 to {_MAX_POLYGON_POINTS} different corners, "
                f"but holds {len(points)}"
            )
        self._set("points", points)
        corners = as_complex(points)
        if crossing := _crossing_edges(corners):
            first, second = (list(points[i]) for i in crossing)
            raise WorldError(
                f"the edges of points that begin at {first} and {second} cross or touch; "
                "list the corners in order round the outline"
            )
        if abs(_area(corners)) < 1e-6:
            raise WorldError("points enclose no area; give a wall a thickness")

    def _outline(self) -> Array:
        corners = as_complex(self.points)
        return corners if _area(corners) > 0 else corners[::-1]


def _check_yaw(yaw: Any, field: str) -> None:
    if not is_number(yaw) or abs(yaw) > math.tau + 0.02:
        raise WorldError(f"{field} must be in radians, within ±2π, but is {yaw!r}")


def _area(corners: Array) -> float:
    centred = corners - corners[0]
    return float((centred.conj() * np.roll(centred, -1)).imag.sum() / 2)


def _crossing_edges(corners: Array) -> tuple[int, ...]:
    """The first two edges that meet although they are not neighbours, if any."""
    edges = np.roll(corners, -1) - corners
    start = (corners - corners[:, None]) * edges[:, None].conj()  # edge j in the frame of edge i
    end = np.roll(start, -1, axis=1)
    reaches = (
        (start.imag * end.imag <= 0)
        & (np.maximum(start.real, end.real) >= 0)
        & (np.minimum(start.real, end.real) <= abs(edges[:, None]) ** 2)
    )
    meet = np.triu(reaches & reaches.T, 2)
    meet[0, -1] = False
    return tuple(np.argwhere(meet)[0]) if meet.any() else ()


@dataclass(frozen=True, kw_only=True)
class Walker:
    """Someone whom a simulator moves, and who ignores the robot. No controller reads it."""

    body: str = "disc"  # or legs
    radius: float = 0.0  # of the disc or of each leg; 0 for the usual one
    skip: float = 0.0  # s of the walk that have passed when the simulation starts

    def __post_init__(self) -> None:
        _check_word(self.body, "body", _RADII)
        usual = is_number(self.radius) and self.radius == 0
        radius = _RADII[self.body] if usual else _length(self.radius, "radius")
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
        object.__setattr__(self, "path", _points(self.path, "path"))
        if not self.path:
            raise WorldError("path is empty; give one point for someone who stands, or more")
        if not is_number(self.speed) or not 0.01 <= self.speed <= 10:
            raise WorldError(f"speed must be from 0.01 to 10 m/s, but is {self.speed!r}")
        _check_word(self.ends, "ends", ("loop", "return", "repeat"))
        if self.times != ():
            times = _numbers(self.times, "times", ("t",) * len(self.path))
            if (np.diff(times) <= 0).any():
                raise WorldError(f"times must rise from each point to the next, but are {times}")
            object.__setattr__(self, "times", times)


@dataclass(frozen=True, kw_only=True)
class WalkerTable(Walker):
    """All the people of a table with the columns t, id, x and y. Only a simulator opens it."""

    table: str

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_path(self.table, "table")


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
        object.__setattr__(self, "checkpoints", _points(self.checkpoints, "checkpoints"))
        for name, count in Counter(obstacle.name for obstacle in self.obstacles).items():
            if count > 1:
                raise WorldError(f"{count} obstacles are named '{name}'; give each its own name")
        places = {f"checkpoints[{i}]": point for i, point in enumerate(self.checkpoints)}
        if self.start is not None:
            object.__setattr__(self, "start", _numbers(self.start, "start", ("x", "y", "yaw")))
            _check_yaw(self.start[2], "the yaw of start")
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


_SHAPES: dict[str, type[Obstacle]] = {"circle": Circle, "ellipse": Ellipse, "polygon": Polygon}


def _check_keys(entry: dict[Any, Any], valid: list[str]) -> None:
    for key in entry:
        if key not in valid:
            # Within {…}, a decimal comma ends the value and leaves its digits behind as a key.
            cure = "write numbers with a decimal point" if is_number(key) else suggest(key, valid)
            raise WorldError(f"unknown key '{key}'; {cure}")


def _made(kind: type[_Entry], values: dict[Any, Any], noun: str) -> _Entry:
    declared = fields(kind)  # type: ignore[arg-type]
    _check_keys(values, [field.name for field in declared])
    for field in declared:
        if field.default is MISSING and field.name not in values:
            raise WorldError(f"{field.name} is missing; every {noun} needs it")
    return kind(**values)


def _parse_walker(entry: Any, index: int, folder: Path) -> Walker:
    try:
        if not isinstance(entry, dict):
            raise WorldError(f"must be like {{path: …}} or {{table: FILE}}, but is {entry!r}")
        if "table" not in entry:
            return _made(PathWalker, entry, "walker that has no table")
        people = _made(WalkerTable, entry, "table")
        return replace(people, table=str(folder / user_path(people.table, WorldError)))
    except WorldError as fault:
        raise WorldError(f"walkers[{index}]: {fault}") from None


def _parse_obstacle(entry: Any, index: int) -> Obstacle:
    place = f"obstacles[{index}]"
    try:
        if not isinstance(entry, dict):
            raise WorldError(f"must be like {{type: circle, center: …}}, but is {entry!r}")
        if "name" in entry:
            place += f" ({entry['name']})"
        kind = entry.get("type")
        if not isinstance(kind, str) or kind not in _SHAPES:
            raise WorldError(
                f"type is {'missing' if kind is None else repr(kind)}; {suggest(kind, _SHAPES)}"
            )
        values = {"name": f"{kind}_{index}"} | {k: v for k, v in entry.items() if k != "type"}
        return _made(_SHAPES[kind], values, kind)
    except WorldError as fault:
        raise WorldError(f"{place}: {fault}") from None


def _parse_world(document: Any, folder: Path) -> World:
    if not isinstance(document, dict):
        raise WorldError("is not a world; it must begin with a list named `obstacles:`, or `map:`")
    version = document.get("version", _FORMAT_VERSION)
    if not is_number(version) or version != _FORMAT_VERSION:
        raise WorldError(
            f"version is {version!r}, not the number {_FORMAT_VERSION} that this release reads"
        )
    _check_keys(document, ["version", "map", "obstacles", "walkers", "checkpoints", "start"])
    entries = document.get("obstacles", [] if document.keys() & {"map", "walkers"} else None)
    if not isinstance(entries, list):
        raise WorldError("obstacles must be a list; write `obstacles: []` for an open floor")
    obstacles = tuple(_parse_obstacle(entry, index) for index, entry in enumerate(entries))
    if not isinstance(people := document.get("walkers") or [], list):
        raise WorldError("walkers must be a list, of entries like {path: …} or {table: FILE}")
    walkers = tuple(_parse_walker(entry, index, folder) for index, entry in enumerate(people))
    checkpoints = () if document.get("checkpoints") is None else document["checkpoints"]
    grid = None
    if "map" in document:
        _check_path(document["map"], "map")
        grid = load_map(folder / user_path(document["map"], WorldError))
    return World(obstacles, checkpoints, document.get("start"), walkers, grid)


def _normalised(entry: Any) -> Any:
    """Keys, and words such as that of `type`, may be in any case, and numbers in quotes."""
    if isinstance(entry, list):
        return [_normalised(item) if isinstance(item, dict) else item for item in entry]
    if not isinstance(entry, dict):
        return entry
    lowered: dict[Any, Any] = {}
    for given, value in entry.items():
        if (key := given.lower() if isinstance(given, str) else given) in lowered:
            raise WorldError(f"'{key}' is given twice; keep one")
        if key in ("type", "keep", "body", "ends") and isinstance(value, str):
            lowered[key] = value.lower()
        elif key in ("obstacles", "walkers"):
            lowered[key] = _normalised(value)
        else:
            lowered[key] = value if key in ("name", "table", "map") else unquoted(value)
    return lowered


def _keys(document: Any) -> dict[str, Any]:
    """Each key as it is written, under its lower case."""
    return {str(key).lower(): key for key in document} if isinstance(document, dict) else {}


def _is_a_maps_own(document: Any) -> bool:
    keys = _keys(document).keys()
    return bool(keys & {"image", "resolution"}) and not keys & {"map", "obstacles"}


def _checked_world(document: Any, source: str, folder: Path) -> World:
    try:
        return _parse_world(_normalised(document), folder)
    except WorldError as fault:
        raise WorldError(f"{source}: {fault}") from None
    except RecursionError:
        raise WorldError(f"{source}: obstacles contains itself") from None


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
