"""From the entries of a world file to obstacles and walkers."""

from dataclasses import MISSING, fields, replace
from pathlib import Path
from typing import Any, TypeVar

from dadee_core._storage.input import is_number, suggest, unquoted, user_path
from dadee_core._world.obstacles import Circle, Ellipse, Obstacle, Polygon
from dadee_core._world.walkers import PathWalker, Walker, WalkerTable
from dadee_core.errors import WorldError

_Entry = TypeVar("_Entry")
_SHAPES: dict[str, type[Obstacle]] = {"circle": Circle, "ellipse": Ellipse, "polygon": Polygon}


def check_keys(entry: dict[Any, Any], valid: list[str]) -> None:
    for key in entry:
        if key not in valid:
            # Within {…}, a decimal comma ends the value and leaves its digits behind as a key.
            cure = "write numbers with a decimal point" if is_number(key) else suggest(key, valid)
            raise WorldError(f"unknown key '{key}'; {cure}")


def _made(kind: type[_Entry], values: dict[Any, Any], noun: str) -> _Entry:
    declared = fields(kind)  # type: ignore[arg-type]
    check_keys(values, [field.name for field in declared])
    for field in declared:
        if field.default is MISSING and field.name not in values:
            raise WorldError(f"{field.name} is missing; every {noun} needs it")
    return kind(**values)


def parse_walker(entry: Any, index: int, folder: Path) -> Walker:
    try:
        if not isinstance(entry, dict):
            raise WorldError(f"must be like {{path: …}} or {{table: FILE}}, but is {entry!r}")
        if "table" not in entry:
            return _made(PathWalker, entry, "walker that has no table")
        people = _made(WalkerTable, entry, "table")
        return replace(people, table=str(folder / user_path(people.table, WorldError)))
    except WorldError as fault:
        raise WorldError(f"walkers[{index}]: {fault}") from None


def parse_obstacle(entry: Any, index: int) -> Obstacle:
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


def normalised(entry: Any) -> Any:
    """Keys, and words such as that of `type`, may be in any case, and numbers in quotes."""
    if isinstance(entry, list):
        return [normalised(item) if isinstance(item, dict) else item for item in entry]
    if not isinstance(entry, dict):
        return entry
    lowered: dict[Any, Any] = {}
    for given, value in entry.items():
        if (key := given.lower() if isinstance(given, str) else given) in lowered:
            raise WorldError(f"'{key}' is given twice; keep one")
        if key in ("type", "keep", "body", "ends") and isinstance(value, str):
            lowered[key] = value.lower()
        elif key in ("obstacles", "walkers"):
            lowered[key] = normalised(value)
        else:
            lowered[key] = value if key in ("name", "table", "map") else unquoted(value)
    return lowered
