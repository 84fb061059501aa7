"""The figures and the page of the runs in halls. docs/gazebo.md defines each figure."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from dadee_lab._drivers.approach import LABEL
from dadee_lab._gazebo.hall_trial import HallTrial
from dadee_lab._studies.runs import Run
from dadee_tools._commands.output import as_text, say
from dadee_tools._reports.html import Cell, Section
from dadee_tools._reports.plot import as_png, draw_obstacles

_LONG_SHARE, _LONG_METRES = 0.3, 0.05  # a learnt stop that is over by more than both is too long
_MOST_DRAWN, _COLUMNS = 24, 4
_COLOURS = {"ours": "#00798c", "control": "#ed9b40", "approach": "#8d6a9f"}
_HEADER = (
    *("Row", "Robot", "Floor", "Runs", "Contacts", "Driven (m)", "Of control", "False movers"),
    *("Learnt stop (m)", "True (m)", "Short", "Long", "Pose error (m)"),
)
_RUN_HEADER = (
    *("Row", "Robot", "Floor", "Seed", "Contacts", "Driven (m)", "Of control", "False movers"),
    *("Learnt stop (m)", "True (m)", "Pose error (m)", "Wheels' error (m)", "Odometry"),
)
_ROWS = f"The control has the true pose as its odometry. The row approach is {LABEL}."
_READING = (
    "Nothing else moves in these halls, so each step with a mover is a false one. The stops are "
    "from top speed, from the moment that zero is sent. The learnt one is that at the end of the "
    "run, before any reserve. Short counts the runs in which it is under the true one, and Long "
    f"those in which it is over by more than both {_LONG_SHARE:.0%} and {_LONG_METRES:g} m. "
    "The pose error is the largest at the end of a run."
)


def _ratio(part: float, whole: float | None) -> float | None:
    return round(part / whole, 4) if whole else None


def labelled(trials: Sequence[HallTrial], results: Sequence[Run]) -> list[Run]:
    """Each result with its names, and beside the control's run in the same hall."""
    pairs = list(zip(trials, results, strict=True))
    controls = {
        (trial.robot, trial.floor, trial.seed): result["distance"]
        for trial, result in pairs
        if trial.row == "control"
    }
    runs = []
    for trial, result in pairs:
        names = {"row": trial.row, "robot": trial.robot, "floor": trial.floor, "seed": trial.seed}
        control = controls.get((trial.robot, trial.floor, trial.seed))
        movers = _ratio(result["false_mover_steps"], result["steps"])
        shares = {
            "control_distance": control,
            "share_of_control": _ratio(result["distance"], control),
            "false_mover_share": None if trial.row == "approach" else movers,
        }
        runs.append(names | result | shares)
    return runs


def _pooled(runs: Sequence[Run], robot: str = "all", floor: str = "all") -> dict[str, Any]:
    def values(key: str) -> list[Any]:
        return [run[key] for run in runs if run[key] is not None]

    stops = [(run["learnt_stop"], run["true_stop"]) for run in runs if run["learnt_stop"]]
    short = sum(learnt < true for learnt, true in stops)
    long = sum(learnt - true > max(_LONG_SHARE * true, _LONG_METRES) for learnt, true in stops)
    distance, is_one_kind = sum(values("distance")), robot != "all"
    movers = _ratio(sum(values("false_mover_steps")), sum(values("steps")))
    return {
        "row": runs[0]["row"],
        "robot": robot,
        "floor": floor,
        "runs": len(runs),
        "contacts": sum(values("contacts")),
        "runs_with_contact": sum(map(bool, values("contacts"))),
        "distance": round(distance, 3),
        "share_of_control": _ratio(distance, sum(values("control_distance"))),
        "false_mover_share": movers if values("false_mover_share") else None,
        "least_learnt_stop": min(values("learnt_stop"), default=None) if is_one_kind else None,
        "most_learnt_stop": max(values("learnt_stop"), default=None) if is_one_kind else None,
        "true_stop": runs[0]["true_stop"] if is_one_kind else None,
        "short_stops": short if stops else None,
        "long_stops": long if stops else None,
        "pose_error": max(values("pose_error"), default=None),
    }


def table(runs: Sequence[Run]) -> list[dict[str, Any]]:
    """For each row a line of all its runs, and then one for each robot and floor."""
    lines = []
    for row in dict.fromkeys(run["row"] for run in runs):
        own = [run for run in runs if run["row"] == row]
        lines.append(_pooled(own))
        for kind in sorted({(run["robot"], run["floor"]) for run in own}):
            lines.append(_pooled([r for r in own if (r["robot"], r["floor"]) == kind], *kind))
    return lines


def shown(value: float | None, form: str = "d", is_fault: bool = False) -> Cell:
    text = "–" if value is None else format(value, form)
    return Cell(text, mark="alert" if is_fault and value else "")


def _first_cells(line: Run, fourth: str) -> list[Cell]:
    return [
        *(Cell(str(line[key])) for key in ("row", "robot", "floor", fourth)),
        shown(line["contacts"], is_fault=True),
        shown(line["distance"], ".1f"),
        shown(line["share_of_control"], ".0%"),
        shown(line["false_mover_share"], ".1%"),
    ]


def _cells(line: Run) -> list[Cell]:
    ends = (shown(line[f"{end}_learnt_stop"], ".3f").text for end in ("least", "most"))
    return [
        *_first_cells(line, "runs"),
        Cell(" to ".join(dict.fromkeys(ends))),
        shown(line["true_stop"], ".3f"),
        shown(line["short_stops"], is_fault=True),
        shown(line["long_stops"]),
        shown(line["pose_error"], ".2f"),
    ]


def _run_cells(run: Run) -> list[Cell]:
    return [
        *_first_cells(run, "seed"),
        *(shown(run[key], ".3f") for key in ("learnt_stop", "true_stop")),
        *(shown(run[key], ".2f") for key in ("pose_error", "wheel_error")),
        Cell(run["odometry"]),
    ]


def tell(lines: Sequence[Run], runs: Sequence[Run]) -> None:
    for run in runs:
        if run["contacts"] and run["row"] != "approach":
            text = "Contact: {row}, {robot} on the {floor} floor, seed {seed}, first at {0} s."
            say(text.format(run["contact_times"][0], **run))
    say(as_text(_HEADER, [[cell.text for cell in _cells(line)] for line in lines], left=3))
    say(_ROWS)


def _draw_paths(trials: Sequence[HallTrial], runs: Sequence[Run]) -> bytes:
    halls = [trial for trial in trials if trial.row == trials[0].row][:_MOST_DRAWN]
    columns, handles = min(_COLUMNS, len(halls)), {}
    lines = -(-len(halls) // columns)
    figure = Figure(figsize=(3.4 * columns, 2.8 * lines + 0.4), layout="constrained")
    for index, hall in enumerate(halls, 1):
        axes = figure.add_subplot(lines, columns, index)
        draw_obstacles(axes, hall.world, 0.6)
        for run in reversed(runs):
            if (run["robot"], run["floor"], run["seed"]) == (hall.robot, hall.floor, hall.seed):
                path, colour = np.transpose(run["path"]), _COLOURS[run["row"]]
                (handles[run["row"]],) = axes.plot(*path, lw=0.8, color=colour)
        axes.set_title(f"{hall.robot}, {hall.floor}, seed {hall.seed}", fontsize=9)
        axes.set_aspect("equal")
        axes.tick_params(labelsize=7)
    figure.legend(handles.values(), handles, loc="outside upper center", ncols=3, frameon=False)
    return as_png(figure)


def sections(
    lines: Sequence[Run], trials: Sequence[HallTrial], runs: Sequence[Run]
) -> Iterator[Section]:
    manner = "on ROS 2" if trials[0].over_ros else "in lock-step"
    scope = f"Runs of {trials[0].seconds:g} s {manner}, from a cold start, under a hostile driver."
    yield Section("", [f"{scope} {_ROWS}", _READING], _HEADER, list(map(_cells, lines)))
    yield Section("Paths", ["True paths, in metres."], picture=_draw_paths(trials, runs))
    yield Section("Each run", [], _RUN_HEADER, list(map(_run_cells, runs)))
