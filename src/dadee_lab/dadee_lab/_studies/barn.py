"""`dadee study barn`: the BARN challenge, or DynaBARN, in our own simulation."""

import argparse
from collections.abc import Iterator, Sequence
from itertools import product
from statistics import fmean, median
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from dadee_core._storage.input import user_path
from dadee_core.errors import SettingsError
from dadee_core.model import _starting_model
from dadee_lab._studies.barn_trial import ROWS, BarnTrial, learn_elsewhere, run_barn_trial
from dadee_lab._studies.barn_worlds import Course, read_courses
from dadee_lab._studies.files import write_study
from dadee_lab._studies.filter import chosen_names
from dadee_lab._studies.jobs import chosen_seeds, run_jobs, study_folder
from dadee_lab._studies.runs import Run
from dadee_tools._commands.output import as_text, say
from dadee_tools._launch.config import parse_assignment
from dadee_tools._reports.html import Cell, Section
from dadee_tools._reports.plot import as_png, draw_obstacles

_QUICK_WORLDS, _MOST_DRAWN, _COLUMNS = 3, 50, 10
_OWN = {"world", "mode", "use_scan", "seed", "model", "course", "row"}
_HEADER = (
    *("Row", "Successes", "Arrived", "Contacts", "Strikes", "Score", "Median time (s)"),
    "Least clearance (m)",
)
_READING = (
    "This is our own simulation, not the challenge's Gazebo, so the scores are not comparable to "
    "the digit. A success is to arrive in time without any touch, even by a mover that runs into "
    "the standing robot. A strike is a mover's touch while the robot moves. The best score is 0.5."
)
_COLOURS = dict(zip(ROWS, ("#00798c", "#ed9b40", "#8d6a9f"), strict=True))


def _pooled(row: str, runs: Sequence[Run]) -> dict[str, Any]:
    def over(pool: Any, key: str, some: Sequence[Run] = runs) -> float | None:
        values = [run[key] for run in some if run[key] is not None]
        return round(pool(values), 4) if values else None

    counts = {key: over(sum, key) for key in ("success", "arrived", "contacts", "strikes")}
    return {"row": row, "runs": len(runs), **counts} | {
        "score": over(fmean, "score"),
        "median_seconds": over(median, "seconds", [run for run in runs if run["arrived"]]),
        "min_clearance": over(min, "min_clearance"),
    }


def _cells(figures: dict[str, Any]) -> list[Cell]:
    numbers = (("score", 3), ("median_seconds", 1), ("min_clearance", 3))
    return [
        Cell(figures["row"]),
        *(Cell(f"{figures[key]} of {figures['runs']}") for key in ("success", "arrived")),
        *(Cell(str(figures[k]), mark="alert" * bool(figures[k])) for k in ("contacts", "strikes")),
        *(Cell("–" if figures[k] is None else f"{figures[k]:.{digits}f}") for k, digits in numbers),
    ]


def _draw_paths(courses: Sequence[Course], runs: Sequence[Run]) -> bytes:
    is_wide = bool(courses[0].world.walkers)
    columns = min(_COLUMNS // (1 + is_wide), len(courses))
    lines = -(-len(courses) // columns)
    size = max(1.4 * (1 + is_wide) * columns, 5), 3.2 * lines + 0.4
    figure, handles = Figure(figsize=size, layout="constrained"), {}
    for index, course in enumerate(courses, 1):
        axes = figure.add_subplot(lines, columns, index)
        draw_obstacles(axes, course.world, 0.4)
        for walker in course.world.walkers:
            axes.plot(*np.transpose(getattr(walker, "path", ())), lw=0.4, color="#cccccc")
        for run in reversed([run for run in runs if run["world"] == course.name]):
            colour, path = _COLOURS[run["row"]], np.transpose(run["path"])
            (handles[run["row"]],) = axes.plot(*path, lw=1.2, color=colour)
            if not run["success"]:
                axes.plot(*path[:, -1], "x", color=colour)
        axes.plot(*course.goal, "k*")
        axes.set_title(course.name, fontsize=9, parse_math=False)
        axes.set_aspect("equal")
        axes.set_axis_off()
    figure.legend(handles.values(), handles, loc="outside upper center", ncols=3, frameon=False)
    return as_png(figure)


def _sections(
    rows: list[list[Cell]], courses: Sequence[Course], runs: Sequence[Run]
) -> Iterator[Section]:
    yield Section("", [_READING], _HEADER, rows)
    first = [run for run in runs if run["seed"] == runs[0]["seed"]]
    text = "True paths on the first seed, to the star. A cross ends a run that failed."
    yield Section("Paths", [text], picture=_draw_paths(courses[:_MOST_DRAWN], first))


def study_barn(options: argparse.Namespace) -> int:
    courses = read_courses(user_path(options.data), options.worlds)
    courses = courses[:_QUICK_WORLDS] if options.quick else courses
    rows, seeds = chosen_names(options.rows, ROWS, "--rows"), chosen_seeds(options, 1)
    overrides = dict(map(parse_assignment, options.set))
    for name in overrides.keys() & _OWN:
        raise SettingsError(f"the study sets '{name}' itself; leave it out of --set")
    rate = BarnTrial.of(courses[0], **overrides).config.controller.rate
    folder, models = study_folder(options), dict.fromkeys(seeds, b"")
    for seed in seeds if "ours" in rows and not options.cold else ():
        if options.model:
            _starting_model(options.model, rate)
            file = user_path(options.model)
        else:
            learn_elsewhere(seed, overrides, file := folder / f"model_{seed}.npz")
        models[seed] = file.read_bytes()
    keys = list(product(rows, courses, seeds))
    trials = [BarnTrial.of(course, row, s, models[s], **overrides) for row, course, s in keys]
    results = run_jobs(run_barn_trial, trials, options, folder, "runs")
    runs = [
        {"row": row, "world": course.name, "seed": seed} | result
        for (row, course, seed), result in zip(keys, results, strict=True)
    ]
    table = [_pooled(row, [run for run in runs if run["row"] == row]) for row in rows]
    cells = list(map(_cells, table))
    for row in rows:
        if failed := [run["world"] for run in runs if run["row"] == row and not run["success"]]:
            say(f"No success: {row} in the worlds {', '.join(failed)}.")
    say(as_text(_HEADER, [[cell.text for cell in line] for line in cells]))
    summary = {"quick": options.quick, "seeds": seeds, "cold": options.cold, "set": overrides}
    lines = [{key: value for key, value in run.items() if key != "path"} for run in runs]
    page = _sections(cells, courses, runs)
    write_study(folder, "barn", table, lines, summary | {"cells": table}, page)
    return 0
