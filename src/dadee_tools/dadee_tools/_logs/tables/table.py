"""A table of numbers, read as people really save them. docs/estimators.md lists the forms."""

import math
import unicodedata
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path

import numpy as np

from dadee_core._base.types import Array
from dadee_core._storage.input import suggest
from dadee_core.errors import DataError
from dadee_tools._logs.tables.layout import find_layout, numeric_columns
from dadee_tools._logs.tables.numerals import is_missing, readings

DECIMALS = {None: "", "point": ".", "comma": ","}  # by the value of --decimal


def _key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())


def _marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell cannot be read without."""
    return {mark for values in map(readings, cells) if len(values) == 1 for mark in values}


class Table:
    """`decimal` is "." or ",", or "" to tell from the file."""

    def __init__(self, path: Path, decimal: str = "") -> None:
        self.path, self._decimal = path, decimal
        self._separator, self._headers, self._rows, self.notes = find_layout(path)
        width = len(self._rows[0].cells)
        self.given_names = self._headers[0] if self._headers else None
        names = self.given_names or [""] * width
        self.names = [name or f"column {index + 1}" for index, name in enumerate(names)]
        self.lines = np.array([row.line for row in self._rows])
        self.numeric = numeric_columns(self._rows, width)

    def find(self, name: str) -> int:
        """The column with that name, in any letter case, or else that number, from 1."""
        for names in (self.names, *self._headers[1:]):
            exact = [index for index, own in enumerate(names) if own == name]
            found = exact or [index for index, own in enumerate(names) if _key(own) == _key(name)]
            if len(found) > 1:
                numbers = " or ".join(str(index + 1) for index in found)
                raise DataError(f"{self.path}: '{name}' names several columns; give {numbers}")
            if found:
                return found[0]
        if name.isdecimal() and 1 <= int(name) <= len(self.names):
            return int(name) - 1
        cure = suggest(name, self.names) if self.given_names else "the table has no header"
        raise DataError(
            f"{self.path}: there is no column '{name}'; {cure} "
            f"(numbers from 1 to {len(self.names)} serve too)"
        )

    def has(self, name: str) -> bool:
        """Whether `find` knows the name."""
        known = {_key(own) for names in (self.names, *self._headers[1:]) for own in names}
        return _key(name) in known or (name.isdecimal() and 1 <= int(name) <= len(self.names))

    def unit(self, column: int) -> str:
        """What a row of bracketed units below the names gives, if there is one."""
        cells = (cells[column] for cells in self._headers[1:] if column < len(cells))
        return next((cell[1:-1] for cell in cells if cell[:1] + cell[-1:] in ("[]", "()")), "")

    def cells(self, column: int) -> list[str]:
        return [row.cells[column] for row in self._rows]

    @cached_property
    def _file_marks(self) -> set[str]:
        marks = _marks(cell for column in self.numeric for cell in self.cells(column))
        return marks or ({"."} if self._separator == "," else set())

    def numbers(self, column: int) -> Array:
        """A column's values, with NaN where one is missing."""
        cells = self.cells(column)
        marks = {self._decimal} if self._decimal else _marks(cells) or self._file_marks
        values = np.empty(len(cells))
        for index, cell in enumerate(cells):
            try:
                values[index] = self._value(cell, marks)
            except ValueError as fault:
                raise DataError(
                    f"{self.path}, line {self.lines[index]}, column '{self.names[column]}': "
                    f"{cell[:40]!r} {fault}"
                ) from None
        return values

    def _value(self, cell: str, marks: set[str]) -> float:
        values = readings(cell)
        if not values:
            if is_missing(cell):
                return math.nan
            raise ValueError("is not a finite number; mend it, or leave the cell empty")
        if self._decimal and self._decimal not in values:
            raise ValueError(f"is not a number with the decimal mark '{self._decimal}'")
        if len(set(values.values())) == 1:
            return next(iter(values.values()))
        if len(marks) == 1:
            return values[next(iter(marks))]
        # Semicolons come from where 1.234 is a thousand and more; elsewhere a point is a point.
        if not marks and "." in cell and self._separator != ";":
            return values["."]
        low, high = sorted(values.values(), key=abs)
        raise ValueError(f"may be {low:g} or {high:g}; say which by --decimal point or comma")
