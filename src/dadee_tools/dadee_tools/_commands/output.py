"""What every command has to tell: text on the terminal, and a folder of results."""

import csv
import io
import json
import shutil
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from dadee_core._storage.files import write_atomically
from dadee_core._storage.input import user_path
from dadee_core.errors import DadeeError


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
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as fault:
        raise DadeeError(
            f"{folder}: cannot be the folder for results: {fault.strerror}; choose another 'out'"
        ) from None
    return folder


def write_summary(folder: Path, summary: dict[str, Any]) -> None:
    text = json.dumps(summary, indent=2, allow_nan=False) + "\n"
    write_atomically(folder / "summary.json", text.encode())


def _inert(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets an apostrophe first."""
    risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if risky else value


def write_csv(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(key for row in rows for key in row)))
    writer.writeheader()
    writer.writerows({key: _inert(value) for key, value in row.items()} for row in rows)
    write_atomically(path, text.getvalue().encode(errors="replace"))
