"""What a person sees of a run: a live line, and at the end a verdict and a folder of files."""

import io
import math
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from dadee_core._base.terminal import printable
from dadee_core.model import DynamicsModel, save_model
from dadee_tools._commands.output import redraw, say, set_aside, write_result, write_summary
from dadee_tools._reports.run_log import TRAJECTORY, RunLog
from dadee_tools._reports.stops import in_lines


class StatusLine:
    """Redraws one line on a terminal. In a log, prints a line every few seconds."""

    def __init__(self) -> None:
        self._live = sys.stdout.isatty()
        self._shown = -math.inf

    def show(self, log: RunLog) -> None:
        if time.monotonic() - self._shown < (0.1 if self._live else 3.0):
            return
        self._shown = time.monotonic()
        if self._live:
            redraw(log.status_line())
        else:
            say(log.status_line())

    def clear(self) -> None:
        if self._live:
            say("\r\033[K", end="")


def _write_files(
    folder: Path, log: RunLog, summary: dict[str, Any], model: DynamicsModel | None
) -> None:
    from dadee_tools._reports.plot import draw_run  # matplotlib takes half a second to import

    write_summary(folder, summary)
    steps = log.columns()
    tables = {"trajectory.csv": {key: steps[key] for key in TRAJECTORY}, "steps.csv": steps}
    for name, columns in (tables | {"movers.csv": log.movers()}).items():
        rows, table = np.column_stack(list(columns.values())), io.BytesIO()
        rows[np.isinf(rows)] = np.nan  # the clearance on an open floor
        np.savetxt(table, rows, "%.6f", ",", header=",".join(columns), comments="")
        write_result(folder / name, table.getvalue())
    if log.world_text:
        write_result(folder / "world_used.yaml", log.world_text.encode())
    if model:
        save_model(model, set_aside(folder / "model.npz"))
    write_result(folder / "run.png", draw_run(log, summary))


def conclude(
    log: RunLog,
    folder: Path | None,
    model: DynamicsModel | None,
    bounds: Sequence[float] = (),
    **extra: Any,
) -> int:
    """Write the run's files and say how it went. A contact, a strike or a stall gives 1.

    The model is described for the `bounds` on the speed and the turn rate.
    """
    summary = log.summary() | extra
    summary["stops"] = [stop._asdict() for stop in log.stops]
    if model:
        summary["learnt"] = model.describe(*bounds)
    if not len(log):
        say("The run ended before its first step; nothing was written.")
        return 0
    least = (
        "" if summary["min_clearance"] is None else f", least clearance {log.min_clearance:.2f} m"
    )
    say(
        f"{summary['laps']} laps in {summary['steps']} steps: {log.contacts} contacts{least}, "
        f"longest stall {summary['longest_stall_seconds']:.1f} s, "
        f"{summary['model_versions']} models."
    )
    stops = log.columns()["stopping_distance"]
    if summary["model_versions"] and np.isfinite(stops[[0, -1]]).all():
        say(f"Its forecast stop from top speed went from {stops[0]:.2f} m to {stops[-1]:.2f} m.")
    if len(laps := summary["lap_seconds"]) > 1:
        say(f"The first lap took {laps[0]:.1f} s, and the last {laps[-1]:.1f} s.")
    if checked := summary["tight_constraints"]:
        share = f"{summary['miss_rate']:.1%}"
        if log.settings.barriers == "braking":
            say(f"The robot overran {share} of {checked} forecasts.")
        else:
            say(f"Of {checked} predictions that were checked, {share} fell short.")
    if log.strikes or summary["gave_way_steps"]:
        say(f"It gave way at {summary['gave_way_steps']} steps, and struck {log.strikes} people.")
    for line in in_lines(log.stops):
        say(line)
    if learnt := summary.get("learnt"):
        say(f"Learnt: {printable(learnt)}.")
    stalled = summary["ended_by"] == "stalled"
    if stalled:
        say(f"Gave up: the robot made no progress. Last: {log.status_line()}")
    if folder:
        _write_files(folder, log, summary, model)
        say(f"Results are in {folder}: summary.json, trajectory.csv and the picture run.png.")
    return int(stalled or log.contacts + log.strikes > 0)
