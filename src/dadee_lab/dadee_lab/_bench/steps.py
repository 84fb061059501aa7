"""Our whole control step on recorded states, beside cbfpy's and the other solvers."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

from dadee_core._base.extras import lack
from dadee_core._base.threads import one_thread
from dadee_core.errors import DadeeError
from dadee_lab._bench.recording import Recording, Timed, recorded
from dadee_lab._bench.solvers import Solved, solver_jobs
from dadee_lab._bench.timing import STEPS_IN_A_TURN, in_turns, microseconds, ratio, seconds
from dadee_lab._bench.with_cbfpy import Filter, cbfpy_filters


def _cbfpy_jobs(
    cbfpy: Filter, recording: Recording, only_active: bool
) -> list[Callable[[], float]]:
    return [
        partial(seconds, cbfpy, np.array(decision.pose), np.array(decision.nominal))
        for *_, decision in recording.periods
        if decision.pose and (decision.active or not only_active)
    ]


def _active(periods: list[Timed]) -> list[Timed]:
    return [period for period in periods if period.decision.active]


def _spread(usual: list[Timed], pressed: list[Timed], every: list[Timed]) -> dict[str, Any]:
    return {
        "median": microseconds([period.step for period in usual]),
        "p99": microseconds([period.step for period in every], 99),
        "active_median": microseconds([period.step for period in _active(pressed)]),
    }


def _our_figures(timed: dict[str, list[Timed]]) -> dict[str, Any]:
    nominal, tight, filtering = timed["nominal"], timed["tight"], timed["filter"]
    step, scanning = _spread(nominal, tight, nominal + tight), _active(timed["scan"])
    with_scan = microseconds([period.step + period.observe_scan for period in scanning])
    return {
        "control_step_us": step,
        "active_steps": len(_active(tight)),
        "p99_over_active": ratio(step["p99"], step["active_median"]),
        "observe_us": {
            "median": microseconds([period.observe for period in nominal]),
            "active_median": microseconds([period.observe for period in _active(tight)]),
        },
        "set_model_us": microseconds([period.set_model for period in tight if period.set_model]),
        "filter_step_us": (filter_step := _spread(filtering, filtering, filtering)),
        "filter_p99_over_median": ratio(filter_step["p99"], filter_step["median"]),
        "filter_step_and_scan_us": microseconds([p.step + p.observe_scan for p in filtering]),
        "scan_step_us": with_scan,
        "observe_scan_us": microseconds([period.observe_scan for period in scanning]),
        "scan_over_active": ratio(with_scan, step["active_median"]),
    }


def _solver_figures(solved: dict[str, list[Solved]], active: float) -> dict[str, Any]:
    times = {f"{name}_us": microseconds([s.seconds for s in own]) for name, own in solved.items()}
    return times | {
        "largest_difference": {
            name: max(s.difference for s in own) for name, own in solved.items()
        },
        "cvxpy_cones": float(np.median([s.cones for s in solved["cvxpy_rebuilt"]])),
        "speedup_over_cvxpy": ratio(times["cvxpy_rebuilt_us"], active),
    }


def _cbfpy_figures(times: dict[str, list[float]], backends: Iterable[str]) -> dict[str, Any]:
    medians = {
        backend: {
            "median": microseconds(times[backend]),
            "active_median": microseconds(times[f"{backend} active"]),
        }
        for backend in backends
    }
    return {
        "cbfpy_us": medians["qpax"]["median"] if "qpax" in medians else None,  # its default
        "cbfpy_solvers_us": medians,
        "cbfpy_hint": None if medians else f"The comparison with cbfpy {lack('cbfpy')}",
    }


def measure_steps(seed: int, quick: bool) -> dict[str, Any]:
    runs = {run: recorded(run, seed, quick) for run in ("nominal", "tight", "scan", "filter")}
    nominal, tight = runs["nominal"], runs["tight"]
    solving = solver_jobs(tight, 5 if quick else 100)
    if not solving["planar"]:
        raise DadeeError("no step of the scenario tight was active; try another --seed")
    filters = cbfpy_filters(nominal.settings, nominal.world)
    jobs: dict[str, Sequence[Callable[[], Any]]] = {}
    for run, recording in runs.items():
        jobs[run] = recording.replay()
    for backend, cbfpy in filters.items():
        jobs[backend] = _cbfpy_jobs(cbfpy, nominal, only_active=False)
        jobs[f"{backend} active"] = _cbfpy_jobs(cbfpy, tight, only_active=True)
    with one_thread():
        results: dict[str, Any] = in_turns(
            {**jobs, **solving}, len(nominal.periods) // STEPS_IN_A_TURN
        )
    ours = _our_figures(results)
    step, theirs = ours["control_step_us"], _cbfpy_figures(results, filters)
    return (
        ours
        | theirs
        | {"filter_over_cbfpy": ratio(ours["filter_step_us"]["median"], theirs["cbfpy_us"])}
        | _solver_figures({name: results[name] for name in solving}, step["active_median"])
    )
