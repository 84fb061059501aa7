"""Text files of words and numbers, as CARMEN's logs and their relations are."""

import bz2
import gzip
import lzma
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from dadee_core._base.types import Array
from dadee_core.errors import DataError

PACKED: dict[str, Callable[..., Any]] = {".bz2": bz2.open, ".gz": gzip.open, ".xz": lzma.open}
_LONGEST = 1_000_000  # characters in a line


def read_lines(path: Path) -> Iterator[tuple[str, list[str]]]:
    """For each line that is neither empty nor a comment: its place, for errors, and its words."""
    opener = PACKED.get(path.suffix.lower(), open)
    try:
        with opener(path, "rt", encoding="utf-8-sig", errors="replace") as file:
            for number, line in enumerate(iter(lambda: file.readline(_LONGEST), ""), 1):
                place = f"{path}, line {number}"
                if len(line) == _LONGEST:
                    raise DataError(f"{place}: has {_LONGEST:,} characters or more")
                if "\0" in line:
                    raise DataError(f"{place}: is not UTF-8 text")
                if words := line.partition("#")[0].split():
                    yield place, words
    except (OSError, EOFError, lzma.LZMAError, zlib.error) as fault:
        cause = getattr(fault, "strerror", None) or fault
        raise DataError(f"{path}: cannot be read or unpacked: {cause}") from None


def numbers(words: list[str], place: str) -> Array:
    try:
        return np.array(words, float)
    except ValueError as fault:
        raise DataError(f"{place}: {str(fault)[:80]}; write numbers as in -1.25") from None
