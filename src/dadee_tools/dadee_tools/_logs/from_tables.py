"""Poses and commands from one table, or from a pair."""

import math
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dadee_core._base.types import Array
from dadee_core.errors import DataError
from dadee_tools._logs.columns import COMMAND, POSE, UNITS, roles_of, split_unit, suggestion
from dadee_tools._logs.log import Log, in_order, unwrapped
from dadee_tools._logs.tables.large import read_table
from dadee_tools._logs.tables.table import Table
from dadee_tools._logs.units import refuse_unit

_OUT_OF_ORDER = 0.1  # the share of steps back in time from which rows are shuffled, and not runs
_APART = 100  # usual steps of time between a first row of zeros and the rest

Columns = dict[str, Array]


class _Read(NamedTuple):
    path: Path
    columns: Columns
    notes: list[str]
    cure: str  # for columns that are lacking

    def has(self, roles: Sequence[str]) -> bool:
        return set(roles) <= self.columns.keys()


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


def _columns(table: Table, roles: dict[str, int]) -> Columns:
    """In SI units."""
    path, columns = table.path, {}
    for role, column in roles.items():
        unit = split_unit(table.names[column])[1] or table.unit(column).lower()
        if unit and role in UNITS and unit not in UNITS[role]:
            raise DataError(
                f"{path}: the unit of '{table.names[column]}' is not one of: "
                + ", ".join(UNITS[role])
            )
        if role == "t" and not (unit and column in table.numeric):
            columns[role] = _times(table, column)
        else:
            columns[role] = table.numbers(column) * UNITS.get(role, {}).get(unit, 1)
        if np.isnan(columns[role]).all():
            raise DataError(f"{path}: its column '{table.names[column]}' is empty")
    return columns


def _begins_with_zeros(columns: Columns) -> bool:
    """As from a logger that starts with an array of zeros, and not from a start at time zero."""
    steps = np.abs(np.diff(columns.get("t", [])))
    if len(steps) < 2 or any(values[0] for values in columns.values()):
        return False
    return bool(steps[0] > _APART * np.nanmedian(steps) > 0)


def _read(table: Table, named: dict[str, str], wheelbase: float | None) -> _Read:
    path, columns = table.path, _columns(table, roles := roles_of(table, named))
    if "t" in columns and "ns" in columns:
        columns["t"] = columns["t"] + columns.pop("ns") * 1e-9
    if _begins_with_zeros(columns):
        columns = {role: values[1:] for role, values in columns.items()}
        table.notes.append("Dropped a row of zeros at the top.")
    if "yaw" not in columns and {"qz", "qw"} <= columns.keys():
        columns["yaw"] = 2 * np.arctan2(columns["qz"], columns["qw"])
    if "w" not in columns and {"v", "steering"} <= columns.keys():
        header = table.names[roles["steering"]]
        if (widest := np.nanpercentile(np.abs(columns["steering"]), 99)) > math.pi / 2:
            refuse_unit(str(path), "degrees", f"it steers by {widest:.3g}", f"{header} [deg]")
        if not wheelbase:
            raise DataError(f"{path}: '{header}' is a steering angle; give --wheelbase in metres")
        columns["w"] = columns["v"] * np.tan(columns["steering"]) / wheelbase
    cure = f"Its columns: {', '.join(table.names)}. {suggestion(table, roles)}"
    read = _Read(path, columns, [f"{path.name}: {note}" for note in table.notes], cure)
    if not (read.has(POSE) or read.has(COMMAND)):
        raise DataError(
            f"{path}: has neither odometry (columns t, x, y, yaw) nor commands (t, v, w). {cure}"
        )
    return read


def _rows(columns: Columns, roles: Sequence[str]) -> Array:
    """One table may give poses and commands on rows of their own."""
    rows = np.column_stack([columns[role] for role in roles])
    return rows[~np.isnan(rows[:, 1:]).all(axis=1)]


def _check_times(name: str, poses: Array) -> None:
    whole = poses[np.isfinite(poses).all(axis=1)]
    if len(whole) < 2:
        raise DataError(f"{name}: has no odometry: fewer than two whole poses")
    if (step := float(np.median(np.diff(whole[:, 0])))) > 2:
        raise DataError(
            f"{name}: its poses lie {step:g} s apart; if the time is not in seconds, say so in the "
            "header, as in 't [ms]'"
        )


def _log(moved: _Read, told: _Read) -> Log:
    """From the table of poses and that of commands, which may be the same."""
    if not told.has(COMMAND):
        cause = "has no commands (columns v, w); give a table of them too"
        raise DataError(f"{moved.path}: {cause}. {moved.cure}")
    if told is moved:
        name, notes, times = str(moved.path), moved.notes, moved.columns["t"]
        timed = np.isfinite(times)
        if np.mean(np.diff(times[timed]) < 0) < _OUT_OF_ORDER:
            times[timed] = unwrapped(times[timed])[0]
    else:
        name, notes = f"{moved.path} with {told.path.name}", moved.notes + told.notes
    poses = in_order(_rows(moved.columns, POSE), "poses", notes)
    _check_times(name, poses)
    return Log(name, poses, in_order(_rows(told.columns, COMMAND), "commands", notes), notes)


def read_table_logs(
    paths: Sequence[Path], decimal: str, named: dict[str, str], wheelbase: float | None
) -> list[Log]:
    """A table with both is a log. The others go in pairs, in the order given."""
    given = [read_table(path, decimal) for path in paths]
    for header in named.values():
        if given and not any(table.has(header) for table in given):
            given[0].find(header)  # which says what is there
    tables = [_read(table, named, wheelbase) for table in given]
    with_poses = [table for table in tables if table.has(POSE)]
    lone = [table for table in tables if not table.has(POSE)]
    if lone and len(lone) != len(with_poses):
        cause = "give one table of poses for each" if with_poses else "give a table of poses too"
        cause += f". {lone[-1].cure}"
        raise DataError(f"{lone[-1].path}: has commands but no odometry (t, x, y, yaw); {cause}")
    return list(map(_log, with_poses, lone or with_poses))
