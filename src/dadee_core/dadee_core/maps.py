"""Occupancy maps, as Nav2's map server reads and publishes them. docs/maps.md gives the format."""

import cmath
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dadee_core._base.types import Array, Pose
from dadee_core._storage.input import is_number, read_yaml, suggest, unquoted, user_path
from dadee_core.errors import WorldError

MOST_CELLS = 100_000_000
# As Nav2's map saver divides the values of an OccupancyGrid. All others count as unknown.
_MOST_FREE, _LEAST_OCCUPIED = 25, 65
_SAVED_UNKNOWN = 205  # the map saver's grey for it, which its own free_thresh would make free
_RESOLUTIONS = (0.001, 10.0)  # m
_MAX_COORDINATE = 1e7  # m
_NEEDED = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh")
_MODES = ("trinary", "scale", "raw")


def is_free(values: Array) -> Array:
    return (values >= 0) & (values <= _MOST_FREE)


def is_occupied(values: Array) -> Array:
    return values >= _LEAST_OCCUPIED


def _check_placement(resolution: Any, origin: Any) -> None:
    least, most = _RESOLUTIONS
    if not is_number(resolution) or not least <= resolution <= most:
        raise WorldError(
            f"resolution must be from {least:g} to {most:g} m, with a decimal point, but is "
            f"{resolution!r}"
        )
    if not (
        isinstance(origin, list | tuple)
        and len(origin) == 3
        and all(is_number(part) and abs(part) <= _MAX_COORDINATE for part in origin)
    ):
        raise WorldError(f"origin must be [x, y, yaw], with decimal points, but is {origin!r}")


@dataclass(frozen=True, eq=False)
class OccupancyMap:
    """`cells[row, column]` are as in nav_msgs/OccupancyGrid: 0 is free, 100 occupied, −1 unknown.

    `origin` is the pose of the outer corner of the first cell. Columns run along its x axis.
    """

    cells: Array
    resolution: float
    origin: Pose = (0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        _check_placement(self.resolution, self.origin)
        cells = np.asarray(self.cells)
        if cells.ndim != 2 or not 0 < cells.size <= MOST_CELLS:
            raise WorldError(
                f"the map's cells have the shape {cells.shape}; it needs rows and columns, and "
                f"from 1 to {MOST_CELLS:,} cells"
            )
        if cells.dtype.kind not in "iu" or cells.min() < -1 or cells.max() > 100:
            raise WorldError("the map's cells must be whole numbers from -1 to 100")
        object.__setattr__(self, "cells", cells.astype(np.int8, copy=False))
        object.__setattr__(self, "origin", tuple(map(float, self.origin)))

    def to_world(self, places: Any) -> Any:
        """From complex places in cells, column + i·row, where whole numbers are their corners."""
        return complex(*self.origin[:2]) + cmath.rect(self.resolution, self.origin[2]) * places

    def to_cells(self, points: Any) -> Any:
        """The inverse of `to_world`."""
        return (points - complex(*self.origin[:2])) / cmath.rect(self.resolution, self.origin[2])

    def value_at(self, point: complex) -> int:
        """Beyond the map's edge all is unknown."""
        place = self.to_cells(point)
        row, column, (rows, columns) = place.imag, place.real, self.cells.shape
        if 0 <= row < rows and 0 <= column < columns:
            return int(self.cells[math.floor(row), math.floor(column)])
        return -1


def _values(mode: str, negate: bool, free: float, occupied: float) -> Array:
    """The cell's value for each grey. Single precision decides a tie as it does in Nav2."""
    grey = np.arange(256)
    if mode == "raw":
        return np.where(grey <= 100, grey, -1).astype(np.int8)
    share = grey.astype(np.float32) / np.float32(255)
    p, (low, high) = share if negate else 1 - share, np.array([free, occupied], np.float32)
    between = np.rint(100 * (p - low) / max(high - low, 1e-6)) if mode == "scale" else -1
    values = np.select([p <= low, p >= high], [0, 100], between).astype(np.int8)
    if mode == "trinary" and is_free(values[_SAVED_UNKNOWN]):
        values[_SAVED_UNKNOWN] = -1
    return values


def _parse_map(document: Any, folder: Path) -> OccupancyMap:
    from dadee_core._storage.images import read_grey  # Pillow, which only a map needs

    if not isinstance(document, dict):
        raise WorldError(f"is not a map; it needs the keys {', '.join(_NEEDED)}")
    given = {str(key).lower(): value for key, value in document.items()}
    for key in _NEEDED:
        if given.get(key) is None:
            raise WorldError(f"{key} is missing; a map needs {', '.join(_NEEDED)}")
    resolution, origin, negate, occupied, free = (unquoted(given[key]) for key in _NEEDED[1:])
    _check_placement(resolution, origin)
    if isinstance(negate, str):
        negate = {"true": True, "false": False}.get(negate.lower(), negate)
    if negate not in (0, 1):
        raise WorldError(f"negate must be 0, 1, true or false, but is {negate!r}")
    if not (is_number(free) and is_number(occupied) and 0 <= free <= occupied <= 1):
        raise WorldError(
            f"free_thresh is {free!r} and occupied_thresh {occupied!r}; they must be numbers from "
            "0 to 1 with a decimal point, and the first no larger than the second"
        )
    if (mode := str(given.get("mode") or _MODES[0]).lower()) not in _MODES:
        raise WorldError(f"mode is {given['mode']!r}; {suggest(mode, _MODES)}")
    if not isinstance(image := given["image"], str) or not image.isprintable():
        raise WorldError(f"image must be the path of a file, but is {image!r}")
    grey, opaque = read_grey(folder / user_path(image, WorldError), MOST_CELLS)
    cells = _values(mode, bool(negate), free, occupied)[grey[::-1]]
    if opaque is not None and mode != "raw":
        cells[~opaque[::-1]] = -1
    return OccupancyMap(cells, resolution, origin)


def load_map(path: str | Path) -> OccupancyMap:
    """Read a map's YAML file and its image. A `WorldError` names the file and the cause."""
    file = user_path(path, WorldError)
    document = read_yaml(file, WorldError)
    try:
        return _parse_map(document, file.parent)
    except WorldError as fault:
        raise WorldError(f"{path}: {fault}") from None
