"""Resident memory of the whole stack over a simulated hour in lock-step, as `dadee sim` runs it.

    scripts/run python -m dadee_lab._scripts.memory [--mode filter]

It takes over 10 minutes. The exit code is 1 if memory grows by more than 1 MB once the buffer is
full.
"""

import argparse
import os
import sys
from itertools import islice
from pathlib import Path

import numpy as np

from dadee_core.world import load_world
from dadee_lab._lockstep.loop import Lockstep
from dadee_tools._launch.config import load_config
from dadee_tools._reports.run_log import RunLog

_FLAT = 1.0  # MB
_ROWS, _SAMPLES_PER_ROW = 12, 10


def _resident() -> float:
    """MB."""
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--mode", choices=("goal", "filter"), default="goal")
    parser.add_argument("--minutes", type=float, default=60, help="of simulated time")
    parser.add_argument("--capacity", type=int, default=10_000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    overrides = {name: getattr(options, name) for name in ("mode", "capacity", "seed")}
    config = load_config(None, overrides | {"laps": 0, "steps": 0})
    world = load_world(config.controller.world)
    stack, log = Lockstep(config, world), RunLog(config.monitor, world)
    run, samples = stack.logged(log), _ROWS * _SAMPLES_PER_ROW
    steps = max(round(options.minutes * 60 * config.controller.rate / samples), 1)
    full: list[float] = []
    print("| Minute | In the buffer | Model version | Resident (MB) |", "|---" * 4 + "|", sep="\n")
    for sample in range(1, samples + 1):
        if sum(1 for _ in islice(run, steps)) < steps:
            sys.exit(f"the run ended early: {log.ending()}")
        if len(stack.buffer) == options.capacity:
            full.append(_resident())
        if sample % _SAMPLES_PER_ROW == 0:
            version = stack.model.version if stack.model else 0
            cells = f"{stack.simulator.time / 60:.1f} | {len(stack.buffer)} | {version}"
            print(f"| {cells} | {_resident():.1f} |", flush=True)
    stack.simulator.close()
    if len(full) < 8:
        sys.exit("the buffer was not full for long enough; lower --capacity or raise --minutes")
    first, *_, last = (np.median(part) for part in np.array_split(full, 4))
    print(
        f"\nWith a full buffer: {min(full):.1f} to {max(full):.1f} MB. From the first quarter of "
        f"that time to the last, the median grew by {last - first:.2f} MB."
    )
    print(f"{log.contacts} contacts, {stack.trainer.changes} changes of dynamics noticed.")
    return int(last - first > _FLAT)


if __name__ == "__main__":
    sys.exit(main())
