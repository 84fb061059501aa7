"""A table of t, id, x and y, read into one walk for each person."""

import csv
import math
from collections import defaultdict
from pathlib import Path

import numpy as np

from dadee_core._base.types import Array
from dadee_core._storage.input import decode, read_bounded
from dadee_core.errors import WorldError

_COLUMNS = ("t", "id", "x", "y")
_MAX_BYTES = 64 * 2**20
_LARGEST = 1e10  # s or m; leaves room for Unix time


def _lines(path: Path) -> list[str]:
    raw = read_bounded(path, _MAX_BYTES, WorldError, "keep fewer rows")
    try:
        return decode(raw).splitlines()
    except UnicodeDecodeError:  # only an id can hold such a letter, and it need only stay distinct
        return raw.decode("latin-1").splitlines()


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return line.split()
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _number(cell: str, column: str) -> float:
    try:
        value = float(cell.replace(",", ".").replace("−", "-"))
    except ValueError:
        value = math.nan
    if not abs(value) <= _LARGEST:
        raise ValueError(f"{column} is {cell[:40]!r}, which is not a number within ±{_LARGEST:g}")
    return value


def read_walks(path: Path) -> dict[str, tuple[Array, Array]]:
    """Under each id, rising times and complex places. Times count from the table's earliest."""
    lines = [
        (number, line)
        for number, line in enumerate(_lines(path), 1)
        if line.strip(' \t,;"\xa0') and not line.lstrip().lower().startswith(("# ", "sep="))
    ]
    header = lines[0][1].strip().lower() if lines else ""
    separator = next((mark for mark in ";\t," if mark in header), " ")
    people: dict[str, dict[float, complex]] = defaultdict(dict)
    number = lines[0][0] if lines else 1
    try:
        names = _cells(header, separator)
        if any(names.count(column) != 1 for column in _COLUMNS):
            raise ValueError("the header must name each of the columns t, id, x and y once")
        columns = [names.index(column) for column in _COLUMNS]
        for number, line in lines[1:]:  # noqa: B007, since an error names the line
            cells = _cells(line, separator)
            if len(cells) <= max(columns) or any(cells[len(names) :]):
                raise ValueError(f"has {len(cells)} cells, but the header has {len(names)}")
            t, name, x, y = (cells[column] for column in columns)
            place = complex(_number(x, "x"), _number(y, "y"))
            if people[name].setdefault(_number(t, "t"), place) != place:
                raise ValueError(f"{name[:40]!r} is in two places at t = {t}; keep one")
    except (ValueError, csv.Error) as fault:
        raise WorldError(f"{path}, line {number}: {fault}") from None
    if not people:
        raise WorldError(f"{path}: has no rows below its header")
    first = min(map(min, people.values()))
    return {
        name: (np.array(sorted(walk)) - first, np.array([walk[t] for t in sorted(walk)]))
        for name, walk in people.items()
    }
