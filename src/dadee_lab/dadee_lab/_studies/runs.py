"""Several seeds of one setting, summed up. Safety is never given without progress."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from dadee_tools._reports.html import Cell

Run = dict[str, Any]
_NOT_IN_TABLES = ("path", "lap_seconds", "noticed_at", "format_version")


class Pooled(NamedTuple):
    """A figure of all seeds together, and the least and the most of any one."""

    value: float
    low: float
    high: float

    def cell(self, digits: int, printed: str = "", alert: bool = False) -> Cell:
        value, low, high = (f"{part:.{digits}f}" for part in self)
        return Cell(value, "" if low == high else f"{low} to {high}", printed, "alert" * alert)


def ratio(pairs: Iterable[tuple[float, float]]) -> Pooled | None:
    some = [(part, whole) for part, whole in pairs if whole]
    if not some:
        return None
    each = [part / whole for part, whole in some]
    return Pooled(
        sum(part for part, _ in some) / sum(whole for _, whole in some), min(each), max(each)
    )


def across(values: Sequence[float], pool: Callable[[Sequence[float]], float]) -> Pooled | None:
    return Pooled(pool(values), min(values), max(values)) if values else None


def of_each(runs: Sequence[Run], key: str) -> list[float]:
    """A figure of each run that has it."""
    return [run[key] for run in runs if run.get(key) is not None]


def share(runs: Sequence[Run], part: str, whole: str) -> Pooled | None:
    return ratio((run[part], run[whole]) for run in runs)


def pool(runs: Sequence[Run]) -> dict[str, Pooled | None]:
    """None stands for a figure that no run has, such as a miss rate with nothing scored."""
    delays = [
        [time - run["change_time"] for time in run["noticed_at"] if time > run["change_time"]][:1]
        for run in runs
        if "change_time" in run
    ]
    noticed = [delay for first in delays for delay in first]
    return {
        "exit_rate": share(runs, "exits", "active_steps"),
        "miss_rate": share(runs, "missed_constraints", "tight_constraints"),
        "relaxed_share": share(runs, "relaxed_steps", "active_steps"),
        "lap_seconds": ratio((sum(run["lap_seconds"]), run["laps"]) for run in runs),
        "stalled_runs": across([run["ended_by"] == "stalled" for run in runs], sum),
        **{key: across(of_each(runs, key), sum) for key in ("laps", "contacts", "active_steps")},
        "tight_constraints": across(of_each(runs, "tight_constraints"), sum),
        "min_clearance": across(of_each(runs, "min_clearance"), min),
        "longest_stall_seconds": across(of_each(runs, "longest_stall_seconds"), max),
        "noticed_runs": across([len(first) for first in delays], sum),
        "noticed_after": across(noticed, lambda values: float(np.median(values))),
        "peak_error_ratio": across(of_each(runs, "peak_error_ratio"), max),
        "relearning_seconds": across(of_each(runs, "relearning_seconds"), max),
    }


def shown(figure: Pooled | None, digits: int, printed: str = "", alert: bool = False) -> Cell:
    return figure.cell(digits, printed, alert) if figure else Cell("–", printed=printed)


def progress_cells(runs: Sequence[Run], laps: int) -> list[Cell]:
    """Contacts, laps and lap time."""
    figures = pool(runs)
    stalled = sum(run["ended_by"] == "stalled" for run in runs)
    driven = f"{sum(run['laps'] for run in runs)} of {laps * len(runs)}"
    return [
        shown(figures["contacts"], 0, alert=any(run["contacts"] for run in runs)),
        Cell(f"{driven}, {stalled} stalled", mark="alert") if stalled else Cell(driven),
        shown(figures["lap_seconds"], 1),
    ]


def flattened(figures: dict[str, Pooled | None]) -> dict[str, float | None]:
    """For CSV and JSON."""
    return {
        f"{key}{suffix}": figure[index] if figure else None
        for key, figure in figures.items()
        for index, suffix in enumerate(("", "_low", "_high"))
    }


def flat_run(run: Run) -> dict[str, Any]:
    kept = {key: value for key, value in run.items() if key not in _NOT_IN_TABLES}
    return kept | {"changes_noticed": len(run["noticed_at"])}
