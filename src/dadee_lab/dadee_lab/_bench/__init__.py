"""`dadee bench`: our speed beside its baselines. Each part is a function of `seed` and `quick`."""

import argparse

from dadee_core._base.extras import require


def run(options: argparse.Namespace) -> int:
    require("timing the baselines", "cvxpy", "torch")
    return bench(options.seed, options.quick, options.out)


def bench(seed: int, quick: bool, out: str) -> int:
    from dadee_lab._bench.command import bench  # late, so that the relay's process stays plain

    return bench(seed, quick, out)
