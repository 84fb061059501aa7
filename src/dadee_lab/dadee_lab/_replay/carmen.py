"""A CARMEN log: its FLASER lines, each with a scan of 180° and the odometry's pose."""

import math
from array import array
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.signal import savgol_filter

from dadee_core._base.types import Array, Pose
from dadee_core._geometry.planar import Placement, velocity_between
from dadee_core.errors import DataError
from dadee_core.scan import Mount, Scan
from dadee_lab._replay.lines import numbers, read_lines
from dadee_tools._logs.events import Sweep
from dadee_tools._logs.log import Log

_NO_RETURN = 80.0  # m, beyond which a range stands for none
_TAIL = 9  # words after the ranges: two poses, the stamp, the host and the time of receipt
_LEAST_SCANS = 3
_SMOOTHED = 31  # scans; a burst holds up to about 15
_PAUSE = 5.0  # s between two receipts that no burst explains
_WISH_PERIOD, _WISH_SPAN = 0.1, (0.1, 0.5)  # s


class _Line(NamedTuple):
    place: str
    ranges: Array
    lidar: Pose
    odometry: Pose
    stamp: float  # by which relations name the scan
    received: float


def _parse(place: str, words: list[str]) -> _Line:
    beams = len(words) - 2 - _TAIL
    if beams < 2 or numbers(words[1:2], place)[0] != beams:
        raise DataError(
            f"{place}: FLASER needs the number of beams, as many ranges and {_TAIL} more fields, "
            f"with spaces between them; it has {len(words) - 1} fields"
        )
    tail = numbers([*words[-_TAIL:-2], words[-1]], place)
    if not (np.abs(tail) < 1e12).all():
        raise DataError(f"{place}: its poses and times must be finite, and under 1e12")
    x, y, yaw, odometry_x, odometry_y, odometry_yaw, stamp, received = tail.tolist()
    odometry = odometry_x, odometry_y, odometry_yaw
    return _Line(place, numbers(words[2:-_TAIL], place), (x, y, yaw), odometry, stamp, received)


def _scans(path: Path, notes: list[str]) -> Iterator[_Line]:
    """The last line may be cut short, as a logger that is killed leaves it."""
    fault, count = None, 0
    for place, words in read_lines(path):
        if fault:
            raise fault
        if words[0].upper() == "FLASER":
            try:
                yield _parse(place, words)
                count += 1
            except DataError as error:
                fault = error
    if count < _LEAST_SCANS:
        raise fault or DataError(
            f"{path}: is neither a bag nor a CARMEN log with {_LEAST_SCANS} or more FLASER lines"
        )
    if fault:
        notes.append("The last line is damaged, and is left out.")


def _smoothed(received: Array) -> Array:
    """Scans are made at an even pace and logged in order, but their times come in bursts."""
    times = np.sort(received)
    for run in np.split(times, np.flatnonzero(np.diff(times) > _PAUSE) + 1):
        width = min(_SMOOTHED, len(run) - 1 + len(run) % 2)
        if width > 1:
            run[:] = savgol_filter(savgol_filter(run - run[0], width, 1), width, 1) + run[0]
    return times


def _wishes(poses: Array) -> Array:
    """Rows of t, v and ω: what the robot did a little later. A pause of the log has none."""
    rows = []
    for run in np.split(poses, np.flatnonzero(np.diff(poses[:, 0]) > _PAUSE) + 1):
        times = np.arange(run[0, 0], run[-1, 0] - _WISH_SPAN[1], _WISH_PERIOD)
        parts = run[:, 1], run[:, 2], np.unwrap(run[:, 3])
        starts, ends = (
            np.column_stack([np.interp(times + ahead, run[:, 0], part) for part in parts]).tolist()
            for ahead in _WISH_SPAN
        )
        for time, start, end in zip(times.tolist(), starts, ends, strict=True):
            v, _, w = velocity_between(start, end, _WISH_SPAN[1] - _WISH_SPAN[0])
            rows.append((time, v, w))
    return np.reshape(rows, (-1, 3))


class CarmenLog:
    """`log` has a pose for each scan, and wishes in place of commands. Scans are not held."""

    def __init__(self, path: Path) -> None:
        self._path = path
        notes = ["It has no commands. The wish is what the robot did 0.1 to 0.5 s later."]
        values, latest = array("d"), -math.inf
        for line in _scans(path, notes):
            if line.received < latest - _PAUSE:
                raise DataError(
                    f"{line.place}: the time goes back by {latest - line.received:.0f} s; give "
                    "each run as a file of its own, with its lines in the order of logging"
                )
            latest = max(latest, line.received)
            mount = Placement.between(line.odometry, (0.0, 0.0, 0.0)).pose(line.lidar)
            values.extend((line.received, *line.odometry, line.stamp, *mount))
        table = np.frombuffer(values).reshape(-1, 8)
        poses = np.column_stack([_smoothed(table[:, 0]), table[:, 1:4]])
        if not (np.diff(poses[:, 0]) > 0).all():
            raise DataError(f"{path}: the times at the end of its FLASER lines do not advance")
        self.log = Log(str(path), poses, _wishes(poses), notes)
        self.stamps: Array = table[:, 4]  # of each scan, as the file has them
        x, y = np.median(table[:, 5:7], axis=0).tolist()
        self.mount = Mount(x, y, yaw=float(np.angle(np.exp(1j * table[:, 7]).sum())))
        # In a log that a mapper has corrected, the lidar's pose is in the frame of the map.
        if np.median(np.hypot(table[:, 5] - x, table[:, 6] - y)) > 0.05:
            self.mount = Mount()
            notes.append("The lidar's poses do not follow the odometry; it is put at the centre.")

    def sweeps(self) -> Iterator[Sweep]:
        for time, line in zip(self.log.poses[:, 0].tolist(), _scans(self._path, []), strict=False):
            ranges = np.where(line.ranges > _NO_RETURN, math.inf, line.ranges)
            # An even number of beams lacks the one at +90°.
            step = math.pi / (len(ranges) - len(ranges) % 2)
            yield Sweep(time, Scan(-math.pi / 2, step, 0.0, _NO_RETURN, ranges), self.mount)
