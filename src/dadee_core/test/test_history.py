import math

import numpy as np
import pytest

from dadee_core._dynamics.history import CommandTrack, PoseTrack


@pytest.fixture
def track():
    poses = PoseTrack(max_gap=0.3, max_speed=1, max_turn_rate=1)
    poses.add(10.0, (0, 0, 3.1))
    poses.add(10.1, (0, 0, -3.1))
    return poses


def test_yaw_is_interpolated_the_short_way_round(track):
    assert track.pose_at(10.05)[2] == pytest.approx(math.pi)


@pytest.mark.parametrize(
    ("time", "pose", "fault"),
    [
        (10.5, (0, 0, -3.1), "gap"),
        (10.12, (0.5, 0, -3.1), "pose jump"),
        (10.12, (0, 0, -2), "pose jump"),
        (0.0, (0, 0, -3.1), "clock reset"),
        (10.12, (math.nan, 0, 0), "invalid pose"),
    ],
)
def test_a_break_is_named_and_forgets_the_past(track, time, pose, fault):
    assert track.add(time, pose) == fault
    assert not track.covers(10.0, 10.1)


def test_a_repeated_or_overtaken_pose_is_ignored(track):
    assert track.add(10.1, (0.01, 0, -3.1)) == track.add(10.05, (0.01, 0, -3.1)) == ""
    assert track.times == [10.0, 10.1]


def test_memory_stays_bounded(track):
    for step in range(2, 5000):
        track.add(10 + step / 10, (0, 0, -3.1))
    assert len(track.times) == len(track.poses) < 500


@pytest.mark.parametrize(("timeout", "late"), [(0.5, (0.5, 1)), (0, (1, 2))])
def test_a_command_holds_until_the_next_or_the_timeout(timeout, late):
    commands = CommandTrack(timeout)
    commands.add(1.25, (1, 2))
    commands.add(1.0, (-1, 0))  # arrives out of order
    assert commands.mean(0.0, 1.0) == (0, 0)
    assert commands.mean(1.0, 1.5) == pytest.approx((0, 1))
    assert commands.mean(1.5, 2.0) == pytest.approx(late)


@pytest.mark.parametrize("timeout", [0, 0.15, 0.5])
@pytest.mark.parametrize("seed", range(20, 23))
def test_the_list_of_changes_gives_the_command_in_force_at_every_time(timeout, seed):
    random, commands = np.random.default_rng(seed), CommandTrack(timeout)
    for stamp in np.cumsum(random.choice([0, 0.05, 0.15, 0.5, 0.8], 30)):
        commands.add(stamp, [(0, 0), (1, 0), (1, -1)][random.integers(3)])
    for start, end in np.sort(random.uniform(-1, 12, (40, 2))):
        changes = np.reshape(commands.changes(start, end, origin=5), (-1, 3))
        times = changes[:, 0] + 5
        assert times[0] == pytest.approx(start)
        assert (np.diff([*times, end]) > -1e-9).all()
        for time in random.uniform(start, end, 40):
            assert tuple(changes[times <= time][-1, 1:]) == commands.at(time)


def test_a_repeated_command_is_no_change_but_its_timeout_is():
    commands = CommandTrack(0.5)
    for stamp in (1.0, 1.25, 1.5, 3.0):
        commands.add(stamp, (1, 2))
    changes = np.reshape(commands.changes(0, 3, origin=3), (-1, 3))
    assert changes.tolist() == [[-3, 0, 0], [-2, 1, 2], [-1, 0, 0], [0, 1, 2]]
