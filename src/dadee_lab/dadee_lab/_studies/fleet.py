"""`dadee study fleet`: random robots, each in a hall with a hostile driver and in a tight aisle."""

import argparse
from dataclasses import asdict
from itertools import product
from typing import Any

from dadee_core.errors import SettingsError
from dadee_lab._robots.faulty_sensors import sensor_fault
from dadee_lab._robots.random_robot import TIME_STEP, odd_trait
from dadee_lab._studies.files import write_study
from dadee_lab._studies.filter import chosen_names
from dadee_lab._studies.fleet_report import APPROACH, HEADER, by_odometry, cells, pooled, sections
from dadee_lab._studies.fleet_trial import PLACES, ROWS, TOLD, FleetTrial, run_fleet_trial
from dadee_lab._studies.jobs import chosen_seeds, run_jobs, study_folder
from dadee_lab._studies.runs import Run
from dadee_tools._commands.output import as_text, say
from dadee_tools._launch.config import parse_assignment

_ROBOTS, _MINUTES = 200, 2.0
_QUICK_ROBOTS, _QUICK_MINUTES, _QUICK_ROWS = 3, 0.5, ["ours", "never_learning", "fixed_right"]
# Parameters that the study sets, and what to do instead.
_OWN = {
    "seed": "use --seed",
    **dict.fromkeys(("estimator", "dynamics"), "use --rows"),
    **dict.fromkeys((*TOLD, "world", "mode", "use_scan"), "leave it out"),
}


def _overrides(assignments: list[str]) -> dict[str, Any]:
    overrides = dict(map(parse_assignment, assignments))
    for name in overrides.keys() & _OWN:
        raise SettingsError(f"the study sets '{name}' itself; {_OWN[name]}")
    return overrides


def _line(trial: FleetTrial, run: Run) -> dict[str, Any]:
    """For runs.csv. A trait of several numbers gets a column for each."""
    line = {key: value for key, value in run.items() if key != "path"}
    line["contact_times"] = " ".join(map(str, run["contact_times"]))
    for name, value in asdict(trial.traits).items():
        if isinstance(value, tuple):
            line |= {f"{name}_{index}": part for index, part in enumerate(value)}
        else:
            line[name] = value
    return line


def study_fleet(options: argparse.Namespace) -> int:
    options.seeds = options.seeds or (_QUICK_ROBOTS if options.quick else _ROBOTS)
    seeds = chosen_seeds(options, _ROBOTS)
    minutes = options.minutes or (_QUICK_MINUTES if options.quick else _MINUTES)
    rows = chosen_names(options.rows or (_QUICK_ROWS if options.quick else []), ROWS, "--rows")
    places, overrides = chosen_names(options.places, PLACES, "--places"), _overrides(options.set)
    for name in overrides.keys() & {"row", "place", "seconds"}:
        raise SettingsError(f"there is no parameter '{name}'; see --rows, --places and --minutes")
    keys = list(product(rows, places, seeds))
    trials = [
        FleetTrial.of(seed, row, place, 60 * minutes, **overrides) for row, place, seed in keys
    ]
    if (rate := trials[0].config.controller.rate) > 1 / TIME_STEP:
        raise SettingsError(f"'rate' is {rate:g} Hz, but these robots step at {1 / TIME_STEP:g} Hz")
    folder = study_folder(options)
    results = run_jobs(run_fleet_trial, trials, options, folder, "runs")
    runs = [
        {"row": row, "place": place, "seed": seed, "odd_trait": odd_trait(seed)}
        | {"sensor_fault": sensor_fault(seed) * (row == "faulty_sensors")}
        | result
        for (row, place, seed), result in zip(keys, results, strict=True)
    ]
    of_row = {row: [run for run in runs if run["row"] == row] for row in rows}
    control = of_row.get("true_odometry", [])
    table = [{"row": row} | pooled(of_row[row], control) for row in rows]
    kinds = by_odometry(of_row.get("ours", []), control)
    for row, place in product(rows, places):
        if hit := [
            r["seed"] for r in runs if (r["row"], r["place"]) == (row, place) and r["contacts"]
        ]:
            say(f"Contact: {row} in the {place}, on seeds {', '.join(map(str, hit))}.")
    say(as_text(HEADER, [[cell.text for cell in cells(figures)] for figures in table + kinds]))
    if "approach" in rows:
        say(APPROACH)
    summary = {"quick": options.quick, "seeds": seeds, "minutes": minutes, "set": overrides}
    lines, page = list(map(_line, trials, runs)), sections(table, kinds, trials, runs)
    summary |= {"cells": table, "by_odometry": kinds}
    write_study(folder, "fleet", table, lines, summary, page)
    return 0
