"""Running a study's independent jobs on all cores, with a progress bar."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from typing import TypeVar

from tqdm import tqdm

from dadee_core.errors import DadeeError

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


def on_this_machine(
    work: Callable[[Job], Result], jobs: Sequence[Job], workers: int
) -> Iterator[tuple[int, Result]]:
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


def with_progress(
    results: Iterator[Result], total: int, unit: str, done: int = 0
) -> Iterator[Result]:
    """A bar on a terminal; in a log, a line every few seconds."""
    live = sys.stderr.isatty()
    text = "{n}/{total} " + unit + " in {elapsed}, {remaining} to go"
    yield from tqdm(
        results,
        total=total,
        initial=done,
        bar_format="{bar} " + text if live else text + "\n",
        mininterval=0.2 if live else 10,
        smoothing=0,
    )
