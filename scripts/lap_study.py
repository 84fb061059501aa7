"""Drive 20 laps of each bundled world on several seeds, and print the table of docs/results.md."""

import json
import os
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import mean
from typing import Any

_SEEDS = {"couch": 10, "office": 3, "orchard": 3, "traps": 3}


def _drive(world: str, seed: int) -> Any:
    out = Path("runs", "laps", f"{world}_{seed}")
    (out / "summary.json").unlink(missing_ok=True)
    command = [
        "dadee",
        "sim",
        "--laps",
        "20",
        "--world",
        world,
        "--seed",
        str(seed),
        "--out",
        str(out),
    ]
    subprocess.run(command, stdout=subprocess.DEVNULL, check=False)  # a failed run is a result too
    return json.loads((out / "summary.json").read_text())


def _row(world: str, runs: list[Any]) -> str:
    laps = [mean(run["lap_seconds"][1:] or [float("nan")]) for run in runs]
    missed = sum(run["miss_rate"] * run["tight_constraints"] for run in runs)

    def total(key: str) -> int:
        return sum(run[key] for run in runs)

    cells = (
        f"`{world}`",
        f"0 to {len(runs) - 1}",
        total("laps"),
        total("contacts"),
        f"{min(run['min_clearance'] for run in runs):.2f} m",
        f"{max(run['longest_stall_seconds'] for run in runs):.1f} s",
        f"{min(laps):.1f} to {max(laps):.1f} s",
        f"{total('active_steps') / total('steps'):.1%}",
        f"{missed / max(total('tight_constraints'), 1):.3f} of {total('tight_constraints')}",
    )
    return f"| {' | '.join(map(str, cells))} |"


if __name__ == "__main__":
    print(
        "| World | Seeds | Laps | Contacts | Least clearance | Longest stall "
        "| Mean lap after the first | Active steps | Miss rate |"
    )
    print("|---" * 9 + "|", flush=True)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        started = {w: [pool.submit(_drive, w, s) for s in range(n)] for w, n in _SEEDS.items()}
        for world, futures in started.items():
            print(_row(world, [future.result() for future in futures]), flush=True)
