"""Running a study's independent jobs on all cores or a cluster, with a progress bar."""

import argparse
import math
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from pathlib import Path
from typing import Any, TypeVar

from tqdm import tqdm

from dadee_core.errors import DadeeError
from dadee_core.settings import _DECLARED
from dadee_lab._studies.cluster import on_cluster
from dadee_lab._studies.store import Store
from dadee_tools._commands.output import make_folder, say

Job = TypeVar("Job")
Result = TypeVar("Result")


def _start_worker() -> None:
    """Ctrl-C is the parent's to handle, and a parent that is killed takes its workers along."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def follow_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()


def _on_this_machine(
    work: Callable[[Job], Result], jobs: Sequence[Job], workers: int
) -> Generator[tuple[int, Result], None, None]:
    """Each job's index and result, as they finish. No `workers` means one for each core."""
    workers = min(workers or len(os.sched_getaffinity(0)), len(jobs))
    if workers <= 1:
        yield from enumerate(map(work, jobs))
        return
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    others = set(multiprocessing.active_children())
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(workers, context, _start_worker) as pool:
        try:
            futures = {pool.submit(work, job): index for index, job in enumerate(jobs)}
            for future in as_completed(futures):
                yield futures[future], future.result()
        except BrokenProcessPool:
            raise DadeeError("a worker was killed, maybe for memory; lower --workers") from None
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise


def run_jobs(
    work: Callable[[Job], Any],
    jobs: Sequence[Job],
    options: argparse.Namespace,
    folder: Path,
    unit: str,
) -> list[Any]:
    """Each job's result as plain JSON values: from the folder if it is there, or worked out."""
    store = Store(folder)
    results = list(map(store.load, jobs))
    left = [index for index, result in enumerate(results) if result is None]
    if len(left) < len(jobs):
        say(f"{len(jobs) - len(left)} of {len(jobs)} {unit} are already in {folder}.")
    if not left:
        return results
    if options.scheduler:
        finishing = on_cluster(work, [jobs[index] for index in left], options.scheduler)
    else:
        finishing = _on_this_machine(work, [jobs[index] for index in left], options.workers)
    live, text = sys.stderr.isatty(), "{n}/{total} " + unit + " in {elapsed}, {remaining} to go"
    # A bar on a terminal; in a log, a line now and then.
    with (
        closing(finishing),
        tqdm(
            total=len(jobs),
            initial=len(jobs) - len(left),
            bar_format="{bar} " + text if live else text + "\n",
            mininterval=0.2 if live else 10,
            maxinterval=math.inf,
            miniters=1,
            smoothing=0,
        ) as bar,
    ):
        for place, result in finishing:
            results[left[place]] = store.save(jobs[left[place]], result)
            bar.update()
    return results


def chosen_seeds(options: argparse.Namespace, usual: int) -> list[int]:
    count = options.seeds or (1 if options.quick else usual)
    return [_DECLARED["seed"].check("seed", options.seed + order) for order in range(count)]


def study_folder(options: argparse.Namespace) -> Path:
    return make_folder(options.out or f"runs/{options.study}")
