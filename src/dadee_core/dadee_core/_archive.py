"""NumPy archives with a JSON header: the container of every stored model. Nothing is pickled."""

import io
import json
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from dadee_core._files import write_atomically
from dadee_core._types import Array
from dadee_core.errors import DadeeError, ModelError


def write_archive(path: str | Path, header: dict[str, Any], arrays: Mapping[str, Any]) -> None:
    content = io.BytesIO()
    np.savez(content, header=np.array(json.dumps(header)), **arrays)
    write_atomically(Path(path), content.getvalue())


@contextmanager
def open_archive(path: str | Path, kind: str) -> Iterator[tuple[Any, Mapping[str, Array]]]:
    """The header and the arrays. Whatever fails in their use becomes a `ModelError` on the file."""
    try:
        with Path(path).open("rb") as file, np.lib.npyio.NpzFile(file) as archive:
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
        zipfile.BadZipFile,
        zlib.error,
    ) as fault:
        raise ModelError(f"{path}: is damaged, or is not a {kind} ({fault})") from None
