"""Finished jobs, kept one to a file, so that a study that was killed goes on where it was."""

import dataclasses
import hashlib
import importlib.util
import json
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from dadee_core._storage.files import write_atomically
from dadee_tools._commands.output import make_folder
from dadee_tools._reports import run_log

_FORMAT_VERSION = 1
_PACKAGES = ("dadee_core", "dadee_learner", "cbf_controller", "husky_pybullet_sim")
_OWN_FILES = (
    *("_drivers/*", "_robots/*", "_lockstep/loop"),
    *("_studies/*trial", "_studies/*_scores", "_studies/*_over_ros"),
)


@cache
def code_digest() -> str:
    """Of the source that results depend on. Another release's results are not reused."""
    lab = Path(__file__).parents[1]
    files = [file for pattern in _OWN_FILES for file in sorted(lab.glob(f"{pattern}.py"))]
    files.append(Path(run_log.__file__))
    for package in _PACKAGES:
        spec = importlib.util.find_spec(package)
        assert spec is not None
        assert spec.origin is not None
        sources = Path(spec.origin).parent.rglob("*")
        files += sorted(
            file for file in sources if file.suffix in (".py", ".c", ".cpp", ".h", ".so")
        )
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def _described(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    return type(value).__name__, fields


class Store:
    def __init__(self, folder: Path) -> None:
        self._folder = make_folder(folder / "finished")

    def _path(self, job: Any) -> Path:
        text = json.dumps([code_digest(), job], default=_described)
        return self._folder / f"{hashlib.sha256(text.encode()).hexdigest()[:24]}.json"

    def load(self, job: Any) -> Any:
        """The job's result; None if there is none, or it is damaged."""
        try:
            entry = json.loads(self._path(job).read_bytes())
            return entry["result"] if entry["format_version"] == _FORMAT_VERSION else None
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def save(self, job: Any, result: Any) -> Any:
        """Returns the result as `load` will, with lists for arrays and tuples."""
        entry = {"format_version": _FORMAT_VERSION, "result": result}
        text = json.dumps(entry, default=lambda array: array.tolist())
        write_atomically(self._path(job), text.encode())
        return json.loads(text)["result"]
