"""Finding the table in a text file: its encoding, its separator, its header and its rows."""

import csv
import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from dadee_core._storage.input import decode
from dadee_core.errors import DataError
from dadee_tools._logs.tables.numerals import is_missing, readings

_SEPARATORS = (";", "\t", "|", ",", " ")  # the first three are never part of a number
_COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]?([\s;,|]|$))|%|//)")  # but not a spreadsheet's #N/A
_UNIT = re.compile(r"[(\[].*[)\]]|-?")
_TOTAL = re.compile(r"(grand )?totals?|sum|mean|average", re.IGNORECASE)
_BINARY = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"PAR1", b"\x93NUMPY")
_SAMPLE = 400  # rows


class Row(NamedTuple):
    line: int
    cells: list[str]


class Layout(NamedTuple):
    separator: str
    headers: list[list[str]]  # the names first, then other rows that may hold them
    rows: list[Row]  # all of one width
    notes: list[str]


def _read_text(path: Path, notes: list[str]) -> str:
    try:
        raw = path.read_bytes()
    except OSError as fault:
        raise DataError(f"{path}: cannot be read: {fault.strerror}; check the path") from None
    try:
        text = decode(raw)
    except UnicodeDecodeError:
        # Digits are the same in every code page, so only a name can come out wrong.
        text = raw.decode("cp1252", errors="replace")
        notes.append("The file is not Unicode; its names were read as Windows-1252.")
    text = text.rstrip("\x1a\0").replace("\ufeff", "")
    if raw.startswith(_BINARY) or "\0" in text:
        raise DataError(f"{path}: is a workbook or another binary file; save the table as CSV")
    return text


def _split(lines: list[str], separator: str) -> list[Row]:
    if separator == " ":
        lines = [line.replace("\t", " ").strip() + "\n" for line in lines]
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows = (Row(reader.line_num, [_trimmed(cell) for cell in cells]) for cells in reader)
    return [row for row in rows if any(row.cells)]


def _trimmed(cell: str) -> str:
    cell = cell.replace("\u200b", "").strip()
    if quoted := re.fullmatch(r"""="(.*)"|'(.*)'|'([-+\d.,]+)""", cell):  # numbers kept as text
        return (quoted[1] or quoted[2] or quoted[3] or "").strip()
    return cell


def _sample(rows: list[Row]) -> list[Row]:
    return rows[:: len(rows) // _SAMPLE + 1]


def _filled(cells: list[str]) -> int:
    """The number of cells up to the last that is not empty."""
    return max((index + 1 for index, cell in enumerate(cells) if cell), default=0)


def _separator(lines: list[str]) -> str:
    """The one that gives rows of even width, made of numbers."""
    filled = [line for line in lines if line.strip()]
    sample, scores = filled[:: len(filled) // _SAMPLE + 1], {}
    for separator in _SEPARATORS:
        rows = [row.cells for row in _split(sample, separator)]
        rows = [cells for cells in rows if len(cells) > 1 and any(map(readings, cells))]
        if rows:
            even = max(Counter(map(size, rows)).most_common(1)[0][1] for size in (len, _filled))
            numeric = [bool(readings(cell)) for cells in rows for cell in cells if cell]
            scores[separator] = even, sum(numeric) / len(numeric)
    for separator in _SEPARATORS[:3]:
        if separator in scores and scores[separator][0] >= 0.9 * max(scores.values())[0]:
            return separator
    return max(scores, key=lambda name: scores[name][0] * scores[name][1], default="")


def numeric_columns(rows: list[Row], width: int) -> list[int]:
    """Those in which most of what is there is a number."""
    columns = []
    for column in range(width):
        cells = [row.cells[column] for row in rows if column < len(row.cells)]
        present = [cell for cell in cells if not is_missing(cell)]
        sample = present[:: len(present) // _SAMPLE + 1]
        if 2 * sum(bool(readings(cell)) for cell in sample) > len(sample):
            columns.append(column)
    return columns


class _Shape:
    """What the rows of data look like."""

    def __init__(self, rows: list[Row]) -> None:
        body = [row for row in rows if any(map(readings, row.cells))]
        self.width = Counter(_filled(row.cells) for row in _sample(body)).most_common(1)[0][0]
        stored = Counter(len(row.cells) for row in _sample(body)).most_common(1)[0][0]
        # A last column may be mostly empty.
        self.width = max(self.width, min(stored, max(_filled(row.cells) for row in body)))
        self._numeric = numeric_columns(body, self.width)

    def _cells(self, row: Row) -> list[str]:
        cells = (row.cells[column] for column in self._numeric if column < len(row.cells))
        return [cell for cell in cells if not is_missing(cell)]

    def is_data(self, row: Row) -> bool:
        cells = self._cells(row)
        return len(row.cells) >= self.width and bool(cells) and all(map(readings, cells))

    def has_numbers(self, row: Row) -> bool:
        return any(map(readings, self._cells(row)))

    def is_wordy(self, row: Row) -> bool:
        return bool(self._cells(row)) and not self.has_numbers(row)


def _find_header(above: list[Row], shape: _Shape) -> tuple[list[list[str]], int]:
    """Among the rows above the first clean one: those that may hold names, and where they end."""
    wide = [index for index, row in enumerate(above) if _filled(row.cells) >= max(shape.width, 2)]
    if wordy := [index for index in wide if shape.is_wordy(above[index])]:
        headers = [above[index].cells for index in reversed(wordy)]
        headers.sort(key=lambda cells: all(map(_UNIT.fullmatch, cells)))
        # Whatever has numbers below the header is data, however broken.
        later = range(wordy[-1] + 1, len(above))
        return headers, next((i for i in later if not shape.is_wordy(above[i])), len(above))
    if wide and any(cell and not is_missing(cell) for cell in above[wide[-1]].cells):
        return [above[wide[-1]].cells], wide[-1] + 1  # some names are numbers, such as years
    if above and len(above[-1].cells) == shape.width - 1 > 1 and shape.is_wordy(above[-1]):
        return [["", *above[-1].cells]], len(above)  # R does not name its row labels
    return [], next((i for i, row in enumerate(above) if _broken(row, shape)), len(above))


def _broken(row: Row, shape: _Shape) -> bool:
    """A row of data that is cut short, or has nothing but gaps."""
    return not shape.is_wordy(row) and all(readings(c) or is_missing(c) for c in row.cells)


def _commented_header(comments: list[str], separator: str, width: int) -> list[list[str]]:
    """Names in the last comment that has one for each column, as NumPy writes them."""
    for comment in reversed(comments):
        text = comment.strip(" \r\n").lstrip("#%/")
        rows = _split([text], separator)
        options = [re.split(r"\t+| {2,}", text.strip()), rows[0].cells if rows else []]
        for cells in options:
            if len(cells) == width and not any(map(readings, cells)):
                return [[cell.strip() for cell in cells]]
    return []


def find_layout(path: Path) -> Layout:
    notes: list[str] = []
    original = [f"{line}\n" for line in re.split(r"\r\n|\r|\n", _read_text(path, notes))]
    lines = ["\n" if _COMMENT.match(line) else line for line in original]
    try:
        if stated := re.fullmatch(r'"?sep=([^"\n])"?\s*', lines[0], re.IGNORECASE):
            lines[0] = "\n"
        separator = stated[1] if stated else _separator(lines)
        rows = _split(lines, separator) if separator else []
    except csv.Error as fault:
        raise DataError(f"{path}: cannot be split into cells: {fault}; check its quotes") from None
    shape = _Shape(rows) if any(any(map(readings, row.cells)) for row in rows) else None
    first = next((i for i, row in enumerate(rows) if shape and shape.is_data(row)), None)
    if shape is None or first is None:
        raise DataError(
            f"{path}: holds no table of numbers with two or more columns; separate them by "
            "commas, semicolons, tabs or spaces"
        )
    headers, first = _find_header(rows[:first], shape)
    comments = [line for line in original[: rows[first].line] if _COMMENT.match(line)]
    headers = headers or _commented_header(comments, separator, shape.width)
    body = [row for row in rows[first:] if row.cells not in headers]
    while shape.is_wordy(body[-1]) or _is_footer(body[-1], shape):
        notes.append(f"Line {body.pop().line} is not data, and was left out.")
        if not body:
            raise DataError(f"{path}: holds nothing but totals")
    width = max(shape.width, _filled(headers[0]) if headers else 0)
    for row in body:
        if not _filled(row.cells) <= width <= len(row.cells):
            raise DataError(
                f"{path}, line {row.line}: has {len(row.cells)} cells, but the table has {width} "
                "columns; mend the line, or begin it with #"
            )
    body = [Row(row.line, row.cells[:width]) for row in body]
    return Layout(separator, [cells[:width] for cells in headers], body, notes)


def _is_footer(row: Row, shape: _Shape) -> bool:
    totals = any(_TOTAL.fullmatch(cell.rstrip(":")) for cell in row.cells)
    return totals or (len(row.cells) < shape.width and not any(map(readings, row.cells)))
