"""`dadee study replay`: how much of real drivers' commands the filter would have cut."""

import argparse
import hashlib
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from dadee_core._base.extras import require
from dadee_core._base.terminal import printable
from dadee_core._storage.input import user_path
from dadee_core.errors import DataError
from dadee_lab._drivers.approach import LABEL
from dadee_lab._replay.drive import Source, given_parameters
from dadee_lab._replay.picture import draw_cuts
from dadee_lab._replay.relations import relations_beside
from dadee_lab._replay.trial import Trial, run_trial
from dadee_lab._studies.files import write_study
from dadee_lab._studies.jobs import run_jobs, study_folder
from dadee_tools import _logs
from dadee_tools._bags.bag import is_bag
from dadee_tools._commands.output import as_text, say, set_aside, write_result
from dadee_tools._reports.html import Cell, Section

_ROWS = ("ours", "approach")
_ALL = "all together"
_HEADER = ("Log", "Filter", "Steps to move", "Changed", "Steps over 0.1 m/s", "Halved", "Movers")
_READING = (
    "Changed: of the steps that ask to move, those whose command is changed by over a tenth. "
    "Halved: of the steps that ask for over 0.1 m/s, those cut to under half of that speed. "
    "Movers: the share of all steps in which the filter follows something that moves. "
    f"The row approach is {LABEL}, with our margin."
)
_MOTION_HEADER = (
    *("Log", "Relations", "Heading (°)", "by odometry", "Position (m)", "by odometry"),
    *("Holds: forward", "lateral", "yaw"),
)
_MOTION_READING = (
    "The median errors of the measured motion and of the raw odometry, between scans about 1 s "
    "apart. Holds: the share of the errors that lie within two of the stated deviations."
)


def _fingerprint(source: Source) -> str:
    """Of the log's files, and of the code that reads and plays them."""
    path = Path(source.path)
    folder = path.parent if path.name == "metadata.yaml" else path
    files = sorted(folder.iterdir()) if folder.is_dir() else [path]
    files += [Path(source.relations)] if source.relations else []
    for code in (__file__, _logs.__file__):
        files += sorted(Path(code).parent.glob("*.py"))
    facts = [(file.stat().st_size, file.stat().st_mtime_ns) for file in files if file.exists()]
    return hashlib.sha256(repr(facts).encode()).hexdigest()


def _sources(options: argparse.Namespace) -> list[Source]:
    paths, sources = list(dict.fromkeys(map(user_path, options.logs))), []
    for path in paths:
        if not path.exists():
            raise DataError(f"{path}: there is no such log; check the path")
        if path.is_dir() and not is_bag(path):
            raise DataError(f"{path}: holds no bag; name each CARMEN log itself")
    if options.relations and (len(paths) > 1 or is_bag(paths[0])):
        raise DataError("--relations is for one CARMEN log; for several, put each beside its log")
    for path in paths:
        beside = None if is_bag(path) else relations_beside(path)
        relations = str(user_path(options.relations) if options.relations else beside or "")
        sources.append(Source(str(path), relations, options.odom, options.cmd_vel, options.scan))
    return sources


def _names(sources: list[Source]) -> list[str]:
    """The last part of each path, unless two would be alike."""
    names = [Path(source.path).resolve().name for source in sources]
    return names if len(set(names)) == len(names) else [source.path for source in sources]


def _share(part: float, whole: int) -> float | None:
    return round(part / whole, 4) if whole else None


def _percent(share: float | None) -> str:
    return "–" if share is None else f"{share:.1%}"


def _figures(name: str, row: str, results: Sequence[dict[str, Any]]) -> dict[str, Any]:
    tallies = [result["tallies"][row] for result in results]
    steps, moving, fast, movers = (
        sum(tally[key] for tally in tallies) for key in ("steps", "moving", "fast", "with_movers")
    )
    changed, halved = (
        sum(sum(tally[key].values()) for tally in tallies) for key in ("changed", "halved")
    )
    return {
        "log": name,
        "row": row,
        "steps": steps,
        "steps_to_move": moving,
        "changed": _share(changed, moving),
        "fast_steps": fast,
        "halved": _share(halved, fast),
        "movers": _share(movers, steps) if row == "ours" else None,
    }


def _line(one: dict[str, Any]) -> list[str]:
    return [
        *(one["log"], one["row"], str(one["steps_to_move"]), _percent(one["changed"])),
        *(str(one["fast_steps"]), _percent(one["halved"]), _percent(one["movers"])),
    ]


def _motion_line(name: str, motion: dict[str, Any]) -> list[str]:
    both = motion["measured"], motion["odometry"]
    return [
        *(name, str(motion["relations"])),
        *(f"{one['heading_degrees']:.2f}" for one in both),
        *(f"{one['position']:.4f}" for one in both),
        *map(_percent, motion["within_two_deviations"]),
    ]


def _reasons(tally: dict[str, Any]) -> list[dict[str, Any]]:
    """The commonest first."""
    changed, halved = Counter(tally["changed"]), Counter(tally["halved"])
    return [
        {
            "reason": reason,
            "changed": _share(changed[reason], tally["moving"]),
            "halved": _share(halved[reason], tally["fast"]),
        }
        for reason, _ in (changed + halved).most_common()
    ]


def _section(
    title: str, paragraphs: list[str], header: Sequence[str], lines: list[list[str]], left: int = 1
) -> Section:
    """It is also said on the terminal."""
    plain = [list(map(printable, line)) for line in lines]
    table = [as_text(header, plain, left)] if lines else []
    say("\n".join([*map(printable, filter(None, (title, *paragraphs))), *table]) + "\n")
    return Section(title, paragraphs, header, [list(map(Cell, line)) for line in lines])


def _log_sections(results: dict[str, dict[str, Any]], folder: Path) -> Iterator[Section]:
    for number, (name, result) in enumerate(results.items(), 1):
        facts = [" ".join(result["notes"]), f"Learnt: {result['learnt']}."]
        facts += [f"Odometry: {result['odometry']}."] if result["odometry"] else []
        lines = [
            [one["reason"], _percent(one["changed"]), _percent(one["halved"])]
            for one in _reasons(result["tallies"]["ours"])
        ]
        file = set_aside(folder / f"cuts_{number}.png")  # also if this log has no cuts to draw
        if picture := draw_cuts(result):
            write_result(file, picture)
        section = _section(name, facts, ("Reason", "Changed", "Halved"), lines)
        yield section._replace(picture=picture)


def _details(result: dict[str, Any]) -> dict[str, Any]:
    """A log's part of summary.json."""
    cuts = [
        {
            "start": round(cut["start"], 3),
            "seconds": cut["seconds"],
            "reason": cut["view"]["reason"],
        }
        for cut in result["cuts"]
    ]
    kept = {key: result[key] for key in ("odometry", "learnt", "motion", "parameters", "notes")}
    return {"reasons": _reasons(result["tallies"]["ours"]), "longest_cuts": cuts} | kept


def study_replay(options: argparse.Namespace) -> int:
    require("the learner", "torch")
    given, sources = given_parameters(options.robot, options.set), _sources(options)
    trials = [Trial(source, given, options.span, _fingerprint(source)) for source in sources]
    folder = study_folder(options)
    finished = run_jobs(run_trial, trials, options, folder, "logs")
    results = dict(zip(_names(sources), finished, strict=True))

    table = [_figures(name, row, [one]) for name, one in results.items() for row in _ROWS]
    table += [_figures(_ALL, row, finished) for row in _ROWS if len(results) > 1]
    logs = list(_log_sections(results, folder))
    sections = [_section("", [_READING], _HEADER, list(map(_line, table)), left=2)]
    if lines := [
        _motion_line(name, one["motion"]) for name, one in results.items() if one["motion"]
    ]:
        sections.append(_section("Motion", [_MOTION_READING], _MOTION_HEADER, lines))

    runs = [
        {"log": name, "row": row} | one
        for name, result in results.items()
        for row in _ROWS
        for one in _reasons(result["tallies"][row])
    ]
    span = [time if math.isfinite(time) else None for time in options.span]
    details = {name: _details(result) for name, result in results.items()}
    summary = {"span": span, "approach": LABEL, "cells": table, "logs": details}
    write_study(folder, "replay", table, runs, summary, [*sections, *logs])
    return 0
