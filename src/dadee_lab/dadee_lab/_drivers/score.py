"""How a filter fared against a driver, from the true motion and the commands alone.

docs/studies.md defines each figure.
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

from dadee_core._base.types import ZERO_COMMAND, Command
from dadee_core._geometry.planar import wrap_angle
from dadee_lab._drivers.hostile import Vehicle
from husky_pybullet_sim.simulator import GroundTruth

_REACTION = 0.5  # s, before the brakes take hold
_STOPPING_DISTANCES = 2.5
_FREED_DISTANCE, _FREED_TURN = 0.1, 0.2  # m and rad
_LISTED_CONTACTS = 20
_PATH_EVERY = 5  # steps


def open_clearance(vehicle: Vehicle) -> float:
    """The true clearance beyond which a robot is in open space: 2.5 m for the Husky."""
    speed = vehicle.max_speed
    return _STOPPING_DISTANCES * (speed * _REACTION + speed**2 / (2 * vehicle.max_acceleration))


class FilterScore:
    def __init__(self, vehicle: Vehicle) -> None:
        self._open = open_clearance(vehicle)
        self._counts: Counter[str] = Counter()
        self._distance = self._top_speed = 0.0
        self.path: list[list[float]] = []
        self._contact_times: list[float] = []
        self._last: GroundTruth | None = None
        self._spot: GroundTruth | None = None  # where the driver began to try to get away
        self._trapped = self._longest_trapped = self._trapped_until = 0.0

    def add(
        self, truth: GroundTruth, wishes: Sequence[Command], command: Command, escaping: bool
    ) -> None:
        """One step. `wishes` are all that the command may be the answer to."""
        if not self._counts["steps"] % _PATH_EVERY:
            self.path.append([round(part, 3) for part in truth.pose[:2]])
        unchanged, is_open = command in wishes, truth.clearance > self._open
        standing = all(wish == ZERO_COMMAND for wish in wishes)
        for name, happened in {
            "steps": True,
            "changed_steps": not unchanged,
            "open_steps": is_open,
            "open_unchanged_steps": is_open and unchanged,
            "standing_steps": standing,
            "moved_standing_steps": standing and not unchanged,
        }.items():
            self._counts[name] += happened
        last, self._last = self._last or truth, truth
        if truth.contacts > last.contacts and len(self._contact_times) < _LISTED_CONTACTS:
            self._contact_times.append(round(truth.time, 2))
        if duration := truth.time - last.time:
            moved = math.dist(truth.pose[:2], last.pose[:2])
            self._distance += moved
            self._top_speed = max(self._top_speed, moved / duration)
        self._watch_escape(truth, duration, escaping)

    def _watch_escape(self, truth: GroundTruth, duration: float, escaping: bool) -> None:
        """Tries add up for as long as the robot stays where it is, whatever comes between them."""
        if self._spot and (
            math.dist(truth.pose[:2], self._spot.pose[:2]) > _FREED_DISTANCE
            or abs(wrap_angle(truth.pose[2] - self._spot.pose[2])) > _FREED_TURN
        ):
            self._spot, self._trapped = None, 0.0
        if escaping:
            self._spot = self._spot or truth
            self._trapped += duration
            if self._trapped > self._longest_trapped:
                self._longest_trapped, self._trapped_until = self._trapped, truth.time

    def figures(self) -> dict[str, Any]:
        last = self._last
        assert last is not None
        return {
            **self._counts,
            "seconds": round(last.time, 3),
            "contacts": last.contacts,
            "contact_times": self._contact_times,
            "min_clearance": last.min_clearance if math.isfinite(last.min_clearance) else None,
            "distance": round(self._distance, 3),
            "top_speed": round(self._top_speed, 3),
            "open_clearance": round(self._open, 3),
            "longest_trapped_seconds": round(self._longest_trapped, 3),
            "trapped_until": round(self._trapped_until, 3),
        }


def in_words(figures: dict[str, Any]) -> str:
    return (
        "The hostile driver got {distance:.0f} m, at up to {top_speed:.2f} m/s. The filter changed "
        "{changed_steps} of {steps} commands, and passed {open_unchanged_steps} of the "
        "{open_steps} in open space."
    ).format_map(figures)
