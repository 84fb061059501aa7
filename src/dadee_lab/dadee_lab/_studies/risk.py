"""`dadee study risk`: the paper's Table II and Figure 3, for its controller and for ours."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from dadee_core.settings import _DECLARED
from dadee_lab._studies.driving import DrivingStudy
from dadee_lab._studies.labels import CONTROLLERS, LABELS
from dadee_lab._studies.printed import TABLE_II, TABLE_II_BASELINE
from dadee_lab._studies.risk_plots import BAND, draw_miss_rates, draw_paths
from dadee_lab._studies.runs import pool, progress_cells, shown
from dadee_tools._reports.html import Cell, Section

_ESTIMATORS = ("dadee", "baseline", "mc_dropout", "anchored", "deup")
_CONFIDENCES = (0.5, 0.6, 0.7, 0.8, 0.9, 0.95)
_HEADER = (
    *("Estimator", "Confidence", "Exit rate", "Miss rate", "Active steps", "Share relaxed"),
    *("Contacts", "Laps", "Lap time (s)"),
)


class Setting(NamedTuple):
    preset: str
    estimator: str
    confidence: float


def _settings(options: argparse.Namespace) -> Iterator[Setting]:
    estimators = options.estimators or _ESTIMATORS[: 2 if options.quick else None]
    usual = (0.5, 0.9) if options.quick else _CONFIDENCES
    for preset in options.presets or ("default", "paper"):
        for estimator in estimators:
            _DECLARED["estimator"].check("estimator", estimator)
            ours = (preset, estimator) == ("default", "dadee") and not options.quick
            confidences = sorted(options.confidences or (*usual, *[0.99] * ours))
            # At 0.5, c is 0 even before the first model.
            for confidence in [0.5] if estimator == "baseline" else confidences:
                yield Setting(preset, estimator, confidence)


def _row(study: DrivingStudy, setting: Setting, in_papers_world: bool) -> list[Cell]:
    figures, risk = pool(study.runs[setting]), 1 - setting.confidence
    baseline = setting.estimator == "baseline"
    printed = TABLE_II.get(setting.estimator, {}).get(setting.confidence)
    printed = TABLE_II_BASELINE if baseline else printed
    misses = figures["miss_rate"]
    off = misses is not None and not baseline and abs(misses.value - risk) > BAND * risk
    return [
        Cell(LABELS[setting.estimator]),
        Cell("c = 0" if baseline else f"{setting.confidence:g}"),
        shown(figures["exit_rate"], 4, f"{printed:.3f}" if printed and in_papers_world else ""),
        shown(misses, 3, alert=off),
        shown(figures["active_steps"], 0),
        shown(figures["relaxed_share"], 2),
        *progress_cells(study.runs[setting], study.laps),
    ]


def _sections(
    study: DrivingStudy, rows: dict[Setting, list[Cell]], world: str
) -> Iterator[Section]:
    reading = (
        "The exit rate is the share of active steps that end outside the controller's own safe "
        "set. The miss rate should be 1 − confidence, and is shaded if it is off by over a fifth. "
        "With our defaults it is the share of 1 s forecasts that the robot overran, and at a "
        "relaxed step no command passed the rule. With the paper's controller it is the share of "
        "tight constraints that fell short; relaxed constraints are not in it."
    )
    yield Section("", [f"Scenario tight, in the world '{world}'. {study.setting}", reading])
    for preset in dict.fromkeys(setting.preset for setting in rows):
        own = [row for setting, row in rows.items() if setting.preset == preset]
        title, remark = CONTROLLERS[preset]
        yield Section(f"Table II: {title}", [remark], _HEADER, own)
    yield Section(
        "Miss rate against the risk asked for",
        ["Bars span the seeds. The band is within a fifth of the risk."],
        picture=draw_miss_rates(study.runs),
    )
    yield Section(
        "Figure 3: paths",
        [f"Seed {study.seeds[0]}, at the confidence nearest to 0.95."],
        picture=draw_paths(study.runs, next(iter(study.trials.values())).world),
    )


def study_risk(options: argparse.Namespace) -> int:
    study = DrivingStudy(options, seeds=3, laps=20)
    common = {"scenario": "tight", "world": options.world or "couch"}
    folder = study.run({setting: setting._asdict() | common for setting in _settings(options)})
    rows = {s: _row(study, s, common["world"] == "couch") for s in study.runs}
    whole = [[Cell(setting.preset), *row] for setting, row in rows.items()]
    sections = _sections(study, rows, Path(common["world"]).stem)
    return study.conclude(folder, ("Preset", *_HEADER), whole, sections)
