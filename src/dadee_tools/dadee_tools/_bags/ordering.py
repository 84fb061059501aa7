"""A bag's messages in order of time, whatever their order in its files.

The exception is a recording whose clock was reset, as by a simulator's restart. Its runs cover
the same times, and are played one after another.
"""

import tempfile
from array import array
from collections.abc import Iterator

import numpy as np

from dadee_core._base.types import Array
from dadee_core.errors import DataError
from dadee_tools._bags.bag import Bag
from dadee_tools._bags.records import Chooser, Record, Topic

RESET = 1.0  # s that a topic's time must go back to count as a new run
_LEAST_RUN = 50  # messages in a run, on average; with fewer the file is merely shuffled
_IN_MEMORY = 64 * 2**20  # bytes of messages that wait for their turn; more wait on disk


def _ranks(records: Iterator[Record]) -> Array:
    """Each message's place in the order of playing."""
    times, starts, latest = array("d"), [0], dict[str, int]()
    for topic, time, _ in records:
        if time < latest.get(topic.name, time) - RESET * 1e9:
            starts.append(len(times))
            latest.clear()
        latest[topic.name] = time
        times.append(time)
    runs = np.zeros(len(times))
    if len(starts) > 1 and len(times) >= _LEAST_RUN * len(starts):
        first, last = (ufunc.reduceat(times, starts) for ufunc in (np.minimum, np.maximum))
        overlaps = np.minimum(last[1:], last[:-1]) - np.maximum(first[1:], first[:-1]) > RESET * 1e9
        runs[np.array(starts[1:])[overlaps]] = 1
    return np.argsort(np.lexsort((np.asarray(times), runs.cumsum())))


class InOrder:
    """It reads the bag once on construction, and again for each iteration."""

    def __init__(self, bag: Bag, wanted: Chooser) -> None:
        self._bag, self._wanted = bag, wanted
        self._ranks = _ranks(bag.read(wanted))
        # So many are read before the first is given, so that reading never holds up the pace.
        self._lead = int((np.arange(len(self._ranks)) - self._ranks).max(initial=0))

    def __iter__(self) -> Iterator[Record]:
        try:
            yield from self._sorted()
        except OSError as fault:
            raise DataError(
                f"{self._bag.path}: is not stored in order of time, and cannot be sorted in "
                f"{tempfile.gettempdir()}: {fault.strerror}; name another folder in TMPDIR"
            ) from None

    def _sorted(self) -> Iterator[Record]:
        waiting: dict[int, tuple[Topic, int, bytes | tuple[int, int]]] = {}
        held = 0
        with tempfile.SpooledTemporaryFile(1) as spool:

            def take(rank: int) -> Record:
                nonlocal held
                topic, time, data = waiting.pop(rank)
                if isinstance(data, bytes):
                    held -= len(data)
                    return topic, time, data
                spool.seek(data[0])
                return topic, time, spool.read(data[1])

            records = zip(self._ranks, self._bag.read(self._wanted), strict=False)
            for index, (rank, (topic, time, data)) in enumerate(records):
                if held < _IN_MEMORY:
                    waiting[int(rank)], held = (topic, time, data), held + len(data)
                else:
                    waiting[int(rank)] = topic, time, (spool.seek(0, 2), spool.write(data))
                if index >= self._lead:
                    yield take(index - self._lead)
            yield from map(take, sorted(waiting))
