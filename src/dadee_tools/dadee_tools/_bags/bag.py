"""A bag in any storage: a folder of files, or one file. It is read as a stream.

The storage files alone are believed. metadata.yaml is often missing, stale or at odds with them,
and serves only to notice what is lost.
"""

import re
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import zstandard

from dadee_core._base.terminal import printable
from dadee_core._storage.input import read_yaml, user_path
from dadee_core.errors import DataError
from dadee_tools._bags import mcap_file, ros1_file, sqlite_file
from dadee_tools._bags.records import Chooser, Record, Storage, Topic

_STORAGES: dict[bytes, tuple[str, Storage]] = {
    mcap_file.MAGIC: ("mcap", mcap_file.read_mcap),
    sqlite_file.MAGIC: ("sqlite3", sqlite_file.read_sqlite),
    ros1_file.MAGIC: ("ROS 1", ros1_file.read_ros1),
}
_ZSTD = b"\x28\xb5\x2f\xfd"
_NAME = re.compile(r".*\.(mcap|db3|bag)(\.zstd|\.active)?", re.IGNORECASE)
_MOST_WARNINGS = 8


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(16)


def _storage_files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    files = [file for file in path.iterdir() if _NAME.fullmatch(file.name)]
    # Playing a compressed bag leaves each file unpacked beside itself.
    files = [f for f in files if not (f.suffix == ".zstd" and f.with_suffix("") in files)]
    return sorted(files, key=lambda f: re.sub(r"\d+", lambda digits: digits[0].zfill(20), f.name))


def is_bag(path: Path) -> bool:
    if path.is_dir():
        return bool(_storage_files(path)) or (path / "metadata.yaml").exists()
    named = bool(_NAME.fullmatch(path.name)) or path.name == "metadata.yaml"
    return named or (path.is_file() and _head(path).startswith((*_STORAGES, _ZSTD)))


class Bag:
    def __init__(self, path: Path) -> None:
        path = user_path(path, DataError)
        self.path = path.parent if path.name == "metadata.yaml" else path
        if not self.path.exists():
            raise DataError(f"{path}: there is no such bag; check the path")
        self.files = _storage_files(self.path)
        if not self.files:
            raise DataError(f"{path}: holds no .mcap, .db3 or .bag file")
        self.topics: dict[tuple[str, str], Topic] = {}  # by name and type, as reading finds them
        self.storages: set[str] = set()
        self.warnings: list[str] = []
        self._promised = self._read_metadata()

    def warn(self, text: str) -> None:
        if text not in self.warnings and len(self.warnings) < _MOST_WARNINGS:
            self.warnings.append(text)
            print(f"warning: {printable(text)}", file=sys.stderr)

    def _read_metadata(self) -> int:
        """The number of messages that the bag claims."""
        path = self.path / "metadata.yaml"
        if not path.is_file():
            return 0
        try:
            about = read_yaml(path, DataError)["rosbag2_bagfile_information"]
            listed = [Path(name).name for name in about["relative_file_paths"]]
            promised = int(about["message_count"])
        except (DataError, LookupError, TypeError, ValueError):
            self.warn(f"{path}: is damaged; the storage files are read without it")
            return 0
        present = {file.name.removesuffix(".zstd") for file in self.files}
        for name in listed:
            if not any(found.startswith(name.removesuffix(".zstd")) for found in present):
                self.warn(f"{self.path}: its file {name} is missing")
        return promised

    @contextmanager
    def _unpacked(self, path: Path) -> Iterator[Path]:
        if not _head(path).startswith(_ZSTD):
            yield path
            return
        with path.open("rb") as packed, tempfile.NamedTemporaryFile() as copy:
            try:
                zstandard.ZstdDecompressor().copy_stream(packed, copy)
            except zstandard.ZstdError as fault:
                self.warn(f"{path}: can be unpacked only in part ({fault})")
            copy.flush()
            yield Path(copy.name)

    def _read_file(self, path: Path, choose: Chooser) -> Iterator[Record]:
        with self._unpacked(path) as file:
            head = _head(file)
            for magic, (name, read) in _STORAGES.items():
                if head.startswith(magic):
                    self.storages.add(name)
                    yield from read(file, choose, lambda text: self.warn(f"{path}: {text}"))
                    return
        raise DataError("is not in MCAP, sqlite3 or ROS 1 format" if head else "is empty")

    def read(self, wanted: Chooser = lambda _: True) -> Iterator[Record]:
        """The messages of the wanted topics, in the order of the files."""

        def choose(topic: Topic) -> bool:
            self.topics.setdefault((topic.name, topic.type), topic)
            return wanted(topic)

        faults, unpacker = [], zstandard.ZstdDecompressor()
        for path in self.files:
            try:
                for topic, time, data in self._read_file(path, choose):
                    try:
                        if data.startswith(_ZSTD) and topic.encoding == "cdr":
                            data = unpacker.decompressobj().decompress(data)
                    except zstandard.ZstdError:
                        self.warn(f"{path}: a message on {topic.name} cannot be unpacked")
                        continue
                    yield topic, time, data
            except DataError as fault:
                faults.append(f"{path}: {fault}")
            except OSError as fault:
                faults.append(f"{path}: cannot be read or unpacked: {fault.strerror}")
        if len(faults) == len(self.files):
            raise DataError(faults[0])
        for text in faults:
            self.warn(text)

    def survey(self) -> tuple[Counter[tuple[str, str]], int, int]:
        """Reads all of it: the messages by topic and type, and the first and last time."""
        counts: Counter[tuple[str, str]] = Counter()
        first, last = 2**64, 0
        for topic, time, _ in self.read():
            counts[topic.name, topic.type] += 1
            first, last = min(first, time), max(last, time)
        if counts.total() < self._promised:
            self.warn(
                f"{self.path}: its metadata counts {self._promised} messages, but fewer are there"
            )
        return counts, min(first, last), last
