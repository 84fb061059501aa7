"""Why the storage formats are walked by our own code. When a test here fails, that code can go."""

import pytest
from mcap.reader import NonSeekingReader, SeekingReader
from rosbags import rosbag1, rosbag2
from test_logs import chunked_bag

from dadee_tools._bags.bag import Bag


def by_rosbags(reader):
    def read(path):
        with reader(path) as bag:
            yield from bag.messages()

    return read


def by_mcap(reader):
    def read(path):
        with path.open("rb") as file:
            yield from reader(file).iter_messages(log_time_order=False)

    return read


def count(messages):
    total = 0
    try:
        for _ in messages:
            total += 1
    except Exception:
        return total
    return total


@pytest.mark.parametrize(
    ("storage", "read"),
    [
        ("mcap", by_mcap(SeekingReader)),
        ("mcap", by_mcap(NonSeekingReader)),
        ("mcap", by_rosbags(rosbag2.Reader)),
        ("sqlite3", by_rosbags(rosbag2.Reader)),
        ("ros1", by_rosbags(rosbag1.Reader)),
    ],
)
def test_the_libraries_lose_what_a_damaged_file_still_holds(storage, read, tmp_path):
    file = chunked_bag(tmp_path / "bag", storage)
    content, whole = file.read_bytes(), Bag(file).survey()[0].total()
    assert count(read(file)) == whole
    third = len(content) // 3
    if storage == "mcap":
        file.write_bytes(content[:third] + b"\xff" * 1200 + content[third + 1200 :])
    else:  # as a killed recorder leaves it
        file.write_bytes(content[: 2 * third])
    assert count(read(file)) < 0.8 * Bag(file).survey()[0].total()
