"""A list of numbers that grows on the disk, so that a long run's memory does not."""

import os
import tempfile
import weakref
from array import array
from collections.abc import Iterable
from contextlib import suppress
from typing import IO

import numpy as np

from dadee_core._base.types import Array

_BATCH = 8192  # numbers


class Spool:
    """What the temporary folder does not take stays in memory."""

    def __init__(self) -> None:
        self._latest = array("d")
        self._file: IO[bytes] | None = None
        self._written, self._due = 0, _BATCH

    def __len__(self) -> int:
        return self._written + len(self._latest)

    def extend(self, values: Iterable[float]) -> None:
        self._latest.extend(values)
        if len(self) >= self._due:
            self._due = len(self) + _BATCH
            with suppress(OSError):
                self._write()

    def _write(self) -> None:
        if not self._file:
            self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
            weakref.finalize(self, self._file.close)
        size = self._latest.itemsize
        count = os.pwrite(self._file.fileno(), self._latest, self._written * size) // size
        self._written += count
        del self._latest[:count]

    def read(self) -> Array:
        if not self._file:
            return np.array(self._latest)
        self._file.seek(0)
        return np.append(np.fromfile(self._file, float, self._written), self._latest)
