"""Clocks and statistics that the parts share."""

import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np

from dadee_core._base.types import Array

STEPS_IN_A_TURN = 50  # enough that few of them find the caches filled by another contender

T = TypeVar("T")


def seconds(call: Callable[..., Any], *arguments: Any) -> float:
    began = time.perf_counter()
    call(*arguments)
    return time.perf_counter() - began


def in_turns(jobs: Mapping[str, Sequence[Callable[[], T]]], turns: int) -> dict[str, list[T]]:
    """Each contender does a share of its jobs in a turn, so a slow spell hits all alike."""
    results: dict[str, list[T]] = {name: [] for name in jobs}
    for turn in range(1, turns + 1):
        for name, own in jobs.items():
            results[name] += [job() for job in own[len(results[name]) : len(own) * turn // turns]]
    return results


def median_seconds(calls: Mapping[str, Callable[[], Any]], repeats: int) -> dict[str, float]:
    jobs = {name: [partial(seconds, call)] * repeats for name, call in calls.items()}
    return {name: float(np.median(times)) for name, times in in_turns(jobs, repeats).items()}


def microseconds(times: Sequence[float] | Array, percentile: float = 50) -> float | None:
    """A percentile of times in seconds; None if there are none."""
    return float(np.percentile(times, percentile)) * 1e6 if len(times) else None


def ratio(above: float | None, below: float | None) -> float | None:
    return above / below if above is not None and below else None
