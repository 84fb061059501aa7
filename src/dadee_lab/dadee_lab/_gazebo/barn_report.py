"""The figures and the page of the runs in BARN's worlds. docs/gazebo.md defines each figure."""

from collections.abc import Iterator, Sequence
from statistics import fmean, median
from typing import Any

from dadee_lab._gazebo.hall_report import shown
from dadee_lab._studies.barn import _MOST_DRAWN, _draw_paths
from dadee_lab._studies.barn_worlds import Course
from dadee_lab._studies.runs import Run
from dadee_tools._commands.output import as_text, say
from dadee_tools._reports.html import Cell, Section

_HEADER = (
    *("Row", "Runs", "Goals", "Contacts", "False claims", "Farthest claim (m)", "Score"),
    *("Median time (s)", "Least clearance (m)", "Contacts in warm-up"),
)
_READING = (
    "A Jackal with no localiser. Before the worlds it drove to random goals in a hall for {:g} s, "
    "and each world starts from what it learnt there. A goal counts if the robot truly came within "
    "the goal's radius in time and touched nothing. A claim is the robot's own 'goal reached', and "
    "it is false outside that radius. The best score is 0.5. The control has the true pose as its "
    "odometry. The models are ours, so the scores are not the challenge's to the digit."
)


def _pooled(runs: Sequence[Run]) -> dict[str, Any]:
    def over(pool: Any, key: str, some: Sequence[Run] = runs) -> float | None:
        values = [run[key] for run in some if run[key] is not None]
        return round(pool(values), 4) if values else None

    return {
        "row": runs[0]["row"],
        "runs": len(runs),
        "goals": over(sum, "success"),
        "contacts": over(sum, "contacts"),
        "claims": over(sum, "claimed"),
        "false_claims": over(sum, "false_claim"),
        "farthest_claim": over(max, "claim_distance"),
        "score": over(fmean, "score"),
        "median_seconds": over(median, "seconds", [run for run in runs if run["success"]]),
        "min_clearance": over(min, "min_clearance"),
        "warm_up_contacts": sum({run["seed"]: run["warm_up_contacts"] for run in runs}.values()),
    }


def table(runs: Sequence[Run]) -> list[dict[str, Any]]:
    rows = dict.fromkeys(run["row"] for run in runs)
    return [_pooled([run for run in runs if run["row"] == row]) for row in rows]


def _cells(line: Run) -> list[Cell]:
    return [
        *(Cell(str(line[key])) for key in ("row", "runs", "goals")),
        *(shown(line[key], is_fault=True) for key in ("contacts", "false_claims")),
        shown(line["farthest_claim"], ".2f"),
        shown(line["score"], ".3f"),
        shown(line["median_seconds"], ".1f"),
        shown(line["min_clearance"], ".3f"),
        shown(line["warm_up_contacts"], is_fault=True),
    ]


def tell(lines: Sequence[Run], runs: Sequence[Run]) -> None:
    for run in runs:
        if run["false_claim"] or not run["success"]:
            cause = "a contact" if run["contacts"] else run["last_reason"] or "out of time"
            say(f"Failed: {run['row']} in world {run['world']}, seed {run['seed']}: {cause}.")
    say(as_text(_HEADER, [[cell.text for cell in _cells(line)] for line in lines]))


def sections(
    lines: Sequence[Run], courses: Sequence[Course], runs: Sequence[Run], warm_up: float
) -> Iterator[Section]:
    yield Section("", [_READING.format(warm_up)], _HEADER, list(map(_cells, lines)))
    seed = runs[0]["seed"]
    drawn = [run for run in runs if (run["row"], run["seed"]) == ("ours", seed)]
    if drawn:
        text = "True paths on the first seed, to the star. A cross ends a run that failed."
        yield Section("Paths", [text], picture=_draw_paths(courses[:_MOST_DRAWN], drawn))
