"""The report's sections. Each appears if the run holds what it needs."""

import argparse
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from cbf_controller.decision import Status
from dadee_core._base.terminal import printable
from dadee_core._storage.input import user_path
from dadee_tools._commands.output import make_folder, say, write_result, write_summary
from dadee_tools._reports import figures, movers
from dadee_tools._reports.html import Cell, Section, write_page
from dadee_tools._reports.sources import Run, load_run
from dadee_tools._reports.stops import by_reason, in_lines

_FACTS = {
    "steps": "Control steps",
    "laps": "Laps",
    "contacts": "Contacts",
    "strikes": "People struck while moving",
    "min_clearance": "Least clearance (m)",
    "longest_stall_seconds": "Longest stall (s)",
    "stopped_steps": "Steps at which it was stopped",
    "changed_steps": "Steps whose command was not the wish",
    "active_steps": "Steps at which safety changed the command",
    "tight_constraints": "Tight constraints",
    "miss_rate": "Share of them that fell short",
    "gave_way_steps": "Steps at which it gave way to a mover",
    "movers_checked": "Forecasts of movers held against their tracks",
    "movers_missed": "Those of them that the mover left",
    "model_versions": "Models used",
    "recomputed_steps": "Steps recomputed from their recorded inputs",
    "largest_recomputed_difference": "Largest difference from the recorded command",
}
_OF_FORECASTS = {
    "tight_constraints": "Forecasts held against what the robot did",
    "miss_rate": "Share of them that the robot overran",
}
_OF_MOVERS = ("strikes", "gave_way_steps", "movers_checked", "movers_missed")
_LISTED_STOPS = 6  # for each reason
_RANGES = "A range spans the members of the ensemble, so it narrows as they come to agree."
_STOP = (
    "The dashed outline is where the robot is forecast to come to rest, if told to stop after "
    "this command. The shaded box holds that place for every member, widened by c deviations."
)


def _shown(value: Any) -> Cell:
    return Cell(f"{value:.3g}" if isinstance(value, float) else str(value))


def _facts(run: Run) -> list[list[Cell]]:
    duration = [Cell("Duration (s)"), Cell(f"{np.ptp(run.columns['t']):.1f}")]
    has_company = movers.has_movers(run)
    known = (key for key in _FACTS if run.facts.get(key) is not None)
    known = (key for key in known if run.facts[key] or key not in _OF_MOVERS or has_company)
    labels = _FACTS | (_OF_FORECASTS if run.forecasts else {})
    return [duration, *([Cell(labels[key]), _shown(run.facts[key])] for key in known)]


def _statuses(run: Run) -> list[list[Cell]]:
    counts = {status: int(np.sum(run.columns["status"] == status)) for status in Status}
    return [
        [Cell(status.name.lower()), Cell(str(count)), Cell(f"{count / len(run.columns['t']):.1%}")]
        for status, count in counts.items()
        if count
    ]


def _stops(run: Run) -> Section:
    origin, rows = run.columns["t"][0], []
    for reason, stops in by_reason(run.stops).items():
        times = [
            f"{max(stop.start - origin, 0):.1f} to {max(stop.end - origin, 0):.1f}"
            for stop in stops[:_LISTED_STOPS]
        ]
        if len(stops) > len(times):
            times.append(f"and {len(stops) - len(times)} more")
        steps = sum(stop.steps for stop in stops)
        rows.append([Cell(reason), Cell(str(steps)), Cell(", ".join(times))])
    reading = "At these steps the command was zero, for a fault or for lack of a way to the goal."
    return Section("Stops", [reading], ("Reason", "Steps", "When (s)"), rows)


def _has_path(run: Run) -> bool:
    """A controller that was stopped throughout has recorded no pose."""
    return bool(np.isfinite(run.columns["x"]).any())


def _sections(run: Run, animation: bytes) -> Iterator[Section]:
    columns = run.columns
    yield Section("", run.notes, ("Figure", "Value"), _facts(run))
    if run.stops:
        yield _stops(run)
    if learnt := run.facts.get("learnt"):
        words = [
            f"{learnt}."[0].upper() + f"{learnt}."[1:],
            *[_RANGES] * ("brakes at" in str(learnt)),
        ]
        yield Section("What was learnt", words)
    if _has_path(run):
        yield Section("Path", picture=figures.path(run))
    if animation:
        yield Section("Animation", [_STOP] * figures.has_stops(run), picture=animation)
    if movers.has_movers(run):
        yield movers.section(run)
    if "clearance" in columns and np.isfinite(columns["clearance"]).any():
        yield Section("Clearance", picture=figures.clearance(run))
    yield Section("Commands", picture=figures.commands(run))
    if "status" not in columns:
        return
    if np.isfinite(figures.outcomes(run, "v")).all(axis=0).any():
        reading = "Each step's prediction for the next period, and what the odometry then gave."
        yield Section("Predictions", [reading], picture=figures.predictions(run))
        missed = "forecasts that were overrun" if run.forecasts else "constraints that fell short"
        reading = (
            "The curves are of the next period; one below the diagonal is overconfident. The miss "
            f"rate is the share of {missed}, and c moves to bring it to the risk asked for."
        )
        yield Section("Calibration", [reading], picture=figures.calibration(run))
    header = ("Status", "Steps", "Share")
    tried = run.forecasts and (columns["status"] == Status.BRAKING).any()
    meaning = ["Braking means that the brakes were tried for a moment, to learn them."] * bool(
        tried
    )
    yield Section("Interventions", meaning, header, _statuses(run), figures.interventions(run))
    yield Section("Timing", picture=figures.timing(run))
    if run.settings:
        values = {name: value for name, value in asdict(run.settings).items() if value != ""}
        yield Section("Controller's settings", [", ".join(f"{n}: {v}" for n, v in values.items())])


def report(options: argparse.Namespace) -> int:
    source = user_path(options.source)
    run = load_run(source, options.world, options.odom, options.cmd_vel)
    in_place = (source / "trajectory.csv").is_file()  # nothing is ever added to a bag
    out = user_path(options.out or (source if in_place else Path("runs", "report")))
    page = out if out.suffix.lower() == ".html" else out / "report.html"
    make_folder(page.parent)
    animation = figures.animation(run) if options.animate and _has_path(run) else b""
    write_page(page, f"Report on {run.name}", _sections(run, animation))
    if animation:
        write_result(page.with_suffix(".gif"), animation)
    if page != out and not (out / "trajectory.csv").exists():  # that has a summary of its own
        stops = [stop._asdict() for stop in run.stops]
        write_summary(out, {"format_version": 1} | run.facts | {"stops": stops})
    for line in in_lines(run.stops):
        say(line)
    if (difference := run.facts.get("largest_recomputed_difference")) is not None:
        count = run.facts["recomputed_steps"]
        say(f"Recomputed {count} steps: the commands differ by {difference:.2g} at most.")
    if run.not_recomputed:
        say(run.not_recomputed)
    if learnt := run.facts.get("learnt"):
        say(f"Learnt: {printable(str(learnt))}.")
    say(f"The report is {page}.")
    return 0
