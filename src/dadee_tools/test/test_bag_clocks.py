"""Commands come at their true time on the odometry's clock, or earlier: never later."""

import numpy as np
import pytest
from written_bags import EPOCH, drive, in_order, records, write_bag

from dadee_tools._bags.bag import Bag
from dadee_tools._logs.from_bag import read_bag_log

ROWS = drive(20)
NO_LINK = np.zeros(len(ROWS))


def jitter(seed):
    """Of a wireless link, which keeps the order."""
    arrivals = ROWS[:, 0] + np.random.default_rng(seed).exponential(0.06, len(ROWS))
    return np.maximum.accumulate(arrivals) - ROWS[:, 0] + 1e-5 * ROWS[:, 0]


def lateness(path, robot, sender=None, odometry_link=NO_LINK, command_link=NO_LINK):
    """Of each command as it is read. Clocks are by how much they are ahead of the recorder's.

    Without the sender's clock, commands have no stamps.
    """

    def topic(name, clock, link):
        rows = np.column_stack([ROWS[:, 0] + clock, ROWS[:, 1:]])
        own = (one for one in records(rows, stamped=sender is not None) if one[0] == name)
        for (_, kind, time, data), late in zip(own, link, strict=True):
            yield name, kind, time + round(late * 1e9), data

    topics = (
        topic("/odom", robot, odometry_link),
        topic("/cmd_vel", 0 if sender is None else sender, command_link),
    )
    log = read_bag_log(Bag(write_bag(path / "bag", in_order(*topics)))).log
    return log.commands[:, 0] - log.poses[:, 0], " ".join(log.notes)


@pytest.mark.parametrize("robot", [0, -0.05, 0.05, -0.2, 0.2, -0.45, 3600])
@pytest.mark.parametrize("sender", [None, "recorder", "robot"])
def test_an_offset_of_any_size_and_sign_is_taken_out(robot, sender, tmp_path):
    late, notes = lateness(tmp_path, robot, {"recorder": 0.0, "robot": robot}.get(sender))
    assert late == pytest.approx(0, abs=0.002)
    assert ("were moved" in notes) == (robot != 0 and sender != "robot")


@pytest.mark.parametrize("sender", [0.15, 0.4, -2.0, 1e6])
def test_stamps_of_a_third_clock_are_moved(sender, tmp_path):
    assert lateness(tmp_path, -0.1, sender)[0] == pytest.approx(0, abs=0.002)


@pytest.mark.parametrize(
    "robot",
    [5e-4 * ROWS[:, 0] - 0.2, np.where(ROWS[:, 0] < 9, -0.2, 0), np.sin(ROWS[:, 0] / 3)],
    ids=["drift", "step", "simulator"],
)
@pytest.mark.parametrize("sender", [None, 0.0])
def test_a_clock_that_drifts_or_is_set_is_followed(robot, sender, tmp_path):
    assert lateness(tmp_path, robot, sender)[0] == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("robot", [-0.2, 0.0, 0.2])
@pytest.mark.parametrize("sender", [None, 0.0])
def test_the_odometrys_jitter_does_not_reach_commands_from_the_recorder(robot, sender, tmp_path):
    late, _ = lateness(tmp_path, robot, sender, jitter(0))
    assert -0.03 < np.median(late) < 0.01
    assert np.ptp(np.percentile(late, (10, 90))) < 0.04


@pytest.mark.parametrize("sender", [None, -0.2])
def test_commands_that_share_a_jittery_link_are_not_taken_to_be_late(sender, tmp_path):
    late, _ = lateness(tmp_path, -0.2, sender, jitter(0), jitter(1))
    assert -0.04 < np.median(late) < 0.025


def test_a_slow_link_passes_for_an_offset_which_lengthens_the_delay(tmp_path):
    late, _ = lateness(tmp_path, 0.0, odometry_link=NO_LINK + 0.1)
    assert late == pytest.approx(-0.1, abs=0.002)


def test_stamps_are_kept_when_only_the_commands_link_is_slow(tmp_path):
    late, _ = lateness(tmp_path, 0.0, 0.0, command_link=NO_LINK + 0.2)
    assert late == pytest.approx(0, abs=0.002)


@pytest.mark.parametrize("stamp", [0.0, EPOCH])
def test_commands_whose_stamps_stand_still_count_as_they_arrive(stamp, tmp_path):
    late, _ = lateness(tmp_path, -0.2, stamp - EPOCH - ROWS[:, 0])
    assert late == pytest.approx(0, abs=0.002)
