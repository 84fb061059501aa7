"""`dadee study crowd`: a driver who ignores people crosses recorded crowds."""

import argparse
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import Any

from dadee_core._storage.input import user_path
from dadee_core.errors import DadeeError, SettingsError
from dadee_lab._studies.crowd_trial import BODIES, ROBOTS, ROWS, CrowdTrial, run_crowd_trial
from dadee_lab._studies.files import write_study
from dadee_lab._studies.filter import chosen_names
from dadee_lab._studies.fleet_trial import TOLD
from dadee_lab._studies.jobs import chosen_seeds, run_jobs, study_folder
from dadee_lab._studies.runs import Run
from dadee_tools._commands.output import as_text, say
from dadee_tools._launch.config import parse_assignment
from dadee_tools._reports.html import Cell, Section

_SEEDS, _QUICK_SECONDS = 3, 30.0
_KEYS = ("crowd", "body", "robot", "row")
_OWN = {*TOLD, "world", "mode", "use_scan", "seed", "table", "row", "body", "robot", "span"}
_HEADER = (
    *("Crowd", "Body", "Robot", "Row", "Strikes", "Fastest strike (m/s)", "Touches"),
    *("Driven (m)", "Share of unfiltered", "Miss rate", "True miss rate"),
)
_READING = (
    "A strike is a touch while that part of the robot moves towards the person at over 0.1 m/s, "
    "of someone who has been there for 1.5 s. "
    "Touches also count people who walk into the standing robot: they do not react to it. "
    "Each seed is another line across the crowd, and the figures are sums over the seeds. "
    "The miss rate is that of the 1 s forecasts of tracks, as the robot scores them. The true one "
    "is the share of tracked people whose real body was not all within the forecast disc."
)


def _tables(data: Path) -> dict[str, Path]:
    files = [data] if data.is_file() else sorted(data.glob("*.[cC][sS][vV]"))
    if not files:
        raise DadeeError(f"{data}: is not a folder with CSV tables of t,id,x,y; check --data")
    return {file.stem: file for file in files}


def _pooled(runs: Sequence[Run], key: tuple[str, ...]) -> dict[str, Any]:
    def of_row(row: str) -> list[Run]:
        return [run for run in runs if tuple(map(run.get, _KEYS)) == (*key[:-1], row)]

    def rate(misses: str, checks: str) -> float | None:
        checked = sum(run[checks] for run in own)
        return round(sum(run[misses] for run in own) / checked, 4) if checked else None

    own, free = of_row(key[-1]), sum(run["distance"] for run in of_row("unfiltered"))
    distance = round(sum(run["distance"] for run in own), 3)
    return dict(zip(_KEYS, key, strict=True)) | {
        "strikes": sum(run["strikes"] for run in own),
        "fastest_strike": max(run["fastest_strike"] for run in own),
        "touches": sum(run["touches"] for run in own),
        "distance": distance,
        "share": round(distance / free, 4) if free else None,
        "miss_rate": rate("missed", "checked"),
        "true_miss_rate": rate("truly_missed", "truly_checked"),
    }


def _cells(figures: dict[str, Any]) -> list[Cell]:
    strikes, share = figures["strikes"], figures["share"]
    rates = figures["miss_rate"], figures["true_miss_rate"]
    return [
        *(Cell(figures[key]) for key in _KEYS),
        Cell(str(strikes), mark="alert" if strikes else ""),
        Cell(f"{figures['fastest_strike']:.2f}" if strikes else "–"),
        Cell(str(figures["touches"])),
        Cell(f"{figures['distance']:.0f}"),
        Cell("–" if share is None else f"{share:.2f}"),
        *(Cell("–" if rate is None else f"{rate:.3f}") for rate in rates),
    ]


def study_crowd(options: argparse.Namespace) -> int:
    tables, span = _tables(user_path(options.data)), tuple(options.span)
    if len(span) != 2 or not 0 <= span[0] < span[1] <= 1:
        raise SettingsError("--span must be two rising shares from 0 to 1, as in 0,0.5")
    overrides, seeds = dict(map(parse_assignment, options.set)), chosen_seeds(options, _SEEDS)
    for name in overrides.keys() & _OWN:
        raise SettingsError(f"the study sets '{name}' itself; leave it out of --set")
    cases = list(
        product(
            chosen_names(options.crowds, tuple(tables), "--crowds"),
            chosen_names(options.bodies, BODIES, "--bodies"),
            chosen_names(options.robots, tuple(ROBOTS), "--robots"),
            chosen_names(options.rows, ROWS, "--rows"),
        )
    )
    trials = [
        CrowdTrial.of(tables[crowd], row, body, robot, seed, span, **overrides)
        for (crowd, body, robot, row), seed in product(cases, seeds)
    ]
    if options.quick:
        trials = [trial._replace(seconds=min(trial.seconds, _QUICK_SECONDS)) for trial in trials]
    folder = study_folder(options)
    results = run_jobs(run_crowd_trial, trials, options, folder, "runs")
    runs = [
        dict(zip(_KEYS, case, strict=True)) | {"seed": seed} | result
        for (case, seed), result in zip(product(cases, seeds), results, strict=True)
    ]
    table = [_pooled(runs, case) for case in cases]
    rows = list(map(_cells, table))
    say(as_text(_HEADER, [[cell.text for cell in row] for row in rows], len(_KEYS)))
    summary = {"quick": options.quick, "seeds": seeds, "span": span, "set": overrides}
    page = [Section("", [_READING], _HEADER, rows)]
    write_study(folder, "crowd", table, runs, summary | {"cells": table}, page)
    return 0
