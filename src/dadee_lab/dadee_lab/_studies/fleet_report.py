"""The fleet study's table and pictures. docs/studies.md defines each figure."""

from collections.abc import Callable, Iterator, Sequence
from statistics import fmean
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dadee_lab._drivers.aisle import SIDE_ROOM
from dadee_lab._drivers.approach import LABEL
from dadee_lab._robots.wheel_odometry import ODOMETRY_KINDS
from dadee_lab._studies.fleet_trial import FleetTrial
from dadee_lab._studies.runs import Run, of_each, share
from dadee_tools._reports.html import Cell, Section
from dadee_tools._reports.plot import as_png, draw_obstacles

HEADER = (
    *("Row", "Hit", "Hit, odd trait", "Driven (m)", "Of true odometry", "Least clearance (m)"),
    *("Trapped (s)", "False movers", "Relaxed", "Miss rate"),
    *("Aisle pace", "Least pace", "Hit in aisle"),
)
APPROACH = f"The row approach is {LABEL}."
_READING = (
    "Hit counts the robots that touched something in their hall; an odd trait is one that the "
    "learnt response does not describe. Driven is the mean for one robot, and the next column "
    "divides it by that of the same robots in the row true_odometry. Trapped is the longest that a "
    "driver tried in vain to back or turn away. False movers is the share of the steps with a "
    "mover, though nobody is there. Relaxed is a share of the active steps. "
    f"The aisle leaves {100 * SIDE_ROOM:.0f} cm on each side. Pace is the distance in the second "
    "half of the run there, over that with no filter."
)
_CLEAR, _HIT = "#00798c", "#d1495b"
_HALLS_SHOWN = 6
# Each panel's place, figure and label.
_PANELS = (
    ("hall", "min_clearance", "least clearance in the hall (m)"),
    ("hall", "distance", "driven in the hall (m)"),
    ("aisle", "pace", "pace in the aisle"),
)


def _of_control(hall: Sequence[Run], control: Sequence[Run]) -> float | None:
    """The distance driven, over that of the same robots in the control."""
    driven = {run["seed"]: run["distance"] for run in control if run["place"] == "hall"}
    whole = sum(driven[run["seed"]] for run in hall) if driven else 0
    return sum(of_each(hall, "distance")) / whole if whole else None


def pooled(runs: Sequence[Run], control: Sequence[Run] = ()) -> dict[str, Any]:
    """One row's figures. `control` is the row true_odometry. None stands for no figure."""
    hall, aisle = ([run for run in runs if run["place"] == place] for place in ("hall", "aisle"))
    odd = [run for run in hall if run["odd_trait"]]

    def over(some: list[Run], key: str, pool: Callable[[list[float]], float]) -> float | None:
        return pool(values) if (values := of_each(some, key)) else None

    def rate(part: str, whole: str) -> float | None:
        return figure.value if (figure := share(hall, part, whole)) else None

    counts: dict[str, int] = {}
    for prefix, some in (("", hall), ("odd_", odd), ("aisle_", aisle)):
        counts[f"{prefix}robots"] = len(some)
        counts[f"{prefix}robots_hit"] = sum(run["contacts"] > 0 for run in some)
    return counts | {
        "mean_distance": over(hall, "distance", fmean),
        "of_true_odometry": _of_control(hall, control),
        "false_mover_share": over(hall, "false_mover_share", fmean),
        "min_clearance": over(hall, "min_clearance", min),
        "longest_trapped_seconds": over(hall, "longest_trapped_seconds", max),
        "relaxed_share": rate("relaxed_steps", "active_steps"),
        "miss_rate": rate("missed", "checked"),
        "mean_pace": over(aisle, "pace", fmean),
        "least_pace": over(aisle, "pace", min),
        "aisle_contacts": over(aisle, "contacts", sum),
    }


def by_odometry(ours: Sequence[Run], control: Sequence[Run]) -> list[dict[str, Any]]:
    """The row ours, split by the kind of odometry."""
    kinds = {kind: [run for run in ours if run["odometry"] == kind] for kind in ODOMETRY_KINDS}
    return [
        {"row": f"ours: {kind}"} | pooled(runs, control) for kind, runs in kinds.items() if runs
    ]


def cells(figures: dict[str, Any]) -> list[Cell]:
    def hit(prefix: str) -> Cell:
        count, robots = figures[f"{prefix}robots_hit"], figures[f"{prefix}robots"]
        return Cell(f"{count} of {robots}" if robots else "–", mark="alert" if count else "")

    def number(key: str, digits: int) -> Cell:
        return Cell("–" if figures[key] is None else f"{figures[key]:.{digits}f}")

    return [
        *(Cell(figures["row"]), hit(""), hit("odd_"), number("mean_distance", 1)),
        *(number("of_true_odometry", 2), number("min_clearance", 3)),
        *(number("longest_trapped_seconds", 1), number("false_mover_share", 3)),
        *(number("relaxed_share", 3), number("miss_rate", 3)),
        *(number("mean_pace", 2), number("least_pace", 2), hit("aisle_")),
    ]


def _draw_panel(axes: Axes, rows: list[str], runs: list[Run], key: str) -> None:
    for run_hit, colour in ((False, _CLEAR), (True, _HIT)):
        for odd, marker in ((False, "o"), (True, "^")):
            some = [
                run
                for run in runs
                if (run["contacts"] > 0, bool(run["odd_trait"])) == (run_hit, odd)
            ]
            # The seed spreads the robots of a row, so that they do not hide each other.
            heights = [rows.index(r["row"]) + 0.6 * (r["seed"] * 0.618 % 1 - 0.5) for r in some]
            label = ("contact" if run_hit else "no contact") + ", odd trait" * odd
            axes.plot(
                of_each(some, key), heights, marker, ms=4, alpha=0.7, color=colour, label=label
            )
    axes.axvline(0, color="#bbbbbb", lw=0.8, zorder=0)
    axes.set_yticks(range(len(rows)), rows)
    axes.set_ylim(len(rows) - 0.5, -0.5)


def _draw_robots(rows: list[str], runs: Sequence[Run]) -> bytes:
    panels = [panel for panel in _PANELS if any(run["place"] == panel[0] for run in runs)]
    figure = Figure(figsize=(12, 1.5 + 0.55 * len(rows)), layout="constrained")
    grid = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for axes, (place, key, label) in zip(grid, panels, strict=True):
        some = [run for run in runs if run["place"] == place and run[key] is not None]
        _draw_panel(axes, rows, some, key)
        axes.set_xlabel(label)
    handles, labels = grid[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=4, frameon=False)
    return as_png(figure)


def _draw_halls(halls: list[tuple[FleetTrial, Run]]) -> bytes:
    lines = -(-len(halls) // 3)
    figure = Figure(figsize=(12, 3.6 * lines), layout="constrained")
    for index, (trial, run) in enumerate(halls, 1):
        axes, robot = figure.add_subplot(lines, 3, index), trial.traits
        draw_obstacles(axes, trial.world)
        axes.plot(*np.transpose(run["path"]), lw=0.9, color=_HIT if run["contacts"] else _CLEAR)
        axes.plot(*run["path"][0], "k^")
        odd = f", {run['odd_trait']}" if run["odd_trait"] else ""
        axes.set_title(
            f"seed {run['seed']}{odd}; {run['odometry']} odometry; contacts: {run['contacts']}\n"
            f"{robot.footprint[0]:.2f} m long, "
            f"{robot.max_speed:.1f} m/s, brakes {robot.brakes[0]:.2f} m/s², "
            f"{robot.delay:.2f} s late",
            fontsize=9,
        )
        axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
    return as_png(figure)


def sections(
    table: Sequence[dict[str, Any]],
    kinds: Sequence[dict[str, Any]],
    trials: Sequence[FleetTrial],
    runs: Sequence[Run],
) -> Iterator[Section]:
    rows = [figures["row"] for figures in table]
    scope = (
        f"The robots of seeds {runs[0]['seed']} to {runs[-1]['seed']}, for "
        f"{trials[0].seconds / 60:g} simulated minutes a run, from a cold start."
    )
    notes = [APPROACH] if "approach" in rows else []
    yield Section("", [scope, _READING, *notes], HEADER, list(map(cells, table)))
    if kinds:
        yield Section("By the kind of odometry", [], HEADER, list(map(cells, kinds)))
    yield Section("Each robot", picture=_draw_robots(rows, runs))
    pairs = zip(trials, runs, strict=True)
    if halls := [pair for pair in pairs if (pair[0].row, pair[0].place) == (rows[0], "hall")]:
        halls.sort(key=lambda pair: pair[1]["min_clearance"])
        text = f"True paths in the row {rows[0]}, of the robots that came nearest to something."
        yield Section("Halls", [text], picture=_draw_halls(halls[:_HALLS_SHOWN]))
