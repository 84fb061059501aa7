"""The steps of a replay in filter mode, as a table and summed up."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np

from cbf_controller.decision import Decision, Status
from dadee_core._base.terminal import printable
from dadee_core._base.types import Array, Command
from dadee_tools._reports.stops import without_figures

_SHOWN = 5  # of the commonest causes


def _changed(step: Decision) -> bool:
    return step.command != step.nominal or step.status is Status.STOPPED


def _cause(step: Decision) -> str:
    return f"{step.status.name.lower()}: {without_figures(step.reason)}"


def wish_of(step: Decision) -> Command:
    """A stopped step does not record it."""
    return (math.nan, math.nan) if step.status is Status.STOPPED else step.nominal


def as_row(step: Decision) -> dict[str, Any]:
    numbers = (*(step.pose or (math.nan,) * 3), step.clearance, *wish_of(step), *step.command)
    names = ("x", "y", "yaw", "clearance", "v_wish", "w_wish", "v_sent", "w_sent")
    return (
        {"t": step.time, "status": step.status.name, "reason": step.reason}
        | dict(zip(names, numbers, strict=True))
        | {"changed": int(_changed(step)), "model_version": step.model_version}
    )


def largest(commands: Array) -> list[float]:
    """Of the speeds and of the turn rates that are finite, in size."""
    sizes = np.abs(commands).reshape(-1, 2)
    return list(map(float, sizes.max(axis=0, initial=0, where=np.isfinite(sizes))))


def _episode(steps: list[Decision]) -> dict[str, Any]:
    clearances = [step.clearance for step in steps if math.isfinite(step.clearance)]
    (status, reason), _ = Counter((s.status.name, s.reason) for s in steps).most_common(1)[0]
    return {
        "start": steps[0].time,
        "end": steps[-1].time,
        "steps": len(steps),
        "status": status,
        "reason": reason,
        "min_clearance": min(clearances, default=None),
    }


def summed_up(steps: Sequence[Decision], recorded: Array, published: Array) -> dict[str, Any]:
    """An intervention is a run of steps that stop the robot or change its command."""
    return {
        "changed_steps": sum(map(_changed, steps)),
        "causes": dict(Counter(map(_cause, filter(_changed, steps))).most_common()),
        "largest_recorded": largest(recorded),
        "published": len(published),
        "published_not_finite": int(np.sum(~np.isfinite(published).all(axis=-1))),
        "largest_published": largest(published),
        "interventions": [_episode(list(run)) for hit, run in groupby(steps, _changed) if hit],
    }


def in_words(summary: dict[str, Any]) -> str:
    sizes = "{:.2f} m/s and {:.2f} rad/s"
    lines = (
        f"Interventions: {len(summary['interventions'])}, over {summary['changed_steps']} steps.",
        *(f"{n:7} {printable(cause)}" for cause, n in list(summary["causes"].items())[:_SHOWN]),
        f"The bag asks for up to {sizes.format(*summary['largest_recorded'])}; "
        f"the most that was published is {sizes.format(*summary['largest_published'])}.",
    )
    return "\n".join(lines)
