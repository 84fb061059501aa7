"""The folder in which a stack's state outlasts a restart, and one node's files in it."""

import errno
import fcntl
import os
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import TypeVar

from dadee_core._storage.files import remove_partial_files, sync_folder
from dadee_core._storage.input import user_path
from dadee_core.errors import DadeeError, SettingsError

_DISK_TROUBLE = (errno.ENOSPC, errno.EDQUOT, errno.EROFS)
_NEWS = 60.0  # s for which a file that was set aside is a warning

T = TypeVar("T")
Writer = Callable[[Path], None]


def state_folder(state_dir: str, namespace: str) -> Path | None:
    """Make the folder of one namespace, so that two robots can share `state_dir`.

    A full or read-only disk is no reason not to drive, and shows when something is saved.
    """
    if not state_dir:
        return None
    try:
        folder = user_path(state_dir) / namespace.strip("/")
    except DadeeError as fault:
        raise SettingsError(f"parameter 'state_dir': {fault}") from None
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as fault:
        if fault.errno not in _DISK_TROUBLE:
            raise SettingsError(
                f"parameter 'state_dir': {folder} cannot be made: {fault.strerror}"
            ) from None
    return folder


def default_state_folder(domain: int, sim_time: bool, namespace: str) -> Path:
    """Under ROS_HOME. Robots in other domains, and a robot's twin in Gazebo, each get their own."""
    home = user_path(os.environ.get("ROS_HOME") or "~/.ros")
    graph = f"domain_{domain}_sim_time" if sim_time else f"domain_{domain}"
    return home / "dadee" / graph / namespace.strip("/")


def remove_for_good(path: Path) -> None:
    path.unlink(missing_ok=True)
    sync_folder(path.parent)


class StateFiles:
    """The files of one node, whose names begin with the node's. Without a folder, none are kept.

    A second node of the kind is refused if it `insists`, and otherwise saves nothing. After that
    nothing raises: trouble goes to `warn` and shows in `warning`.
    """

    def __init__(
        self, folder: Path | None, node: str, warn: Callable[[str], object], insists: bool = True
    ) -> None:
        self.folder, self._node, self._warn = folder, node, warn
        self.notes: list[str] = []  # on the files that were set aside
        self._began = time.monotonic()
        self._lock: int | None = None
        self._faults: dict[str, str] = {}
        self._in_the_way: set[str] = set()  # to be set aside before anything takes their place
        self._thread = ThreadPoolExecutor(1)
        self._writing: Future[bool] | None = None
        if folder:
            self._attempt("", lambda _: None, fatal=SettingsError if insists else None)

    @property
    def warning(self) -> str:
        news = self.notes if time.monotonic() - self._began < _NEWS else []
        return "; ".join(dict.fromkeys([*self._faults.copy().values(), *news]))

    @property
    def busy(self) -> bool:
        return self._writing is not None and not self._writing.done()

    def failed(self, name: str) -> bool:
        """Whether the last change of a file did not reach the disk."""
        return name in self._faults

    def restore(self, name: str, read: Callable[[Path], T]) -> T | None:
        """What `read` makes of a file. One that it refuses is set aside."""
        if not self.folder or not os.path.lexists(self.folder / name):
            return None
        try:
            return read(self.folder / name)
        except DadeeError as fault:
            self.set_aside(name, str(fault))
            return None

    def set_aside(self, name: str, reason: str) -> None:
        assert self.folder
        self._in_the_way.add(name)
        moved = self._vacant(self.folder / name).name
        done = self._attempt(name, lambda _: None)
        self.notes.append(f"{reason}; it is " + (f"set aside as {moved}" if done else "left alone"))
        self._warn(self.notes[-1])

    def save(self, name: str, write: Writer) -> bool:
        """Returns whether it went well."""
        self._wait()
        return self._attempt(name, write)

    def save_in_background(self, name: str, write: Writer) -> None:
        """`write` must hold copies of whatever may change meanwhile."""
        self._wait()
        self._writing = self._thread.submit(self._attempt, name, write)

    def remove(self, name: str) -> bool:
        return self.save(name, remove_for_good)

    def close(self) -> None:
        self._thread.shutdown()
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None

    def _wait(self) -> None:
        if self._writing:
            self._writing.result()

    def _attempt(self, name: str, change: Writer, fatal: type[DadeeError] | None = None) -> bool:
        if not self.folder:
            return True
        path = self.folder / name
        try:
            self._claim(self.folder)
            if name in self._in_the_way:
                with suppress(FileNotFoundError):
                    path.rename(self._vacant(path))
                self._in_the_way.remove(name)
            change(path)
        except (DadeeError, OSError) as fault:
            if fatal and isinstance(fault, fatal):
                raise
            if isinstance(fault, OSError):
                fault = DadeeError(f"{self.folder}: cannot be written: {fault.strerror}")
            message = f"the state is not saved: {fault}"
            if message not in self._faults.values():
                self._warn(message)
            self._faults[name] = message
            return False
        self._faults.pop(name, None)
        self._faults.pop("", None)
        return True

    def _claim(self, folder: Path) -> None:
        """The kernel ends the lock with the process, however that ends."""
        path = folder / f"{self._node}.lock"
        if self._lock is not None:
            with suppress(FileNotFoundError):  # someone may have emptied the folder
                if os.path.samestat(os.fstat(self._lock), path.stat()):
                    return
            os.close(self._lock)
            self._lock = None
        folder.mkdir(parents=True, exist_ok=True)
        lock = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as fault:
            os.close(lock)
            if isinstance(fault, BlockingIOError):
                raise SettingsError(
                    f"parameter 'state_dir': another {self._node} is using {folder}; end it, or "
                    "give each robot its own namespace or state_dir"
                ) from None
            raise
        self._lock = lock
        remove_partial_files(folder, self._node)

    @staticmethod
    def _vacant(path: Path) -> Path:
        names = (path.with_suffix(f".aside-{number}{path.suffix}") for number in count(1))
        return next(name for name in names if not os.path.lexists(name))
