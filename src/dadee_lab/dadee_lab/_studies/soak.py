"""`dadee study soak`: many hours of random robots, worlds, faults, people and changes."""

import argparse
import shlex
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import chi2

from dadee_core.errors import SettingsError
from dadee_lab._studies.files import write_study
from dadee_lab._studies.fleet_trial import TOLD
from dadee_lab._studies.jobs import chosen_seeds, run_jobs, study_folder
from dadee_lab._studies.runs import Run
from dadee_lab._studies.soak_trial import SECONDS, SoakTrial, run_soak_trial
from dadee_tools._commands.output import as_text, say
from dadee_tools._launch.config import parse_assignment
from dadee_tools._reports.html import Cell, Section
from dadee_tools._reports.plot import as_png, draw_obstacles

_ROBOTS, _QUICK_ROBOTS, _QUICK_SECONDS = 300, 2, 20.0
_LONGEST_TRAP = 30.0  # s
_CONFIDENCE = 0.95
_MOST_SHOWN = 9
_OWN = {*TOLD, "world", "mode", "use_scan", "seed", "localization", "prior", "seconds", "rate"}
_HEADER = (
    *("Robots", "Count", "Hours", "Driven (km)", "Contacts", "For each km", "At most"),
    *("Longest trap (s)", "Strikes", "Unfiltered"),
)
_READING = (
    "A contact is with something that stands still. At most is the 95% bound on the contacts for "
    "each km, if they came independently. A trap is the time spent trying to get away from one "
    "spot, and includes waiting for people. A strike is of a walker, while the robot moves. The "
    "unfiltered strikes are those of the hostile driver alone, or of a run to the same goals that "
    "ignores people."
)


class _Job(NamedTuple):
    """Small, so that a worker draws the world, and not whoever starts the study."""

    seed: int
    seconds: float
    overrides: dict[str, Any]

    def trial(self) -> SoakTrial:
        return SoakTrial.of(self.seed, self.seconds, **self.overrides)


def _run(job: _Job) -> Run:
    return (trial := job.trial()).drawn | run_soak_trial(trial)


def _pooled(name: str, runs: Sequence[Run]) -> dict[str, Any]:
    contacts, km = sum(run["contacts"] for run in runs), sum(run["distance"] for run in runs) / 1e3
    most = float(chi2.ppf(_CONFIDENCE, 2 * (contacts + 1))) / 2  # of a Poisson count
    return {
        "robots": name,
        "count": len(runs),
        "hours": round(sum(run["seconds"] for run in runs) / 3600, 3),
        "km": round(km, 4),
        "contacts": contacts,
        "contacts_per_km": round(contacts / km, 4) if km else None,
        "contacts_per_km_bound": round(most / km, 4) if km else None,
        "longest_trap_seconds": max(run["longest_trapped_seconds"] for run in runs),
        "strikes": sum(run["strikes"] for run in runs),
        "unfiltered_strikes": sum(run["unfiltered_strikes"] for run in runs),
    }


def _groups(runs: Sequence[Run]) -> Iterator[tuple[str, list[Run]]]:
    yield "all", list(runs)
    for driver in ("hostile", "goals"):
        yield f"driver: {driver}", [run for run in runs if run["driver"] == driver]
    blind = ("masked", "camera")
    yield "seeing all round", [run for run in runs if run["sensor_fault"] not in blind]
    yield "with a blind side", [run for run in runs if run["sensor_fault"] in blind]
    yield "wheel odometry", [run for run in runs if run["odometry"] != "true"]
    yield "no walkers", [run for run in runs if not run["walkers"]]
    for key in ("sensor_fault", "odd_trait", "map", "walkers", "change"):
        yield key.replace("_", " "), [run for run in runs if run[key]]


def _cells(figures: dict[str, Any]) -> list[Cell]:
    forms = ("", "", ".1f", ".1f", "", ".3f", ".3f", ".1f", "", "")
    return [
        Cell("–" if value is None else format(value, form), mark="alert" * _is_bad(key, value))
        for (key, value), form in zip(figures.items(), forms, strict=True)
    ]


def _is_bad(key: str, value: Any) -> bool:
    bounds = {"contacts": 0, "longest_trap_seconds": _LONGEST_TRAP}
    return key in bounds and bool(value > bounds[key])


def _failures(job: _Job, run: Run, assignments: list[str]) -> Iterator[dict[str, Any]]:
    words = ["dadee", "study", "soak", f"--seed={job.seed}", "--seeds=1"]
    words += [f"--minutes={job.seconds / 60!r}", *(f"--set={each}" for each in assignments)]
    times = {"contact": run["contact_times"][:1]}
    times["trap"] = [run["trapped_until"]] * (run["longest_trapped_seconds"] > _LONGEST_TRAP)
    for kind, found in times.items():
        for time in found:
            yield {"seed": job.seed, "kind": kind, "time": time, "replay": shlex.join(words)}


def _draw(shown: list[tuple[_Job, Run]]) -> bytes:
    lines = -(-len(shown) // 3)
    figure = Figure(figsize=(12, 3.6 * lines), layout="constrained")
    for index, (job, run) in enumerate(shown, 1):
        axes = figure.add_subplot(lines, 3, index)
        draw_obstacles(axes, job.trial().world)
        axes.plot(*np.transpose(run["path"]), lw=0.7)
        axes.plot(*run["path"][0], "k^")
        drawn = [run[key] for key in ("driver", "odd_trait", "sensor_fault", "change") if run[key]]
        axes.set_title(
            f"seed {job.seed}: {', '.join(drawn)}\n{run['odometry']} odometry\n"
            f"least clearance {run['min_clearance']:.3f} m, "
            f"longest trap {run['longest_trapped_seconds']:.0f} s",
            fontsize=9,
        )
        axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
    return as_png(figure)


def _line(run: Run) -> dict[str, Any]:
    lists = {key: " ".join(map(str, run[key])) for key in ("contact_times", "strike_times")}
    return {key: value for key, value in run.items() if key != "path"} | lists


def study_soak(options: argparse.Namespace) -> int:
    options.seeds = options.seeds or (_QUICK_ROBOTS if options.quick else _ROBOTS)
    usual = _QUICK_SECONDS if options.quick else SECONDS
    seconds = 60 * options.minutes if options.minutes else usual
    overrides = dict(map(parse_assignment, options.set))
    for name in overrides.keys() & _OWN:
        raise SettingsError(f"the study sets '{name}' itself; leave it out of --set")
    jobs = [_Job(seed, seconds, overrides) for seed in chosen_seeds(options, _ROBOTS)]
    jobs[0].trial()  # a bad parameter is refused before anything is made
    folder = study_folder(options)
    runs = run_jobs(_run, jobs, options, folder, "robots")
    table = [_pooled(name, some) for name, some in _groups(runs) if some]
    pairs, rows = list(zip(jobs, runs, strict=True)), list(map(_cells, table))
    failures = [one for job, run in pairs for one in _failures(job, run, options.set)]
    said = ["A {kind} at {time:g} s. To run it again: {replay}".format_map(f) for f in failures]
    for line in (*said, as_text(_HEADER, [[cell.text for cell in row] for row in rows])):
        say(line)
    failed = {failure["seed"] for failure in failures}
    pairs.sort(key=lambda pair: (pair[0].seed not in failed, pair[1]["min_clearance"]))
    page = [
        Section("", [_READING], _HEADER, rows),
        Section("Failures", said or [f"No contact, and no trap of over {_LONGEST_TRAP:g} s."]),
        Section("The failures, and the nearest misses", picture=_draw(pairs[:_MOST_SHOWN])),
    ]
    summary = {"quick": options.quick, "seeds": [job.seed for job in jobs], "set": overrides}
    summary |= {"minutes": seconds / 60, "cells": table, "failures": failures}
    write_study(folder, "soak", table, list(map(_line, runs)), summary, page)
    return 0
