"""The settings that are lists of any length: an outline's corners, and names of topics."""

from typing import Any

from dadee_core._settings.declaration import NAME, Listing
from dadee_core._storage.input import is_number, parse_yaml
from dadee_core.errors import DadeeError

_MOST_CORNERS, _MOST_TOPICS = 64, 8
_LEAST_SIDE, _FURTHEST = 0.05, 5.0  # m


def _items(value: Any) -> list[Any]:
    if isinstance(value, str | bytes | dict) or not hasattr(value, "__len__"):
        raise ValueError("that is no list")
    return list(value)


def _corners(value: Any) -> tuple[float, ...]:
    """Nav2 writes them as pairs, in a string."""
    try:
        if isinstance(value, str):
            value = parse_yaml(value.strip() or "[]", "the text", DadeeError)
        if not (numbers := _items(value)):
            return ()
        if all(hasattr(pair, "__len__") and len(pair) == 2 for pair in numbers):
            numbers = [part for pair in numbers for part in _items(pair)]
        if not all(is_number(part) and abs(part) <= _FURTHEST for part in numbers):
            raise ValueError(f"each must be a number within ±{_FURTHEST:g} m")
        if len(numbers) % 2 or not 6 <= len(numbers) <= 2 * _MOST_CORNERS:
            raise ValueError(f"it has {len(numbers)} numbers")
        from dadee_core._geometry.footprint import (
            polygon_of,  # NumPy, which `dadee --help` does without
        )

        polygon_of(points := tuple(map(float, numbers)))
    except DadeeError as fault:
        raise ValueError(str(fault)) from None
    if min(max(axis) - min(axis) for axis in (points[::2], points[1::2])) < _LEAST_SIDE:
        raise ValueError(f"it is under {_LEAST_SIDE} m long or wide")
    return points


def _topics(value: Any) -> tuple[str, ...]:
    names = value.replace(",", " ").split() if isinstance(value, str) else _items(value)
    names = [name for name in names if name != ""]  # [""] is how ROS's files write an empty list
    for name in names:
        if not (isinstance(name, str) and NAME.fullmatch(name)):
            raise ValueError(f"{name!r} is no topic; use letters, digits, _ and /")
    if len(set(names)) < len(names) or len(names) > _MOST_TOPICS:
        raise ValueError("it names too many, or one twice")
    return tuple(names)


CORNERS = Listing(f"x, y, x, y, … of 3 to {_MOST_CORNERS} corners, in m", _corners)
TOPICS = Listing(f"up to {_MOST_TOPICS} topics", _topics)
