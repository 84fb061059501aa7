"""A run's steps as columns, from its folder or from a bag."""

import json
import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from cbf_controller.decision import Status
from dadee_core._base.types import Array, Pose
from dadee_core._geometry.distance import SignedDistance
from dadee_core._geometry.footprint import Footprint
from dadee_core.errors import DadeeError, DataError
from dadee_core.model import DynamicsModel, load_model
from dadee_core.settings import ControllerSettings, MonitorSettings
from dadee_core.world import World, load_world
from dadee_tools._bags.bag import Bag, is_bag
from dadee_tools._bags.recorded_run import RecordedSetup, recorded_steps, recorded_words
from dadee_tools._launch.bundled import find_world
from dadee_tools._launch.config import load_config
from dadee_tools._logs.from_bag import read_bag_log
from dadee_tools._logs.tables.table import Table
from dadee_tools._reports.recomputed import Recomputed
from dadee_tools._reports.run_log import MOVERS, STOP, TRAJECTORY, RunLog, Seen
from dadee_tools._reports.stops import Stop

_MOST_ROWS = 20_000  # of a log that is not our own
_LONGEST_HEADER = len(",".join(MOVERS)) + 3  # bytes, with the end of its line


@dataclass
class Run:
    name: str
    columns: dict[str, Array]  # a log that is not our own has those of trajectory.csv alone
    world: World | None
    settings: ControllerSettings | None
    facts: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    not_recomputed: str = ""  # why, if some steps of a bag were not
    forecasts: bool = False  # whether the miss rate is of forecasts, and not of tight constraints
    movers: dict[str, Array] = field(default_factory=dict)  # the columns of movers.csv
    stops: list[Stop] = field(default_factory=list)


def _described(model: DynamicsModel, settings: ControllerSettings | None) -> str:
    settings = settings or ControllerSettings()
    return model.describe(settings.max_speed, settings.max_turn_rate)


def _scores_forecasts(settings: ControllerSettings | None) -> bool:
    """The paper's barriers count their tight constraints, where they alone decide."""
    if not settings or settings.barriers == "braking":
        return True
    return settings.guard or settings.mode == "filter" or settings.use_scan == "always"


def _columns(path: Path) -> dict[str, Array]:
    table = Table(path, ".")
    return {name: table.numbers(index) for index, name in enumerate(table.names)}


def _movers(folder: Path) -> dict[str, Array]:
    """None of a run in which nothing moved, or of an older release."""
    if not (path := folder / "movers.csv").is_file() or path.stat().st_size < _LONGEST_HEADER:
        return {}
    if not (columns := _columns(path)).keys() >= set(MOVERS):
        raise DataError(f"{path}: lacks columns of {', '.join(MOVERS)}")
    return columns


def _stop(entry: dict[str, Any]) -> Stop:
    return Stop(
        float(entry["start"]), float(entry["end"]), int(entry["steps"]), str(entry["reason"])
    )


def _from_folder(folder: Path) -> Run:
    path = next(
        folder / name for name in ("steps.csv", "trajectory.csv") if (folder / name).exists()
    )
    columns = _columns(path)
    if not set(TRAJECTORY) <= columns.keys():
        raise DataError(f"{path}: lacks columns of t, x, y, yaw, v_cmd and w_cmd")
    run = Run(folder.resolve().name, columns, None, None)
    try:
        run.facts = dict(json.loads((folder / "summary.json").read_bytes()))
        run.stops = list(map(_stop, run.facts.pop("stops", ())))
    except (OSError, ValueError, TypeError, KeyError):
        run.notes.append("Its summary.json cannot be read.")
    try:
        if (used := folder / "parameters_used.yaml").exists():
            run.settings = load_config(used, {}).controller
        if (kept := folder / "world_used.yaml").exists() or run.settings:
            run.world = load_world(
                run.settings.world if run.settings and not kept.exists() else kept
            )
    except DadeeError as fault:
        run.notes.append(f"Its settings or world cannot be read: {fault}")
    try:
        run.movers = _movers(folder)
    except DadeeError as fault:
        run.notes.append(f"Its movers cannot be read: {fault}")
    run.forecasts = STOP[0] in columns and _scores_forecasts(run.settings)
    if (folder / "model.npz").exists():
        try:
            run.facts["learnt"] = _described(load_model(folder / "model.npz"), run.settings)
        except DadeeError as fault:
            run.notes.append(f"Its model cannot be read: {fault}")
    return run


def _from_log(bag: Bag, odometry: str, commands: str) -> Run:
    log = read_bag_log(bag, odometry, commands).log
    poses = log.poses[np.isfinite(log.poses).all(axis=1)]
    if not len(poses):
        raise DataError(f"{bag.path}: has no odometry that is finite")
    poses = poses[:: len(poses) // _MOST_ROWS + 1]
    index = np.searchsorted(log.commands[:, 0], poses[:, 0], side="right") - 1
    sent = np.where(index[:, None] < 0, np.nan, log.commands[index, 1:])
    columns = dict(zip(TRAJECTORY, np.hstack([poses, sent]).T, strict=True))
    note = "The bag holds no steps of our controller, so only the path and the commands are shown."
    return Run(bag.path.resolve().name, columns, None, None, notes=[note, *log.notes])


def _from_bag(bag: Bag, odometry: str, commands: str) -> Run:
    setup = RecordedSetup.of(bag).controller()
    settings, world = setup or (None, None)
    own = settings or ControllerSettings()
    body = MonitorSettings(
        footprint=own.footprint,
        footprint_points=own.footprint_points,
        footprint_radius=own.footprint_radius,
    )
    log, recomputed, model, truth = RunLog(body, world or World()), Recomputed(setup), None, None
    pose: Pose = (math.nan, math.nan, math.nan)
    for decision, compute_time, model, truth, given in recorded_steps(bag):
        pose = decision.pose or pose  # a stop for a fault has none
        log.add_step(decision, truth or Seen(pose, decision.clearance), compute_time)
        recomputed.add(decision, model, given)
    if not len(log):
        return _from_log(bag, odometry, commands)
    summary = log.summary()
    facts = {key: summary[key] for key in ("steps", "stopped_steps", "active_steps")}
    facts |= {key: summary[key] for key in ("tight_constraints", "miss_rate")}
    facts |= {key: summary[key] for key in ("contacts", "strikes", "min_clearance") if truth}
    facts |= {key: summary[key] for key in ("gave_way_steps", "movers_checked", "movers_missed")}
    columns = log.columns()
    begun = np.argmax(columns["t"] > 0)  # the time is 0 until a simulator's clock is heard
    columns["t"][:begun] = columns["t"][begun]
    if settings and settings.mode == "filter":  # with no goal, nothing counts as a stall
        changed = [columns[f"{part}_cmd"] != columns[f"{part}_wish"] for part in "vw"]
        changed.append(columns["status"] == Status.STOPPED)
        facts["changed_steps"] = int(np.any(changed, axis=0).sum())
    else:
        facts["longest_stall_seconds"] = summary["longest_stall_seconds"]
    facts |= {"model_versions": summary["model_versions"]} | recomputed.facts
    facts["learnt"] = _described(model, settings) if model else recorded_words(bag)
    run = Run(bag.path.resolve().name, columns, world, settings, facts, movers=log.movers())
    run.stops, run.not_recomputed = log.stops, recomputed.note
    run.notes += filter(None, [recomputed.note])
    run.forecasts = not recomputed.earlier_rule and _scores_forecasts(settings)
    return run


def load_run(source: Path, world: str, odometry: str, commands: str) -> Run:
    if any((source / name).is_file() for name in ("steps.csv", "trajectory.csv")):
        run = _from_folder(source)
    elif is_bag(source):
        bag = Bag(source)
        run = _from_bag(bag, odometry, commands)
        run.notes += [f"Warning: {text}" for text in bag.warnings]
    else:
        raise DataError(f"{source}: is neither a run's folder nor a bag; check the path")
    if world:
        run.world = load_world(find_world(world))
    columns = run.columns
    if "clearance" not in columns and run.world and run.world.obstacles:
        footprint = Footprint.of(run.settings or ControllerSettings())
        if not run.settings:
            run.notes.append("The robot's outline is not known, so the clearance is a Husky's.")
        positions, distance = columns["x"] + 1j * columns["y"], SignedDistance(run.world.obstacles)
        columns["clearance"] = footprint.clearance(distance, positions, columns["yaw"])
    return run
