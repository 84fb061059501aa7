"""Reading an MCAP file front to back, a chunk at a time.

The library's own readers give up at the first fault, and a killed recorder leaves no index. So
the records are walked here, and the library takes them apart. test_bag_libraries.py shows both.
"""

import io
import struct
from bisect import bisect_right
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

from mcap.data_stream import ReadDataStream
from mcap.opcode import Opcode
from mcap.reader import SeekingReader
from mcap.records import Channel, Chunk, Schema
from mcap.stream_reader import get_chunk_data_stream

from dadee_tools._bags.records import Chooser, Record, Topic

MAGIC = b"\x89MCAP0\r\n"
_FRAME, _MESSAGE = struct.Struct("<BQ"), struct.Struct("<HIQQ")
_WANTED = (Opcode.SCHEMA, Opcode.CHANNEL, Opcode.MESSAGE, Opcode.CHUNK)
_MESSAGE_CODE = int(Opcode.MESSAGE)
_LARGEST_CHUNK = 2**31


class _Channels:
    def __init__(self, choose: Chooser) -> None:
        self._choose = choose
        self._schemas: dict[int, Schema] = {}
        self._chosen: dict[int, Topic | None] = {}
        self.orphans = 0  # messages whose channel was lost

    def define(self, record: Schema | Channel) -> None:
        if isinstance(record, Schema):
            self._schemas[record.id] = record
        elif record.id not in self._chosen:
            schema = self._schemas.get(record.schema_id)
            is_text = schema is not None and schema.encoding in ("ros1msg", "ros2msg")
            kind = schema.name if schema else "unknown"
            topic = Topic(
                record.topic,
                kind.replace("/", "/msg/") if kind.count("/") == 1 else kind,
                record.message_encoding,
                schema.data.decode(errors="replace") if schema and is_text else "",
                record.metadata.get("offered_qos_profiles", ""),
                record.metadata.get("topic_type_hash", ""),
            )
            self._chosen[record.id] = topic if self._choose(topic) else None

    def read(self, data: bytes) -> Iterator[Record]:
        """The messages among whole, framed records."""
        end = 0
        while end < len(data):
            code, length = _FRAME.unpack_from(data, end)
            start, end = end + _FRAME.size, end + _FRAME.size + length
            if end > len(data):
                raise ValueError("a record overruns its chunk")
            if code == _MESSAGE_CODE:
                channel, _, time, _ = _MESSAGE.unpack_from(data, start)
                self.orphans += channel not in self._chosen
                if topic := self._chosen.get(channel):
                    yield topic, time, data[start + _MESSAGE.size : end]
            elif code in _WANTED:
                stream = ReadDataStream(io.BytesIO(data[start:end]))
                if code == Opcode.CHUNK:
                    yield from self.read(_unpacked(Chunk.read(stream)))
                else:
                    self.define((Schema if code == Opcode.SCHEMA else Channel).read(stream))


def _unpacked(chunk: Chunk) -> bytes:
    if chunk.uncompressed_size > _LARGEST_CHUNK or chunk.compression not in ("", "zstd", "lz4"):
        raise ValueError("a chunk's header is wrong")
    stream, size = get_chunk_data_stream(chunk, validate_crc=True)
    return bytes(stream.read(size)) if size else b""


def _index(file: BinaryIO, channels: _Channels) -> list[int]:
    """Where the chunks begin, if the file's end says so. It also names all the channels."""
    try:
        summary = SeekingReader(file).get_summary()
    except Exception:  # a damaged end can fail in any way
        return []
    if summary is None:
        return []
    for schema in summary.schemas.values():
        channels.define(schema)
    for channel in summary.channels.values():
        channels.define(channel)
    return sorted(chunk.chunk_start_offset for chunk in summary.chunk_indexes)


def read_mcap(path: Path, choose: Chooser, warn: Callable[[str], None]) -> Iterator[Record]:
    channels, size, place = _Channels(choose), path.stat().st_size, len(MAGIC)
    with path.open("rb") as file:
        starts = [*(start for start in _index(file, channels) if start < size), size]
        while True:
            file.seek(place)
            code, length = _FRAME.unpack(file.read(_FRAME.size).ljust(_FRAME.size, b"\0"))
            end = place + _FRAME.size + length
            if code in (Opcode.DATA_END, Opcode.FOOTER) and length in (4, 20):
                if end == size or not _ends_well(file):
                    warn("its index is cut off; all its messages were read")
                break
            limit = starts[min(bisect_right(starts, place), len(starts) - 1)]  # the next chunk
            if not code or end > limit:
                warn(f"is cut short or damaged at byte {place}")
                if limit == size:
                    break
                end = limit
            elif code in _WANTED:
                file.seek(place)
                try:
                    yield from channels.read(file.read(end - place))
                except Exception as fault:  # each decompressor has errors of its own
                    warn(f"the part at byte {place} is damaged, and was skipped ({fault})")
                    end = limit if limit < size else end
            place = end
    if channels.orphans:
        warn(f"{channels.orphans} messages belong to no known topic, and were skipped")


def _ends_well(file: BinaryIO) -> bool:
    file.seek(-len(MAGIC), io.SEEK_END)
    return file.read() == MAGIC
