"""Checks of the values in a world. Each error names its field."""

import math
import re
from collections.abc import Collection
from typing import Any

import numpy as np

from dadee_core._base.types import Point
from dadee_core._storage.input import is_number, suggest
from dadee_core.errors import WorldError

_MAX_COORDINATE = 1e7  # m; leaves room for UTM
ONE_LINE = re.compile(r"[^\x00-\x1f\x7f-\x9f\ud800-\udfff]+")  # names reach terminals and ROS


def as_numbers(value: Any, field: str, parts: tuple[str, ...]) -> Any:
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


def as_points(value: Any, field: str) -> tuple[Point, ...]:
    if not isinstance(value, list | tuple | np.ndarray):
        raise WorldError(f"{field} must be a list of [x, y], but is {value!r}")
    return tuple(as_numbers(point, f"{field}[{i}]", ("x", "y")) for i, point in enumerate(value))


def as_length(value: Any, field: str) -> float:
    if not is_number(value) or not 1e-3 <= value <= _MAX_COORDINATE:
        raise WorldError(f"{field} must be a length of at least 0.001 m, but is {value!r}")
    return float(value)


def check_word(value: Any, field: str, words: Collection[str]) -> None:
    if not isinstance(value, str) or value not in words:
        raise WorldError(f"{field} is {value!r}; {suggest(value, words)}")


def check_path(value: Any, field: str) -> None:
    if not isinstance(value, str) or not ONE_LINE.fullmatch(value):
        raise WorldError(f"{field} must be the path of a file, but is {value!r}")


def check_yaw(yaw: Any, field: str) -> None:
    if not is_number(yaw) or abs(yaw) > math.tau + 0.02:
        raise WorldError(f"{field} must be in radians, within ±2π, but is {yaw!r}")
