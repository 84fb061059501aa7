"""`dadee study maps`: a small robot crosses a map between random places."""

import argparse
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from dadee_core.errors import SettingsError
from dadee_core.maps import load_map
from dadee_lab._studies.files import write_study
from dadee_lab._studies.jobs import chosen_seeds, run_jobs, study_folder
from dadee_lab._studies.maps_trial import MapTrial, Places, run_map_trial
from dadee_lab._studies.runs import Run
from dadee_tools._commands.output import as_text, say
from dadee_tools._launch.config import parse_assignment
from dadee_tools._reports.html import Cell, Section
from dadee_tools._reports.plot import as_png, draw_obstacles

_PAIRS = 10
_OWN = {"world", "mode", "use_scan", "localization", "seed", "grid", "places", "boxes"}
_COLUMNS = {
    "seed": "Seed",
    "last_reason": "End",
    "contacts": "Contacts",
    "seconds": "Time (s)",
    "distance": "Driven (m)",
    "min_clearance": "Least clearance (m)",
    "first_route_seconds": "First route (s)",
    "slowest_step_ms": "Slowest step (ms)",
}
_READING = (
    "Each seed is a pair of places, and a set of boxes that the map lacks. Whatever the map does "
    "not show free is solid. The slowest step is wall time, and all other times are simulated."
)


def _draw_paths(trials: Sequence[MapTrial], runs: Sequence[Run]) -> bytes:
    figure = Figure(figsize=(11, 11), layout="constrained")
    draw_obstacles(axes := figure.subplots(), trials[0].told)
    for trial, run in zip(trials, runs, strict=True):
        (line,) = axes.plot(*np.transpose(run["path"]), lw=1.2, label=f"seed {run['seed']}")
        axes.plot(*trial.told.checkpoints[0], "*", ms=10, color=line.get_color())
    axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5, frameon=False)
    return as_png(figure)


def study_maps(options: argparse.Namespace) -> int:
    overrides, seeds = dict(map(parse_assignment, options.set)), chosen_seeds(options, _PAIRS)
    for name in overrides.keys() & _OWN:
        raise SettingsError(f"the study sets '{name}' itself; leave it out of --set")
    places = Places(grid := load_map(options.data))
    trials = [MapTrial.of(grid, places, seed, options.boxes, **overrides) for seed in seeds]
    results = run_jobs(run_map_trial, trials, options, folder := study_folder(options), "runs")
    runs = [{"seed": seed} | result for seed, result in zip(seeds, results, strict=True)]
    texts = [[str(run[key]) for key in _COLUMNS] for run in runs]
    say(as_text(header := list(_COLUMNS.values()), texts, 2))
    totals = ("arrived", "contacts", "distance")
    table = [{"runs": len(runs)} | {key: round(sum(run[key] for run in runs)) for key in totals}]
    page = [
        Section("", [_READING], header, [list(map(Cell, line)) for line in texts]),
        Section("Paths", ["True paths, each to its star."], picture=_draw_paths(trials, runs)),
    ]
    lines = [{key: value for key, value in run.items() if key != "path"} for run in runs]
    summary = {"quick": options.quick, "seeds": seeds, "boxes": options.boxes, "set": overrides}
    write_study(folder, "maps", table, lines, summary | {"cells": table}, page)
    return 0
