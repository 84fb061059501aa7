"""NumPy archives with a JSON header: the container of every stored model. Nothing is pickled."""

import io
import json
import math
import os
import stat
import tokenize
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from dadee_core._base.types import Array
from dadee_core._storage.files import write_atomically
from dadee_core.errors import DadeeError, ModelError

_MIB = 2**20
_USUAL_LIMIT = 64 * _MIB  # twice what the largest model takes in double precision
_MAX_SHRINKAGE = 10  # of an archive that unpacks to more than that
_MAX_HEADER = _MIB


def write_archive(path: str | Path, header: dict[str, Any], arrays: Mapping[str, Any]) -> None:
    content = io.BytesIO()
    np.savez(content, header=np.array(json.dumps(header)), **arrays)
    write_atomically(Path(path), content.getvalue())


def check_version(found: Any, ours: int) -> None:
    """`ours` is the newest. Every earlier one is read too."""
    if found not in range(1, ours + 1):
        known = f"1 to {ours}" if ours > 1 else "1"
        raise ModelError(f"its format version is {found!r}, but this release reads {known}")


def check_format(header: Any, name: str, version: int) -> None:
    if (found := header.get("format")) != name:
        raise ModelError(f"its format is {found!r}, not {name!r}")
    check_version(header["format_version"], version)


def _check_size(verb: str, size: int, limit: int) -> None:
    if size > limit:
        raise ModelError(f"{verb} {size / _MIB:.1f} MiB; the limit is {limit // _MIB} MiB")


def _check_entries(archive: zipfile.ZipFile, limit: int) -> None:
    """Before anything is unpacked, or any memory is taken on an entry's word."""
    _check_size("unpacks to", sum(entry.file_size for entry in archive.infolist()), limit)
    for entry in archive.infolist():
        # zipfile unpacks the other methods in one piece, whatever size the entry claims.
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError(f"{entry.filename!r} is not packed as NumPy does it")
        if entry.filename.removesuffix(".npy") == "header":
            _check_size("has a header of", entry.file_size, _MAX_HEADER)
        with archive.open(entry) as content:
            if np.lib.format.read_magic(content) != (1, 0):
                raise ValueError(f"{entry.filename!r} is not a plain array")
            shape, _, kind = np.lib.format.read_array_header_1_0(content)
        if kind.kind not in "biufUO":  # NumPy itself refuses objects, as pickled
            raise ValueError(f"{entry.filename!r} holds values of the type {kind}")
        if math.prod(shape) * max(kind.itemsize, 1) > entry.file_size and not kind.hasobject:
            raise ValueError(f"{entry.filename!r} is too short for its shape {shape}")


def _without_waiting(path: str, flags: int) -> int:
    return os.open(path, flags | os.O_NONBLOCK)  # a named pipe would wait for its writer


@contextmanager
def open_archive(
    path: str | Path, kind: str, limit: int = _USUAL_LIMIT
) -> Iterator[tuple[Any, Mapping[str, Array]]]:
    """The header and the arrays. Whatever fails in their use becomes a `ModelError` on the file.

    `limit` bounds the bytes, both packed and unpacked.
    """
    try:
        with open(path, "rb", opener=_without_waiting) as file:
            status = os.fstat(file.fileno())
            if not stat.S_ISREG(status.st_mode):
                raise ModelError("is not a regular file")
            _check_size("takes", status.st_size, limit)
            with np.lib.npyio.NpzFile(file) as archive:
                assert archive.zip
                plausible = max(_MAX_SHRINKAGE * status.st_size, _USUAL_LIMIT)
                _check_entries(archive.zip, min(limit, plausible))
                yield json.loads(str(archive["header"])), archive
    except DadeeError as fault:
        raise ModelError(f"{path}: {fault}") from None
    except OSError as fault:
        raise ModelError(f"{path}: cannot be read: {fault.strerror}") from None
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        EOFError,
        MemoryError,
        RuntimeError,
        ArithmeticError,
        SyntaxError,
        tokenize.TokenError,
        zipfile.BadZipFile,
        zlib.error,
    ) as fault:
        raise ModelError(f"{path}: is damaged, or is not a {kind} ({fault})") from None
