"""What every command has to tell: text on the terminal, and a folder of results."""

import csv
import io
import itertools
import json
import os
import shutil
import sys
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from dadee_core._base.terminal import printable
from dadee_core._storage.files import write_atomically
from dadee_core._storage.input import user_path
from dadee_core.errors import DadeeError

_earlier: dict[Path, Path] = {}  # for a folder of results, where this process puts the earlier ones


def say(text: str, end: str = "\n") -> None:
    """Print, unless nobody is reading any more: a closed pipe must not cost a run its files."""
    try:
        print(text, end=end, flush=True)
    except OSError:
        sys.stdout = io.StringIO()


def redraw(line: str) -> None:
    """The cursor stays behind the line, or a node's warning would be written over its start."""
    width = shutil.get_terminal_size().columns - 2
    say(f"\r\033[K{line[:width]}", end=" ")


def as_text(header: Sequence[str], rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """A table for the terminal, whose first `left` columns are flush left."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    return "\n".join(
        "  ".join([*map(str.ljust, row[:left], widths), *map(str.rjust, row[left:], widths[left:])])
        for row in (header, *rows)
    )


def prepare_folder(out: str) -> Path | None:
    """For a command that writes no files unless it is asked to."""
    return make_folder(out) if out else None


def make_folder(out: str | Path) -> Path:
    """Make the output folder now, so that a bad one does not come to light after the run."""
    folder = user_path(out)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as trial:
            trial.write(b"?")  # a full disk still takes an empty file
    except OSError as fault:
        raise DadeeError(
            f"{folder}: cannot be the folder for results: {fault.strerror}; choose another 'out'"
        ) from None
    return folder


def _new_subfolder(folder: Path) -> Path:
    for number in itertools.count(1):
        with suppress(FileExistsError):
            (subfolder := folder / f"earlier_{number}").mkdir()
            break
    return subfolder


def set_aside(path: Path) -> Path:
    """Move a file of this name, if there is one, into a new folder beside it. Returns `path`.

    Every result is written through this, so none replaces an earlier one or a user's own file.
    """
    if not os.path.lexists(path) or path.is_dir():
        return path
    try:
        place = _earlier.get(folder := path.parent.resolve())
        if not (place and place.is_dir()) or os.path.lexists(place / path.name):
            place = _earlier[folder] = _new_subfolder(folder)
            say(printable(f"Earlier results are moved to {path.parent / place.name}."))
        path.rename(place / path.name)
    except OSError as fault:
        raise DadeeError(f"{path}: exists, and cannot be moved aside: {fault.strerror}") from None
    return path


def write_result(path: Path, content: bytes) -> None:
    write_atomically(set_aside(path), content)


def write_summary(folder: Path, summary: dict[str, Any]) -> None:
    text = json.dumps(summary, indent=2, allow_nan=False) + "\n"
    write_result(folder / "summary.json", text.encode())


def _inert(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets an apostrophe first."""
    risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if risky else value


def write_csv(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(key for row in rows for key in row)))
    writer.writeheader()
    writer.writerows({key: _inert(value) for key, value in row.items()} for row in rows)
    write_result(path, text.getvalue().encode(errors="replace"))
