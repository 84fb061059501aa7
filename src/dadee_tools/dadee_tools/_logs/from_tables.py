"""Poses and commands from one table, or from a pair."""

import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dadee_core._base.types import Array
from dadee_core.errors import DataError
from dadee_tools._logs.log import Log, in_order, unwrapped
from dadee_tools._logs.tables.large import read_table
from dadee_tools._logs.tables.table import Table

_POSE, _COMMAND = ("t", "x", "y", "yaw"), ("t", "v", "w")
# Names are matched in lower case, with all but letters and digits taken out. Earlier ones win.
_NAMES = {
    "t": (r".*headerstamp", r"t|time|timestamp|stamp|secs?|seconds|datetime|time(s|sec|ms|us|ns)"),
    "x": (r"(.*pos(e|ition)?|odom)?x",),
    "y": (r"(.*pos(e|ition)?|odom)?y",),
    "yaw": (r"(pose|odom)?(yaw|theta|th|θ|heading|orientation|psi|angle)",),
    "v": (
        r"(v|vx|speed)(cmd|command)|(cmd|command)(v|vx|speed|.*linear(x)?)",
        r"v|vx|speed|.*linear(x|velocity)?|forward(velocity|speed)",
    ),
    "w": (
        r"(w|wz|omega|ω)(cmd|command)|(cmd|command)(w|wz|omega|ω|.*angular(z)?)",
        r"w|wz|omega|ω|.*angular(z|velocity)?|(yaw|turn)rate",
    ),
    "qz": (r"qz|.*orientationz",),
    "qw": (r"qw|.*orientationw",),
}
_DEGREE = math.pi / 180
_UNITS = {
    "t": {"s": 1, "sec": 1, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9},
    **{axis: {"m": 1, "cm": 0.01, "mm": 0.001} for axis in "xy"},
    "yaw": {"rad": 1, "deg": _DEGREE, "°": _DEGREE},
    "v": {"m/s": 1, "cm/s": 0.01, "mm/s": 0.001},
    "w": {"rad/s": 1, "deg/s": _DEGREE, "°/s": _DEGREE},
}
_UNNAMED = {3: _COMMAND, 4: _POSE, 6: (*_POSE, "v", "w")}
_UNIT = re.compile(r"(.*?)(?:\s*[(\[](.*)[)\]]|[_ ](s|ms|us|ns|m|cm|mm|rad|deg))")

Columns = dict[str, Array]


class _Read(NamedTuple):
    path: Path
    columns: Columns
    notes: list[str]

    def has(self, roles: Sequence[str]) -> bool:
        return set(roles) <= self.columns.keys()


def _split_unit(name: str) -> tuple[str, str]:
    match = _UNIT.fullmatch(name.strip().lower())
    bare, unit = (match[1], match[2] or match[3] or "") if match else (name.lower(), "")
    return re.sub(r"[\W_]", "", bare), unit.replace(" ", "")


def _roles(table: Table) -> dict[str, int]:
    if not table.given_names:
        if len(table.names) not in _UNNAMED:
            raise DataError(
                f"{table.path}: has no header, so its columns must be t, x, y, yaw; or t, v, w; "
                f"or all six. It has {len(table.names)}"
            )
        order = _UNNAMED[len(table.names)]
        table.notes.append(f"It has no header; its columns are taken as {', '.join(order)}.")
        return {role: column for column, role in enumerate(order)}
    names, roles = [_split_unit(name)[0] for name in table.names], {}
    for role, patterns in _NAMES.items():
        for pattern in patterns:
            found = [column for column, name in enumerate(names) if re.fullmatch(pattern, name)]
            if len(found) > 1:
                both = " and ".join(repr(table.names[column]) for column in found)
                raise DataError(f"{table.path}: {both} could each be {role}; rename all but one")
            if found:
                roles[role] = found[0]
                break
    return roles


def _times(table: Table, column: int) -> Array:
    if column in table.numeric:
        times = table.numbers(column)
        size = np.nanmedian(np.abs(times))  # since 1970, in some unit
        return times * (
            1e-9 if size > 1e17 else 1e-6 if size > 1e14 else 1e-3 if size > 1e11 else 1
        )
    seconds = []
    for line, cell in zip(table.lines, table.cells(column), strict=True):
        try:
            moment = datetime.fromisoformat(cell) if cell else None
        except ValueError:
            raise DataError(
                f"{table.path}, line {line}: the time {cell[:40]!r} is neither seconds nor a date "
                "like 2025-01-31 12:00:00.25"
            ) from None
        seconds.append(
            moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() if moment else np.nan
        )
    return np.array(seconds)


def _read(path: Path, decimal: str) -> _Read:
    table, columns = read_table(path, decimal), {}
    for role, column in _roles(table).items():
        unit = _split_unit(table.names[column])[1] or table.unit(column).lower()
        if unit and role in _UNITS and unit not in _UNITS[role]:
            raise DataError(
                f"{path}: the unit of '{table.names[column]}' is not one of: "
                + ", ".join(_UNITS[role])
            )
        if role == "t" and not (unit and column in table.numeric):
            columns[role] = _times(table, column)
        else:
            columns[role] = table.numbers(column) * _UNITS.get(role, {}).get(unit, 1)
        if np.isnan(columns[role]).all():
            raise DataError(f"{path}: its column '{table.names[column]}' is empty")
    if "yaw" not in columns and {"qz", "qw"} <= columns.keys():
        columns["yaw"] = 2 * np.arctan2(columns["qz"], columns["qw"])
    read = _Read(path, columns, [f"{path.name}: {note}" for note in table.notes])
    if not (read.has(_POSE) or read.has(_COMMAND)):
        raise DataError(
            f"{path}: has neither odometry (columns t, x, y, yaw) nor commands (t, v, w). "
            f"Its columns: {', '.join(table.names)}"
        )
    return read


def _rows(columns: Columns, roles: Sequence[str]) -> Array:
    """One table may give poses and commands on rows of their own."""
    rows = np.column_stack([columns[role] for role in roles])
    return rows[~np.isnan(rows[:, 1:]).all(axis=1)]


def _check_units(name: str, poses: Array) -> None:
    whole = poses[np.isfinite(poses).all(axis=1)]
    if len(whole) < 2:
        raise DataError(f"{name}: has no odometry: fewer than two whole poses")
    if (step := float(np.median(np.diff(whole[:, 0])))) > 2:
        raise DataError(
            f"{name}: its poses lie {step:g} s apart; if the time is not in seconds, say so in the "
            "header, as in 't [ms]'"
        )
    if np.ptp(whole[:, 3]) > 2 * math.pi + 0.1:  # in degrees, or just not wrapped
        ends = whole[:: max(round(0.3 / step), 1)]
        moves = np.diff(ends[:, 1] + 1j * ends[:, 2])
        along = [np.abs((moves * np.exp(-1j * u * ends[1:, 3])).real).sum() for u in (1, _DEGREE)]
        if along[1] > along[0]:
            raise DataError(f"{name}: its yaw seems to be in degrees; name the column 'yaw [deg]'")


def _log(moved: _Read, told: _Read) -> Log:
    """From the table of poses and that of commands, which may be the same."""
    if not told.has(_COMMAND):
        raise DataError(f"{moved.path}: has no commands (columns v, w); give a table of them too")
    if told is moved:
        name, notes, times = str(moved.path), moved.notes, moved.columns["t"]
        timed = np.isfinite(times)
        if np.mean(np.diff(times[timed]) < 0) < 0.01:  # or its rows are just out of order
            times[timed] = unwrapped(times[timed])[0]
    else:
        name, notes = f"{moved.path} with {told.path.name}", moved.notes + told.notes
    poses = in_order(_rows(moved.columns, _POSE), "poses", notes)
    _check_units(name, poses)
    return Log(name, poses, in_order(_rows(told.columns, _COMMAND), "commands", notes), notes)


def read_table_logs(paths: Sequence[Path], decimal: str) -> list[Log]:
    """A table with both is a log. The others go in pairs, in the order given."""
    tables = [_read(path, decimal) for path in paths]
    with_poses = [table for table in tables if table.has(_POSE)]
    lone = [table for table in tables if not table.has(_POSE)]
    if lone and len(lone) != len(with_poses):
        cause = "give one table of poses for each" if with_poses else "give a table of poses too"
        raise DataError(f"{lone[-1].path}: has commands but no odometry (t, x, y, yaw); {cause}")
    return list(map(_log, with_poses, lone or with_poses))
