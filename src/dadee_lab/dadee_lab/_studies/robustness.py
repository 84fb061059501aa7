"""`dadee study robustness`: the scenarios, for our controller, the paper's and a CBF-QP."""

import argparse
from collections.abc import Iterator
from typing import Any, NamedTuple

from dadee_lab._studies.driving import DrivingStudy
from dadee_lab._studies.labels import CONTROLLERS
from dadee_lab._studies.runs import Run, pool, progress_cells, shown
from dadee_tools._launch.bundled import scenarios
from dadee_tools._reports.html import Cell, Section

_QUICK_SCENARIOS = ("nominal", "delay", "corridor")
_HEADER = (
    *("Scenario", "Controller", "Contacts", "Laps", "Lap time (s)", "Longest stall (s)"),
    *("Least clearance (m)", "Active steps", "Exit rate", "Miss rate"),
)
_CHANGE_HEADER = (
    *("Scenario", "Controller", "Runs that noticed", "After (s)"),
    *("Peak error, times the settled", "Back within twice that after (s)"),
)


class Setting(NamedTuple):
    scenario: str
    preset: str


def _row(setting: Setting, runs: list[Run], laps: int) -> list[Cell]:
    figures = pool(runs)
    return [
        *map(Cell, setting),
        *progress_cells(runs, laps),
        shown(figures["longest_stall_seconds"], 1),
        shown(figures["min_clearance"], 2),
        shown(figures["active_steps"], 0),
        shown(figures["exit_rate"], 3),
        shown(figures["miss_rate"], 3),
    ]


def _change_row(setting: Setting, runs: list[Run]) -> list[Cell]:
    figures = pool(runs)
    noticed = figures["noticed_runs"]
    return [
        *map(Cell, setting),
        Cell(f"{noticed.value if noticed else 0} of {len(runs)}"),
        *(shown(figures[key], 1) for key in ("noticed_after", "peak_error_ratio")),
        shown(figures["relearning_seconds"], 1),
    ]


def _sections(study: DrivingStudy, rows: list[list[Cell]]) -> Iterator[Section]:
    presets = dict.fromkeys(setting.preset for setting in study.runs)
    yield Section("", [study.setting, *(f"{name}: {CONTROLLERS[name][1]}" for name in presets)])
    reading = "Stalls and clearances are the worst of any seed. The confidence is 0.95."
    yield Section("Scenarios", [reading], _HEADER, rows)
    changes = [
        _change_row(setting, runs)
        for setting, runs in study.runs.items()
        if "change_time" in runs[0] and setting.preset != "cbf_qp"
    ]
    if changes:
        reading = (
            "The error is the RMS over 5 s of the predicted less the true velocity, in the minute "
            "after the change, on the worst seed. Its settled level is the lower of those in the "
            "30 s before the change and at the end. A run too short for that has no figure."
        )
        yield Section("After a change in mid-run", [reading], _CHANGE_HEADER, changes)


def study_robustness(options: argparse.Namespace) -> int:
    study = DrivingStudy(options, seeds=5, laps=10)
    cells: dict[Setting, dict[str, Any]] = {}
    still = [name for name in scenarios() if name != "people"]  # the crowd study counts strikes
    for scenario in options.scenarios or (_QUICK_SCENARIOS if options.quick else still):
        is_world = scenario in ("corridor", "people")
        world = {"world": options.world} if options.world and not is_world else {}
        for preset in options.presets or CONTROLLERS:
            setting = Setting(scenario, preset)
            cells[setting] = setting._asdict() | world
    folder = study.run(cells)
    rows = [_row(setting, runs, study.laps) for setting, runs in study.runs.items()]
    return study.conclude(folder, _HEADER, rows, _sections(study, rows))
