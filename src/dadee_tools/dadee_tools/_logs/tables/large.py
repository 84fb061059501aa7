"""A table too long to hold as text. Its head gives the layout, and NumPy reads the rest."""

import tempfile
from contextlib import suppress
from itertools import islice
from pathlib import Path

import numpy as np

from dadee_core._base.types import Array
from dadee_core.errors import DataError
from dadee_tools._logs.tables.table import Table

_LARGE = 4 * 2**20  # bytes
_HEAD = 2000  # lines


class _LargeTable(Table):
    """Raises ValueError or `DataError` unless every row is as clean as the head."""

    def __init__(self, path: Path, decimal: str) -> None:
        with path.open(encoding="utf-8-sig") as file, tempfile.NamedTemporaryFile("w") as head:
            head.writelines(islice(file, _HEAD))
            head.flush()
            super().__init__(Path(head.name), decimal)
            if self.notes or len(self.numeric) < len(self.names):
                raise ValueError("it needs the careful reader")
            clean = np.column_stack([Table.numbers(self, column) for column in self.numeric])
            file.seek(0)
            comma = "," in ({decimal} if decimal else self._file_marks)
            lines = islice(file, self.lines[0] - 1, None)
            self._values = np.loadtxt(
                (line.replace(".", "?").replace(",", ".") for line in lines) if comma else lines,
                delimiter=None if self._separator == " " else self._separator,
                ndmin=2,
            )
        if not np.array_equal(self._values[: len(clean)], clean, equal_nan=True):
            raise ValueError("the two readers differ")
        self.path = path

    def numbers(self, column: int) -> Array:
        return self._values[:, column]


def read_table(path: Path, decimal: str) -> Table:
    with suppress(ValueError, DataError, OSError):  # the careful reader then names the fault
        if path.stat().st_size > _LARGE:
            return _LargeTable(path, decimal)
    return Table(path, decimal)
