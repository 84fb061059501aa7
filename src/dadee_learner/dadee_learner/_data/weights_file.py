"""The trainer's weights on disk, from which it goes on after a restart."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from dadee_core._base.types import Array
from dadee_core._storage.archive import check_format, open_archive, write_archive
from dadee_core._storage.input import is_number
from dadee_core.errors import DataError
from dadee_core.settings import LearnerSettings
from dadee_learner._data.transition_file import other_setting

_FORMAT, _FORMAT_VERSION = "dadee weights", 2
# These decide the networks' shapes, their units, their anchors, and what they are added to.
_DESCRIBED_BY = (
    *("rate", "features", "velocity_history", "command_history", "max_speed", "max_turn_rate"),
    *("estimator", "members", "hidden_layers", "hidden_units", "prior", "seed"),
)


class Standing(NamedTuple):
    """What the learner knows beside its weights."""

    version: int = 0  # the last that was given out
    trained: bool = False  # whether the weights have seen any data
    given: bool = False  # whether the published model is one that was given, not trained
    start: int = 0  # a checksum of the model that the parameter `model` named
    clearing: bool = False  # whether a reset has yet to reach the buffer


class Weights(NamedTuple):
    arrays: dict[str, Array]  # "members", and where there are any, "variance" and "responses"
    changed_at: float | None = None  # the stamp of the first transition after the last change


def write_weights(
    path: Path, settings: LearnerSettings, standing: Standing, weights: Weights
) -> None:
    header = {"format": _FORMAT, "format_version": _FORMAT_VERSION, **standing._asdict()}
    header["settings"] = {name: getattr(settings, name) for name in _DESCRIBED_BY}
    write_archive(path, header | {"changed_at": weights.changed_at}, weights.arrays)


def read_weights(
    path: Path, settings: LearnerSettings, like: Weights
) -> tuple[Standing, Weights | str]:
    """The weights, in the shapes of `like`; or in their place, why they are of no use.

    Format 1 has no responses, and its networks stood alone.
    """
    with open_archive(path, f"file of {_FORMAT}") as (header, archive):
        check_format(header, _FORMAT, _FORMAT_VERSION)
        standing = Standing(*(header[name] for name in Standing._fields))
        if list(map(type, standing)) != list(map(type, Standing())):
            raise DataError(f"its header is damaged: {standing}")
        if not 0 <= standing.version < 2**31:
            raise DataError(f"its version is {standing.version}")
        for name in _DESCRIBED_BY:
            if (then := header["settings"][name]) != (now := getattr(settings, name)):
                return standing, f"{path}: {other_setting(name, then, now)}"
        names = like.arrays.keys() - ({"responses"} if header["format_version"] == 1 else set())
        arrays, changed_at = {name: archive[name] for name in names}, header.get("changed_at")
        if not (changed_at is None or is_number(changed_at)):
            raise DataError(f"its header is damaged: changed_at is {changed_at!r}")
        for name, found in arrays.items():
            wanted = like.arrays[name]
            if (found.shape, found.dtype) != (wanted.shape, wanted.dtype):
                raise DataError(f"its weights are {found.dtype} of the shape {found.shape}")
            if not np.isfinite(found).all():
                raise DataError("it has weights that are not finite")
        return standing, Weights(arrays, changed_at)
