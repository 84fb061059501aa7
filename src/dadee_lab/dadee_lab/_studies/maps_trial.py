"""A small robot that crosses a map, between two random places that a way joins."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from cbf_controller.decision import Status
from dadee_core._base.types import Array
from dadee_core.errors import WorldError
from dadee_core.maps import OccupancyMap, is_free
from dadee_core.world import World
from dadee_lab._lockstep.loop import Lockstep
from dadee_lab._robots.random_hall import rectangle
from dadee_lab._robots.random_robot import TIME_STEP
from dadee_lab._robots.traits import Traits
from dadee_tools._launch.config import Config, load_config

SMALL = Traits(
    time_step=TIME_STEP,
    footprint=(0.3, 0.28),
    max_speed=0.8,
    gains=(1.0, 0.9),
    delay=0.1,
    scan_pose=(0.0, 0.0, 0.0),
    scan_beams=360,
    mast=(0.0, 0.0, 0.0),
    localization_noise=(0.01, 0.005),
)
_TOLD = ("footprint", "max_speed", "max_turn_rate", "max_acceleration", "max_turn_acceleration")
_WAY, _PLACE, _BOX_ROOM = 0.3, 0.5, 0.9  # m from any wall: along a way, at its ends, and at a box
_BOX, _BOXES_APART = 0.4, 2.5  # m
_SLOWEST = 0.05  # m/s along the map's diagonal, which sets a run's time limit


class Places:
    """The largest part of a map in which the robot can get about."""

    def __init__(self, grid: OccupancyMap) -> None:
        self._grid = grid
        free = np.pad(is_free(grid.cells), 1)
        room = ndimage.distance_transform_edt(free)[1:-1, 1:-1] - 0.5
        self._room = room * grid.resolution
        parts, _ = ndimage.label(self._room >= _WAY)
        self._room *= parts == np.bincount(parts.ravel(), parts.ravel() > 0).argmax()
        if not (self._room >= _PLACE).any():
            raise WorldError(f"the map has no free place that is {_PLACE} m from every wall")

    def drawn(self, random: np.random.Generator, room: float, count: int) -> Array:
        rows, columns = np.nonzero(self._room >= room)
        chosen = random.integers(len(rows), size=count) if len(rows) else rows
        return np.asarray(self._grid.to_world(columns[chosen] + 0.5 + 1j * (rows[chosen] + 0.5)))


class MapTrial(NamedTuple):
    config: Config
    world: World  # as it is: whatever the map does not show free is solid, and it has boxes
    told: World
    seconds: float

    @classmethod
    def of(
        cls, grid: OccupancyMap, places: Places, seed: int, boxes: int = 0, **overrides: Any
    ) -> "MapTrial":
        """From a cold start, with a lidar, odometry that drifts, and a localiser."""
        random = np.random.default_rng([seed, 18])
        start, goal = places.drawn(random, _PLACE, 2).tolist()
        pose = start.real, start.imag, random.uniform(-math.pi, math.pi)
        told, taken = World((), ((goal.real, goal.imag),), pose, map=grid), [start, goal]
        for place in places.drawn(random, _BOX_ROOM, 20 * boxes).tolist():
            if len(taken) < boxes + 2 and min(abs(place - p) for p in taken) > _BOXES_APART:
                taken.append(place)
        obstacles = (rectangle(f"box_{i}", p, (_BOX, _BOX)) for i, p in enumerate(taken[2:]))
        solid = replace(grid, cells=np.where(is_free(grid.cells), 0, 100).astype(np.int8))
        own = {name: getattr(SMALL, name) for name in _TOLD} | {"prior": "unicycle"}
        fixed = {"seed": seed, "localization": True, "use_scan": "always"}
        config = load_config(None, own | overrides | fixed)
        seconds = math.hypot(*grid.cells.shape) * grid.resolution / _SLOWEST
        return cls(config, replace(told, obstacles=tuple(obstacles), map=solid), told, seconds)

    def lockstep(self) -> Lockstep:
        return Lockstep(self.config, self.world, SMALL, told=self.told)


def run_map_trial(trial: MapTrial) -> dict[str, Any]:
    stack, path, slowest = trial.lockstep(), [], 0.0
    asked = routed = None
    for decision in stack:
        truth, slowest = stack.simulator.ground_truth(), max(slowest, stack.compute_time)
        path.append(truth.pose[:2])
        if asked is None and decision.pose:
            asked = decision.time
        if asked is not None and routed is None and len(stack.controller.route):
            routed = round(decision.time - asked, 2)
        ended = decision.status is Status.IDLE or decision.reason.startswith("no way")
        if ended or truth.time >= trial.seconds:
            break
    return {
        "arrived": decision.reason == "goal reached",
        "contacts": truth.contacts,
        "seconds": round(truth.time, 1),
        "distance": round(sum(map(math.dist, path, path[1:])), 1),
        "from_goal": round(math.dist(path[-1], trial.told.checkpoints[0]), 3),
        "min_clearance": round(truth.min_clearance, 3),
        "first_route_seconds": routed,
        "slowest_step_ms": round(1e3 * slowest, 1),
        "last_reason": decision.reason,
        "path": np.round(path[::3] + path[-1:], 2),
    }
