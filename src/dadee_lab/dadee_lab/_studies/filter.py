"""`dadee study filter`: a hostile driver against filter mode, on two robots with either sense."""

import argparse
import os
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from dadee_core._ros.process import require_ros
from dadee_core._settings.declaration import declarations
from dadee_core._storage.input import suggest
from dadee_core.errors import DadeeError, SettingsError
from dadee_core.world import World
from dadee_lab._robots.traits import Traits
from dadee_lab._studies.files import write_study
from dadee_lab._studies.filter_trial import FilterTrial, run_filter_trial
from dadee_lab._studies.jobs import chosen_seeds, run_jobs, study_folder
from dadee_lab._studies.options import ROBOTS, SENSES
from dadee_lab._studies.runs import Pooled, Run, across, flattened, of_each, share, shown
from dadee_tools._commands.output import as_text, say
from dadee_tools._launch.config import parse_assignment
from dadee_tools._reports.html import Cell, Section
from dadee_tools._reports.plot import as_png, draw_obstacles

_MINUTES, _QUICK_MINUTES = 10.0, 1.0
_REAL_TIME_FACTOR = 2.0
_OWN_FLAGS = {"seed": "--seed", "world": "--world", "use_scan": "--senses", "mode": "dadee sim"}
# Each column's figure, heading and digits.
_COLUMNS = (
    ("contacts", "Contacts", 0),
    ("min_clearance", "Least clearance (m)", 3),
    ("distance", "Driven (m)", 0),
    ("top_speed", "Top speed (m/s)", 2),
    ("changed_share", "Changed", 3),
    ("open_steps", "Open steps", 0),
    ("open_unchanged_share", "Unchanged there", 4),
    ("longest_trapped_seconds", "Trapped (s)", 1),
    ("moved_standing_steps", "Moved standing", 0),
)
_HEADER = ("Robot", "Sense", *(heading for _, heading, _ in _COLUMNS))
_READING = (
    "Changed is the share of all steps whose command was not exactly the driver's. Open steps are "
    "those with a true clearance of over {}. Trapped is the longest that the driver tried to back "
    "or turn away before the robot had moved 0.1 m or turned 0.2 rad. Moved standing counts the "
    "steps that sent anything but zero for a wish of zero."
)


class Setting(NamedTuple):
    robot: str
    sense: str


def _pool(runs: Sequence[Run]) -> dict[str, Pooled | None]:
    totals = ("contacts", "distance", "steps", "open_steps", "standing_steps")
    return {
        **{key: across(of_each(runs, key), sum) for key in (*totals, "moved_standing_steps")},
        **{
            key: across(of_each(runs, key), max) for key in ("top_speed", "longest_trapped_seconds")
        },
        "min_clearance": across(of_each(runs, "min_clearance"), min),
        "changed_share": share(runs, "changed_steps", "steps"),
        "open_unchanged_share": share(runs, "open_unchanged_steps", "open_steps"),
    }


def _row(setting: Setting, runs: Sequence[Run]) -> list[Cell]:
    figures = _pool(runs)
    faults = {key for key in ("contacts", "moved_standing_steps") if any(run[key] for run in runs)}
    cells = (shown(figures[key], digits, alert=key in faults) for key, _, digits in _COLUMNS)
    return [*map(Cell, setting), *cells]


def _draw_paths(world: World, runs: dict[Setting, list[Run]]) -> bytes:
    columns = min(len(runs), 2)
    rows = -(-len(runs) // columns)
    figure = Figure(figsize=(6 * columns, 4.2 * rows), layout="constrained")
    for place, (setting, seeds) in enumerate(runs.items(), 1):
        axes = figure.add_subplot(rows, columns, place)
        draw_obstacles(axes, world)
        for run in seeds:
            axes.plot(*np.transpose(run["path"]), lw=0.6)
        axes.set(aspect="equal", title=", ".join(setting), xlabel="x (m)", ylabel="y (m)")
    return as_png(figure)


def chosen_names(names: list[str], known: tuple[str, ...], flag: str) -> Sequence[str]:
    for name in names:
        if name not in known:
            raise DadeeError(f"{flag} cannot be '{name}'; {suggest(name, known)}")
    return list(dict.fromkeys(names)) or known


def _traits(assignments: list[str]) -> Traits:
    values, known = dict(map(parse_assignment, assignments)), declarations(Traits)
    for name in values.keys() - known:
        raise SettingsError(f"the plain robot has no trait '{name}'; {suggest(name, known)}")
    return Traits(**values)


def _trials(
    options: argparse.Namespace, seeds: list[int], minutes: float
) -> Iterator[tuple[Setting, FilterTrial]]:
    traits, overrides = _traits(options.trait), dict(map(parse_assignment, options.set))
    for name in overrides.keys() & _OWN_FLAGS:
        raise SettingsError(f"the study sets '{name}' itself; use {_OWN_FLAGS[name]}")
    robots = chosen_names(options.robots, ROBOTS, "--robots")
    if options.ros:
        if "husky" in options.robots or options.scheduler:
            raise DadeeError("--ros drives the plain robot, on this machine; drop the other flag")
        robots = ["plain"]
        overrides.setdefault("real_time_factor", options.real_time_factor or _REAL_TIME_FACTOR)
    elif options.real_time_factor:
        raise DadeeError("--real-time-factor goes with --ros; lock-step runs as fast as it can")
    for robot in robots:
        for sense in chosen_names(options.senses, SENSES, "--senses"):
            for seed in seeds:
                values = overrides | {"world": options.world, "seed": seed}
                body = traits if robot == "plain" else None
                trial = FilterTrial.of(body, sense, 60 * minutes, **values)
                yield Setting(robot, sense), trial._replace(over_ros=options.ros)


def _run(trial: FilterTrial) -> Run:
    if not trial.over_ros:
        return run_filter_trial(trial)
    require_ros()
    from dadee_lab._studies.filter_over_ros import run_over_ros

    return run_over_ros(trial)


def study_filter(options: argparse.Namespace) -> int:
    seeds = chosen_seeds(options, 5)
    minutes = options.minutes or (_QUICK_MINUTES if options.quick else _MINUTES)
    settings, trials = zip(*_trials(options, seeds, minutes), strict=True)
    folder = study_folder(options)
    if options.ros:  # a run is four processes, and those that are short of time answer late
        options.workers = options.workers or max(len(os.sched_getaffinity(0)) // 4, 1)
    results = run_jobs(_run, trials, options, folder, "runs")
    runs: dict[Setting, list[Run]] = {}
    each: list[dict[str, Any]] = []
    for setting, trial, run in zip(settings, trials, results, strict=True):
        runs.setdefault(setting, []).append(run)
        seed, times = trial.config.controller.seed, " ".join(map(str, run["contact_times"]))
        each.append(setting._asdict() | {"seed": seed} | run | {"contact_times": times})
        del each[-1]["path"]
        if run["contacts"]:
            say(f"Contact: {setting.robot} with the {setting.sense}, seed {seed}, at {times} s.")
    rows = [_row(*cell) for cell in runs.items()]
    say(as_text(_HEADER, [[cell.text for cell in row] for row in rows], left=2))
    table = [setting._asdict() | flattened(_pool(cell)) for setting, cell in runs.items()]
    opens = {f"{run['open_clearance']:.2f} m for the {run['robot']} robot": 0 for run in each}
    scope = (
        f"{minutes:g} simulated minutes a run, {'on ROS 2' if options.ros else 'in lock-step'}, "
        f"from a cold start, on seeds {seeds[0]} to {seeds[-1]}. "
        "Figures are of all seeds together, with the range over the seeds below them."
    )
    sections = (
        Section("", [scope, _READING.format(" and ".join(opens))], _HEADER, rows),
        Section("True paths", picture=_draw_paths(trials[0].world, runs)),
    )
    summary = {"quick": options.quick, "ros": options.ros, "seeds": seeds, "minutes": minutes}
    write_study(folder, "filter", table, each, summary | {"cells": table}, sections)
    return 0
