"""Bags are played in order of time."""

import random

import pytest
from written_bags import drive, records, write_bag

from dadee_tools._bags import ordering
from dadee_tools._bags.bag import Bag

ENTRIES = list(records(drive(10)))
ORDERS = {
    "by topic": sorted(ENTRIES, key=lambda entry: entry[0]),
    "backwards": ENTRIES[::-1],
    "halves swapped": ENTRIES[200:] + ENTRIES[:200],
    "shuffled": random.Random(0).sample(ENTRIES, len(ENTRIES)),
}


def played(path, entries, storage="mcap"):
    write_bag(path, entries, storage)
    return [(time, topic.name, data) for topic, time, data in ordering.InOrder(Bag(path), bool)]


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
@pytest.mark.parametrize("order", ORDERS)
def test_any_order_in_the_file_is_played_by_time(order, storage, tmp_path, monkeypatch):
    monkeypatch.setattr(ordering, "_IN_MEMORY", 20_000)  # so that the disk is used too
    found = played(tmp_path / "bag", ORDERS[order], storage)
    assert [time for time, *_ in found] == sorted(entry[2] for entry in ENTRIES)
    assert sorted(found) == sorted((time, name, bytes(data)) for name, _, time, data in ENTRIES)


def test_the_runs_of_a_clock_that_was_reset_are_not_mixed(tmp_path):
    times = sorted(entry[2] for entry in ENTRIES)
    assert [time for time, *_ in played(tmp_path / "bag", ENTRIES * 2)] == times * 2
