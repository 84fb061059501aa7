"""The models that users save and load by name. Nothing outside their one folder is touched."""

import os
import re
from contextlib import suppress
from pathlib import Path

from dadee_core._storage.files import remove_partial_files
from dadee_core.errors import DadeeError, ModelError
from dadee_core.model import DynamicsModel, load_model, save_model

_FOLDER = "saved-models"  # no namespace has a hyphen, so this is never another robot's folder
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}")


class NamedModels:
    def __init__(self, state_folder: Path | None) -> None:
        self._folder = state_folder / _FOLDER if state_folder else None
        if self._folder and not os.path.islink(self._folder):  # noqa: PTH114, as it never raises
            remove_partial_files(self._folder)

    def save(self, name: str, model: DynamicsModel | None, overwrite: bool) -> Path:
        path = self._path(name)
        if model is None:
            raise ModelError("there is no model yet")
        if os.path.lexists(path) and not overwrite and not _holds(path, model):
            raise DadeeError(f"{path}: exists; choose another name, or set overwrite")
        with suppress(OSError):  # the write then says why
            path.parent.mkdir(parents=True, exist_ok=True)
        save_model(model, path)
        return path

    def load(self, name: str) -> tuple[DynamicsModel, Path]:
        path = self._path(name)
        if not os.path.lexists(path):
            names = sorted(f.stem for f in path.parent.glob("*.npz") if _NAME.fullmatch(f.stem))
            raise ModelError(f"no model is saved as '{name}'; saved: {', '.join(names) or 'none'}")
        return load_model(path), path

    def _path(self, name: str) -> Path:
        if not self._folder:
            raise DadeeError("parameter 'state_dir' names no folder, so models have no place")
        if not _NAME.fullmatch(name) or ".." in name:
            raise DadeeError(
                f"{name[:80]!r} is not a model's name; give no path, but up to 64 letters, digits, "
                "_, - and single dots, beginning with a letter or a digit"
            )
        path = self._folder / f"{name.removesuffix('.npz')}.npz"
        for link in filter(os.path.islink, (self._folder, path)):
            raise DadeeError(f"{link}: is a symbolic link, which is not followed")
        return path


def _holds(path: Path, model: DynamicsModel) -> bool:
    """A caller whose reply was lost asks again."""
    with suppress(ModelError):
        return _numbers(load_model(path)) == _numbers(model)
    return False


def _numbers(model: DynamicsModel) -> list[bytes]:
    """All that was learnt."""
    stacks = (stack.parameters for stack in (model.members, model.variance) if stack)
    response = [model.response._flat()] if model.response else []
    return [values.tobytes() for values in (*stacks, *response)]
