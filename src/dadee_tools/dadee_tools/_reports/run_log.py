"""What happened in a run, step by step, and the safety figures that follow from it.

docs/results.md defines each figure.
"""

import cmath
import math
from typing import Any, NamedTuple, Protocol

import numpy as np

from cbf_controller.analysis import StopOutline, stop_outline
from cbf_controller.decision import Decision, Mover, Status
from dadee_core._base.types import Array, Pose
from dadee_core._geometry.distance import SignedDistance
from dadee_core._geometry.footprint import Footprint
from dadee_core._geometry.planar import Placement
from dadee_core._geometry.quadratic import QuadraticBarriers
from dadee_core._storage.input import user_path
from dadee_core.settings import MonitorSettings
from dadee_core.world import World, _world_text
from dadee_tools._reports.spool import Spool
from dadee_tools._reports.stops import Stops

_STALL_RADIUS = 0.2  # m
_FORMAT_VERSION = 1
TRAJECTORY = ("t", "x", "y", "yaw", "v_cmd", "w_cmd")
STOP = tuple(f"stop_{name}" for name in StopOutline._fields)
_NO_STOP = (math.nan,) * len(STOP)
_COLUMNS = (
    *TRAJECTORY,
    *("status", "active", "clearance", "epistemic", "aleatoric", "model_version"),
    *("v_wish", "w_wish", "v_measured", "w_measured", "v_predicted", "w_predicted"),
    *("v_deviation", "w_deviation", "deviation_factor", "miss_rate", "compute_time"),
    *("doubt", *STOP, "gave_way_to", "stopping_distance"),
)
MOVERS = ("t", *Mover._fields)


class Truth(Protocol):
    """The simulator's ground truth, as a value or as a message."""

    @property
    def pose(self) -> Pose: ...
    @property
    def clearance(self) -> float: ...
    @property
    def min_clearance(self) -> float: ...
    @property
    def contacts(self) -> int: ...


class Seen(NamedTuple):
    """What the controller saw, where there is no ground truth."""

    pose: Pose
    clearance: float
    min_clearance: float = math.inf
    contacts: int = 0


class Stalls:
    """The longest time with a goal in which the robot stays within 0.2 m of one spot.

    Every position of the path is tried as the spot, for the time both before and after it.
    """

    def __init__(self) -> None:
        self.longest = 0.0
        self._times: list[float] = []
        self._path: list[complex] = []
        self._spots = np.zeros(0, complex)  # those that the robot has not left yet
        self._since = np.zeros(0)

    def add(self, time: float, position: complex, has_goal: bool) -> None:
        near = (np.abs(self._spots - position) <= _STALL_RADIUS) & has_goal
        self._spots, self._since = self._spots[near], self._since[near]
        if not has_goal:
            self._times, self._path = [], []
            return
        self._times.append(time)
        self._path.append(position)
        first = len(self._path) - 1
        while first and abs(self._path[first - 1] - position) <= _STALL_RADIUS:
            first -= 1
        self._spots = np.append(self._spots, position)
        self._since = np.append(self._since, self._times[first])
        while abs(self._path[0] - position) > 2 * _STALL_RADIUS:  # no spot is near to both
            del self._path[0], self._times[0]
        self.longest = max(self.longest, time - float(self._since.min()))


class RunLog:
    def __init__(self, settings: MonitorSettings, world: World) -> None:
        self.settings, self.world = settings, world
        path = user_path(settings.world)
        self.world_text = _world_text(path) if path.is_file() else ""
        self.lap_seconds: list[float] = []
        self.contacts, self.strikes, self.min_clearance = 0, 0, math.inf
        self._values, self._movers = Spool(), Spool()
        self.stops, self._stalls = Stops(), Stalls()
        self._last = Decision(0.0, Status.IDLE, "")
        self._clearance = math.nan
        self._reached, self._progress_time = 0, 0.0

    def __len__(self) -> int:
        return len(self._values) // len(_COLUMNS)

    def add_step(self, decision: Decision, truth: Truth, compute_time: float = math.nan) -> None:
        """Record a control step, with what was true at its time."""
        pose, clearance = truth.pose, truth.clearance
        self.contacts, self.min_clearance = truth.contacts, truth.min_clearance
        self.strikes = getattr(truth, "strikes", 0)  # an older release's bag has none
        if not len(self) or decision.goal is None:
            self._progress_time = decision.time
        self._last, self._clearance = decision, clearance
        self.stops.add(decision)
        self._stalls.add(decision.time, complex(*pose[:2]), decision.goal is not None)
        self._values.extend((decision.time, *pose, *decision.command, decision.status))
        self._values.extend((decision.active, clearance, decision.epistemic[0]))
        self._values.extend((decision.aleatoric[0], decision.model_version))
        # The model is of the velocity as it is measured, before any smoothing.
        measured = decision.features[:3] if len(decision.features) > 2 else decision.velocity
        self._values.extend((*decision.nominal, *measured[::2], *decision.predicted[::2]))
        self._values.extend(map(math.hypot, decision.epistemic[::2], decision.aleatoric[::2]))
        self._values.extend((decision.deviation_factor, decision.miss_rate, compute_time))
        self._values.extend((decision.doubt, *self._stop(decision, pose), decision.gave_way_to))
        self._values.extend((decision.stopping_distance or math.nan,))
        if decision.movers and decision.pose and math.isfinite(sum(pose)):
            placed = Placement.between(decision.pose, pose)
            for number, x, y, vx, vy, *disc in decision.tracks:
                place = placed.points(complex(x, y))
                velocity = complex(vx, vy) * cmath.rect(1, placed.yaw)
                motion = place.real, place.imag, velocity.real, velocity.imag
                self._movers.extend((decision.time, number, *motion, *disc))

    def _stop(self, decision: Decision, pose: Pose) -> tuple[float, ...]:
        """It is moved from the controller's pose to the logged one, as the odometry drifts."""
        outline = stop_outline(decision, Footprint.of(self.settings))
        if not (outline and decision.pose and math.isfinite(sum(pose))):
            return _NO_STOP
        return *Placement.between(decision.pose, pose).pose(outline[:3]), *outline[3:]

    def note_progress(self, reached: int, lap_seconds: list[float]) -> None:
        if reached != self._reached:
            self._reached, self._progress_time = reached, self._last.time
        self.lap_seconds = list(lap_seconds)

    def columns(self) -> dict[str, Array]:
        table = self._values.read().reshape(-1, len(_COLUMNS))
        return dict(zip(_COLUMNS, table.T, strict=True))

    def movers(self) -> dict[str, Array]:
        """A row for each mover at each step."""
        return dict(zip(MOVERS, self._movers.read().reshape(-1, len(MOVERS)).T, strict=True))

    def ending(self) -> str:
        """Why the run is over: "laps", "steps" or "stalled"; "" while it is not."""
        settings = self.settings
        if 0 < settings.laps <= len(self.lap_seconds):
            return "laps"
        if 0 < settings.steps <= len(self):
            return "steps"
        aimless = self._last.time - self._progress_time > 10 * settings.give_up_after
        return "stalled" if aimless or self._stalls.longest > settings.give_up_after else ""

    def status_line(self) -> str:
        last, laps = self._last, self.settings.laps
        lap = (
            f"{min(len(self.lap_seconds) + 1, laps)}/{laps}" if laps else len(self.lap_seconds) + 1
        )
        clearance = f"{self._clearance:.2f} m" if math.isfinite(self._clearance) else "open"
        reason = f": {last.reason}" if last.reason else ""
        reason += f" | {last.warning}" if last.warning else ""
        return (
            f"{last.time:5.1f} s | lap {lap} | clearance {clearance} | model {last.model_version} "
            f"| stops in {last.stopping_distance:.2f} m | {last.status.name.lower()}{reason}"
        )

    def _outside(self, positions: Array, yaws: Array) -> Array:
        """Whether each pose lies outside the set that the controller's barriers describe."""
        settings, footprint = self.settings, Footprint.of(self.settings)
        if settings.barriers == "quadratic":
            barriers = QuadraticBarriers(self.world, footprint.centred_size, settings.lookahead)
            return barriers(positions, yaws)[0].min(axis=0, initial=np.inf) < 0
        distance = SignedDistance(self.world.obstacles)
        return footprint.clearance(distance, positions, yaws) < settings.margin

    def summary(self) -> dict[str, Any]:
        columns, last = self.columns(), self._last
        ends = np.flatnonzero(columns["active"][:-1]) + 1
        exits = self._outside((columns["x"] + 1j * columns["y"])[ends], columns["yaw"][ends])
        versions = columns["model_version"]
        return {
            "format_version": _FORMAT_VERSION,
            "ended_by": self.ending() or "interrupt",
            "last_reason": last.reason,
            "laps": len(self.lap_seconds),
            "steps": len(self),
            "lap_seconds": [round(seconds, 3) for seconds in self.lap_seconds],
            "contacts": self.contacts,
            "strikes": self.strikes,
            "gave_way_steps": int(np.sum(columns["gave_way_to"] >= 0)),
            "movers_checked": last.movers_checked,
            "movers_missed": last.movers_missed,
            "min_clearance": self.min_clearance if math.isfinite(self.min_clearance) else None,
            "active_steps": int(columns["active"].sum()),
            "relaxed_steps": int(np.sum(columns["status"] == Status.RELAXED)),
            "recovery_steps": int(np.sum(columns["status"] == Status.RECOVERING)),
            "stopped_steps": sum(stop.steps for stop in self.stops),
            "tight_constraints": last.checked,
            "miss_rate": last.missed / max(last.checked, 1),
            "exit_rate": int(exits.sum()) / max(len(ends), 1),
            "missed_constraints": last.missed,
            "exits": int(exits.sum()),
            "longest_stall_seconds": round(self._stalls.longest, 3),
            "model_versions": int(np.count_nonzero(np.diff(versions, prepend=0)[versions > 0])),
        }
