"""Transitions on disk, with the place in the buffer's numbering at which they end."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dadee_core._dynamics.history import feature_count
from dadee_core._storage.archive import check_format, open_archive, write_archive
from dadee_core._storage.state import StateFiles
from dadee_core.errors import DataError
from dadee_core.settings import BufferSettings, LearnerSettings
from dadee_core.transitions import Transitions

_FORMAT, _FORMAT_VERSION = "dadee transitions", 1
_MAX_BYTES = 512 * 2**20  # the largest capacity with the longest history takes 332 MiB
_DESCRIBED_BY = ("rate", "features", "velocity_history", "command_history")
# Each save wears a robot's flash a little, so a larger file is written less often.
_LEAST_PAUSE, _BYTES_PER_SECOND = 2.0, 100_000


class Place(NamedTuple):
    """A buffer, and the number of its next transition."""

    buffer_id: str = ""
    next: int = 0


def other_setting(name: str, then: Any, now: Any) -> DataError:
    return DataError(f"was made with '{name}' {then!r}, which is now {now!r}")


class TransitionFile:
    def __init__(
        self, files: StateFiles, name: str, settings: BufferSettings | LearnerSettings
    ) -> None:
        self._files, self._name, self._settings = files, name, settings
        self._saved, self._due = Place(), 0.0

    def restore(self) -> tuple[Transitions, Place] | None:
        """If the settings leave room for only a part of the file, the whole is set aside."""
        found = self._files.restore(self._name, self._read)
        if not found:
            return None
        transitions, self._saved, loss = found
        if loss:
            self._files.set_aside(self._name, loss)
            self._files.save(self._name, self._writer(transitions, self._saved))
        return transitions, self._saved

    def save_if_due(self, transitions: Callable[[], Transitions], place: Place) -> None:
        """In the background. `transitions` must give arrays that nothing changes afterwards."""
        if self._is_behind(place) and time.monotonic() >= self._due and not self._files.busy:
            held = transitions()
            size = sum(column.nbytes for column in held._columns())
            self._saved = place
            self._due = time.monotonic() + max(size / _BYTES_PER_SECOND, _LEAST_PAUSE)
            self._files.save_in_background(self._name, self._writer(held, place))

    def save(self, transitions: Transitions, place: Place) -> None:
        if self._is_behind(place) or self._files.busy:
            self._saved = place
            self._files.save(self._name, self._writer(transitions, place))

    def remove(self) -> bool:
        self._saved, self._due = Place(), 0.0
        return self._files.remove(self._name)

    def _is_behind(self, place: Place) -> bool:
        changed = place != self._saved and place.next > 0
        return bool(self._files.folder) and (changed or self._files.failed(self._name))

    def _writer(self, transitions: Transitions, place: Place) -> Callable[[Path], None]:
        header = {"format": _FORMAT, "format_version": _FORMAT_VERSION, **place._asdict()}
        header |= {name: getattr(self._settings, name) for name in _DESCRIBED_BY}
        return lambda path: write_archive(path, header, vars(transitions))

    def _read(self, path: Path) -> tuple[Transitions, Place, str]:
        with open_archive(path, f"file of {_FORMAT}", _MAX_BYTES) as (header, archive):
            check_format(header, _FORMAT, _FORMAT_VERSION)
            made = BufferSettings(**{name: header[name] for name in _DESCRIBED_BY})
            count, place = len(archive["stamps"]), Place(header["buffer_id"], header["next"])
            columns = vars(Transitions._zeros(0, feature_count(made)))
            for name, like in columns.items():
                columns[name] = column = archive[name]
                if (column.shape, column.dtype) != ((count, *like.shape[1:]), like.dtype):
                    raise DataError(f"its {name} are {column.dtype} of the shape {column.shape}")
                if not np.isfinite(column).all():
                    raise DataError(f"its {name} are not all finite")
            if not (isinstance(place.next, int) and 0 <= place.next < 2**62):
                raise DataError(f"its next number is {place.next!r}")
            if not (place.buffer_id.isascii() and place.buffer_id.isprintable()):
                raise DataError(f"its buffer_id is {place.buffer_id!r}")
            whole = Transitions(**columns)
            kept = self._converted(whole, made)[-self._settings.capacity :]
        loss = ""
        if kept.features.shape != whole.features.shape:
            loss = f"{path}: only a part fits the present capacity and history, and that is in use"
        return kept, place, loss

    def _converted(self, transitions: Transitions, made: BufferSettings) -> Transitions:
        """A shorter history is a part of a longer one. Nothing else can be derived."""
        now = self._settings
        if not math.isclose(made.rate, now.rate, rel_tol=1e-6):
            raise other_setting("rate", made.rate, now.rate)
        if made.features != now.features:
            raise other_setting("features", made.features, now.features)
        if now.features == "pose":
            return transitions
        for name in ("velocity_history", "command_history"):
            if getattr(made, name) < getattr(now, name):
                raise other_setting(name, getattr(made, name), getattr(now, name))
        velocities, commands = np.hsplit(transitions.features, [3 * made.velocity_history])
        parts = velocities[:, : 3 * now.velocity_history], commands[:, : 2 * now.command_history]
        return replace(transitions, features=np.hstack(parts))
