"""Running a study's jobs on a Dask cluster."""

import threading
from collections.abc import Callable, Generator, Sequence
from typing import Any

from dadee_core._base.extras import require
from dadee_core.errors import DadeeError
from dadee_lab._studies.store import code_digest

_TIMEOUT = 15  # s, for the scheduler and for its first worker
_ALONE = threading.Lock()  # Bullet and the thread limits belong to the whole process


def _alone(work: Callable[[Any], Any], job: Any, digest: str) -> Any:
    if code_digest() != digest:
        raise DadeeError("a worker has another version of dadee; install the same on all")
    with _ALONE:
        return work(job)


def _has_dadee() -> Callable[[], bool]:
    """A local function travels whole, so it also runs where dadee is missing."""

    def check() -> bool:
        import importlib.util

        return importlib.util.find_spec("dadee_tools") is not None

    return check


def on_cluster(
    work: Callable[[Any], Any], jobs: Sequence[Any], address: str
) -> Generator[tuple[int, Any], None, None]:
    """Each job's index and result, as they finish."""
    require("--scheduler", "distributed")
    import distributed

    try:
        client = distributed.Client(address, timeout=_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as fault:
        raise DadeeError(f"no Dask scheduler answers at '{address}': {fault}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_TIMEOUT)
            if lacking := [name for name, has in client.run(_has_dadee()).items() if not has]:
                raise DadeeError(f"dadee is not installed on the workers {', '.join(lacking)}")
            digest = code_digest()
            futures = {
                client.submit(_alone, work, job, digest, pure=False): index
                for index, job in enumerate(jobs)
            }
            for future in distributed.as_completed(futures, loop=client.loop):
                yield futures[future], future.result()
        except TimeoutError:
            raise DadeeError(f"the Dask cluster at '{address}' has no workers") from None
        except (OSError, distributed.KilledWorker, distributed.CancelledError) as fault:
            raise DadeeError(
                f"the Dask cluster failed: {fault}; the same command goes on from here"
            ) from None
