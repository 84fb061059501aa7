"""Reading rosbag2's sqlite3 storage, of any version, without changing the file.

`rosbags` gives up on a file that is cut short; test_bag_libraries.py shows that.
"""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path

from dadee_core.errors import DataError
from dadee_tools._bags.records import Chooser, Record, Topic

MAGIC = b"SQLite format 3\0"
_LONGEST_SKIP = 2**24  # rows


def _topics(database: sqlite3.Connection) -> dict[int, Topic]:
    definitions = {}
    if database.execute("SELECT 1 FROM sqlite_master WHERE name='message_definitions'").fetchone():
        query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
        definitions = dict(database.execute(f"{query} WHERE encoding='ros2msg'"))
    cursor = database.execute("SELECT * FROM topics")
    names = [column[0] for column in cursor.description]
    rows = (dict(zip(names, row, strict=True)) for row in cursor)
    return {
        int(row["id"]): Topic(
            str(row["name"]),
            str(row["type"]),
            str(row["serialization_format"]),
            definitions.get(row["type"], ""),
            row.get("offered_qos_profiles") or "",
            row.get("type_description_hash") or "",
        )
        for row in rows
    }


def read_sqlite(path: Path, choose: Chooser, warn: Callable[[str], None]) -> Iterator[Record]:
    # A killed recorder leaves its last messages in a journal, which `immutable` would ignore.
    mode = "mode=ro" if Path(f"{path}-wal").exists() else "immutable=1"
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?{mode}", uri=True)) as database:
            database.text_factory = lambda text: text.decode(errors="replace")
            database.execute("PRAGMA writable_schema=ON")  # or a file cut short would not open
            chosen = {key: topic for key, topic in _topics(database).items() if choose(topic)}
            yield from _messages(database, chosen, warn)
    except (sqlite3.Error, KeyError) as fault:
        raise DataError(f"is not a rosbag2 database, or its head is damaged ({fault})") from None


def _messages(
    database: sqlite3.Connection, chosen: dict[int, Topic], warn: Callable[[str], None]
) -> Iterator[Record]:
    query = "SELECT id, topic_id, timestamp, data FROM messages WHERE id > ? AND topic_id IN "
    query += f"({', '.join(map(str, chosen))}) ORDER BY id"
    last, skip = -1, 0
    while skip < _LONGEST_SKIP:
        try:
            for row, topic, time, data in database.execute(query, (last + skip,)):
                if isinstance(time, int) and isinstance(data, bytes):
                    yield chosen[topic], time, data
                last, skip = max(row, last), 0
            return
        except sqlite3.DatabaseError as fault:
            if not skip:
                warn(f"is cut short or damaged after row {max(last, 0)} ({fault})")
            skip = 2 * skip + 1
