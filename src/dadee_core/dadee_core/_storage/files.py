"""Writing files so that a crash leaves the old content or the new, never a mixture."""

import os
from contextlib import suppress
from pathlib import Path

from dadee_core.errors import DadeeError


def write_atomically(path: Path, content: bytes) -> None:
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        try:
            partial.unlink(missing_ok=True)  # a link of that name must not be followed
            with partial.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as fault:
        raise DadeeError(f"{path}: cannot be written: {fault.strerror}") from None
    sync_folder(path.parent)


def sync_folder(folder: Path) -> None:
    """Make a renaming or a removal outlast a power cut, where the file system can."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def remove_partial_files(folder: Path, prefix: str = "") -> None:
    """Those that a killed writer has left. No live one may be writing a file of that prefix."""
    for partial in folder.glob(f".{prefix}*.partial"):
        with suppress(OSError):
            partial.unlink()
