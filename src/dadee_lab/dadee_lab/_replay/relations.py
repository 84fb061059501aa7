"""Measured motion, judged against relations: the true motion between pairs of scans."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dadee_core._base.types import Array
from dadee_core.errors import DataError
from dadee_core.odometry import MeasuredPose
from dadee_lab._replay.carmen import CarmenLog
from dadee_lab._replay.lines import PACKED, numbers, read_lines

APART = (0.5, 1.5)  # s between the two scans of a relation that is used
_FIELDS = 8  # two stamps, x, y, z, roll, pitch and yaw
_SAME_STAMP = 1e-4  # s


class Relations(NamedTuple):
    times: Array  # (n, 2), on the clock of the log's poses
    moves: Array  # (n, 3) x, y and yaw of the base at the second time, seen from the first

    def within(self, start: float, end: float) -> "Relations":
        inside = ((self.times >= start) & (self.times <= end)).all(axis=1)
        return Relations(self.times[inside], self.moves[inside])


def relations_beside(log: Path) -> Path | None:
    """NAME.relations, for NAME.clf or NAME.clf.bz2."""
    plain = log.with_suffix("") if log.suffix.lower() in PACKED else log
    return path if (path := plain.with_suffix(".relations")).is_file() else None


def read_relations(path: Path, source: CarmenLog) -> Relations:
    """Those between scans of the log that are about 1 s apart."""
    rows = []
    for place, words in read_lines(path):
        if len(words) != _FIELDS or not np.isfinite(row := numbers(words, place)).all():
            raise DataError(
                f"{place}: needs {_FIELDS} finite numbers with spaces between them: two stamps, "
                "x, y, z, roll, pitch and yaw"
            )
        rows.append(row)
    table, order = np.reshape(rows, (-1, _FIELDS)), np.argsort(source.stamps)
    stamps = source.stamps[order]
    scans = order[np.searchsorted((stamps[1:] + stamps[:-1]) / 2, table[:, :2])]
    known = (np.abs(source.stamps[scans] - table[:, :2]) < _SAME_STAMP).all(axis=1)
    if not known.any():
        raise DataError(f"{path}: has no relation between two scans of {source.log.name}")
    times = source.log.poses[scans, 0]
    apart = np.abs(times[:, 1] - times[:, 0])
    used = known & (apart >= APART[0]) & (apart <= APART[1])
    return Relations(times[used], table[used][:, [2, 3, 7]])


def errors(poses: Array, relations: Relations) -> Array:
    """(n, 3) forward, lateral and yaw, in the frame of each start. Poses are t, x, y and yaw."""
    parts = poses[:, 1], poses[:, 2], np.unwrap(poses[:, 3])
    x, y, yaw = (np.interp(relations.times, poses[:, 0], part) for part in parts)
    shifts = np.diff(x + 1j * y)[:, 0] * np.exp(-1j * yaw[:, 0])
    wrong = np.column_stack([shifts.real, shifts.imag, np.diff(yaw)]) - relations.moves
    wrong[:, 2] = np.angle(np.exp(1j * wrong[:, 2]))
    return wrong


def stated_deviations(measured: Sequence[MeasuredPose], relations: Relations) -> Array:
    """(n, 3). A pose's deviations are of the motion that led to it, and variances add up."""
    stamps = np.array([one.stamp for one in measured])
    rates = np.square([one.deviations for one in measured])
    variances = np.cumsum(rates * np.diff(stamps, prepend=stamps[0])[:, None], axis=0)
    ends = [np.interp(relations.times, stamps, part) for part in variances.T]
    return np.sqrt(np.abs(np.diff(ends)[..., 0].T))


def _medians(wrong: Array) -> dict[str, float]:
    return {
        "heading_degrees": round(math.degrees(np.median(np.abs(wrong[:, 2]))), 4),
        "position": round(float(np.median(np.hypot(wrong[:, 0], wrong[:, 1]))), 5),
    }


def judge_motion(
    measured: Sequence[MeasuredPose], odometry: Array, relations: Relations
) -> dict[str, Any] | None:
    """None if no relation lies within the measured poses."""
    if not measured:
        return None
    relations = relations.within(measured[0].stamp, measured[-1].stamp)
    if not len(relations.times):
        return None
    wrong = errors(np.array([(one.stamp, *one.pose) for one in measured]), relations)
    deviations = stated_deviations(measured, relations)
    return {
        "relations": len(wrong),
        "measured": _medians(wrong),
        "odometry": _medians(errors(odometry, relations)),
        "within_two_deviations": np.mean(np.abs(wrong) <= 2 * deviations, axis=0).round(4).tolist(),
        "median_deviations": np.median(deviations, axis=0).round(5).tolist(),
    }
