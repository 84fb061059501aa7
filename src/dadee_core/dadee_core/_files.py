"""Writing files so that a crash leaves the old content or the new, never a mixture."""

import os
from pathlib import Path

from dadee_core.errors import DadeeError


def write_atomically(path: Path, content: bytes) -> None:
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        try:
            with partial.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as fault:
        raise DadeeError(f"{path}: cannot be written: {fault.strerror}") from None
