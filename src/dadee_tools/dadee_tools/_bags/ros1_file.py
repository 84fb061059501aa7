"""Reading a ROS 1 bag front to back.

`rosbags` needs an index, which a killed recorder never writes; test_bag_libraries.py shows that.
"""

import bz2
import io
import struct
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

import lz4.frame

from dadee_tools._bags.records import Chooser, Record, Topic

MAGIC = b"#ROSBAG V2.0\n"
_MESSAGE, _BAG_HEADER, _CHUNK, _CONNECTION = b"\x02", b"\x03", b"\x05", b"\x07"
_LARGEST = 2**30
_UNPACK: dict[bytes, Callable[[bytes], bytes]] = {
    b"none": bytes,
    b"bz2": bz2.decompress,
    b"lz4": lz4.frame.decompress,
}


def _blocks(file: BinaryIO) -> Iterator[bytes]:
    """Each is preceded by its length."""
    while head := file.read(4):
        length = int.from_bytes(head, "little")
        if len(head) < 4 or length > _LARGEST or len(block := file.read(length)) < length:
            raise EOFError("it ends within a record")
        yield block


def _fields(block: bytes) -> dict[bytes, bytes]:
    return dict(field.partition(b"=")[::2] for field in _blocks(io.BytesIO(block)))


def _records(file: BinaryIO) -> Iterator[tuple[dict[bytes, bytes], bytes]]:
    blocks = _blocks(file)
    return ((_fields(header), data) for header, data in zip(blocks, blocks, strict=True))


def _topic(name: bytes, about: dict[bytes, bytes]) -> Topic:
    name_text, kind, definition = (
        text.decode(errors="replace")
        for text in (name, about[b"type"], about.get(b"message_definition", b""))
    )
    qos = "- durability: transient_local" if about.get(b"latching") == b"1" else ""
    return Topic(name_text, kind.replace("/", "/msg/"), "ros1", definition, qos)


def read_ros1(path: Path, choose: Chooser, warn: Callable[[str], None]) -> Iterator[Record]:
    chosen: dict[bytes, Topic | None] = {}

    def messages(header: dict[bytes, bytes], data: bytes) -> Iterator[Record]:
        code = header[b"op"]
        if code == _CHUNK:
            for record in _records(io.BytesIO(_UNPACK[header[b"compression"]](data))):
                yield from messages(*record)
        elif code == _CONNECTION and header[b"conn"] not in chosen:
            found = _topic(header[b"topic"], _fields(data))
            chosen[header[b"conn"]] = found if choose(found) else None
        elif code == _MESSAGE and (topic := chosen.get(header[b"conn"])):
            seconds, nanoseconds = struct.unpack("<II", header[b"time"])
            yield topic, seconds * 10**9 + nanoseconds, data
        elif code == _BAG_HEADER:
            index = int.from_bytes(header[b"index_pos"], "little")
            if not 0 < index <= path.stat().st_size:
                warn("has no index; it was cut short, or its recorder was killed")

    faults = (EOFError, ValueError, KeyError, OSError, RuntimeError, struct.error)
    with path.open("rb") as file:
        file.seek(len(MAGIC))
        try:
            for record in _records(file):
                try:
                    yield from messages(*record)
                except faults as fault:
                    warn(
                        f"the part before byte {file.tell()} is damaged, and was skipped ({fault})"
                    )
        except faults:
            warn(f"is cut short or damaged before byte {file.tell()}")
