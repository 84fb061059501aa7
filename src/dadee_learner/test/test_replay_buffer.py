import math

import numpy as np
import pytest

from dadee_core._geometry.planar import advance
from dadee_core.odometry import MeasuredPose
from dadee_core.settings import BufferSettings
from dadee_learner.replay_buffer import ReplayBuffer


def feed(buffer, seconds, *, start=0.0, pose=(0, 0, 0), command_period=0.1, lag=0.0, scale=1.0):
    """Make a log in which the velocity is the command, with odometry every 5 to 45 ms."""
    random = np.random.default_rng(0)
    command, next_pose, in_transit = (0.0, 0.0), 0, []
    for tick in range(round(seconds * 1000)):
        time = start + tick / 1000
        if tick % round(command_period * 1000) == 13:
            command = (scale * 0.5 * math.sin(time), scale * 0.8 * math.cos(time))
            in_transit.append((time, command))
        while in_transit and in_transit[0][0] + lag <= time:
            buffer.add_command(*in_transit.pop(0))
        if tick == next_pose:
            buffer.add_pose(time, (*pose[:2], math.remainder(pose[2], math.tau)))
            next_pose += random.integers(5, 45)
        pose = advance(pose, (command[0], 0, command[1]), 0.001)
    return pose


def worst_mismatch(buffer):
    data = buffer.since(0)
    return np.abs(data.velocities - np.insert(data.commands, 1, 0, axis=1)).max()


@pytest.mark.parametrize(("command_period", "lag"), [(0.1, 0), (0.1, 0.08), (0.02, 0), (0.4, 0)])
def test_motion_is_paired_with_the_command_in_force(command_period, lag):
    buffer = ReplayBuffer(BufferSettings())
    feed(buffer, 10, command_period=command_period, lag=lag)
    assert 90 <= len(buffer) <= 96
    assert worst_mismatch(buffer) < 0.3 * max(command_period, 0.04)


def test_features_are_the_velocities_and_commands_just_before():
    buffer = ReplayBuffer(BufferSettings())
    feed(buffer, 3)
    data = buffer.since(0)
    assert data.stamps % 0.1 == pytest.approx(0.013)
    velocities, commands = data.velocities, data.commands
    expected = np.hstack(
        [velocities[3:-1], velocities[2:-2], *(commands[3 - i : -1 - i] for i in range(4))]
    )
    assert data.features[4:] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("cause", "start", "shift"),
    [("gap", 4.0, 0.2), ("pose jump", 3.0, 1.0), ("clock reset", 0.0, 0.0)],
)
def test_nothing_spans_a_break_and_collecting_goes_on(cause, start, shift):
    buffer = ReplayBuffer(BufferSettings())
    x, y, yaw = feed(buffer, 3)
    before = len(buffer)
    feed(buffer, 3, start=start, pose=(x + shift, y, yaw))
    assert buffer.dropped == {cause: 1}
    assert len(buffer) >= before + 20
    assert worst_mismatch(buffer) < 0.02
    assert np.abs(buffer.since(0).features).max() < 0.9


@pytest.mark.parametrize("wild", [math.nan, 94.5])
def test_a_wild_command_is_not_learnt_from(wild):
    buffer = ReplayBuffer(BufferSettings())
    pose = feed(buffer, 3)
    buffer.add_command(3.0, (0, wild))
    feed(buffer, 3, start=3, pose=pose)
    stamps = buffer.since(0).stamps
    assert buffer.dropped == {"invalid command": 1}
    assert not ((stamps > 2.92) & (stamps < 3.8)).any()
    assert stamps.max() > 5


@pytest.mark.parametrize("command", [(0.5, 0), (math.nan, 0)])
def test_a_command_on_another_clock_spoils_nothing(command):
    buffer = ReplayBuffer(BufferSettings())
    pose = feed(buffer, 3)
    buffer.add_command(1.8e9, command)
    feed(buffer, 3, start=3, pose=pose)
    assert buffer.dropped["command on another clock"] == 1
    assert buffer.since(0).stamps.max() > 5
    assert worst_mismatch(buffer) < 0.02


def test_a_parked_robot_does_not_fill_the_buffer():
    buffer = ReplayBuffer(BufferSettings())
    feed(buffer, 20, start=3, pose=feed(buffer, 3), scale=0)
    assert 40 <= len(buffer) <= 50


def test_the_latest_are_kept_and_handed_out_once():
    small, large = ReplayBuffer(BufferSettings(capacity=20)), ReplayBuffer(BufferSettings())
    feed(small, 6), feed(large, 6)
    assert small.total == large.total == len(large) > len(small) == 20
    assert np.array_equal(small.since(0).features, large.since(0).features[-20:])
    assert np.array_equal(small.since(small.total - 3).stamps, large.since(0).stamps[-3:])
    assert len(small.since(small.total)) == len(small.since(2**64 - 1)) == 0


@pytest.mark.parametrize("mean_gap", [0.01, 0.07, 0.13, 0.4])
def test_commands_at_any_rate_and_phase_with_silences_are_paired_rightly(mean_gap):
    """The base drops a command after 0.5 s. A stop gives 2 s of zeros, and then nothing."""
    random, buffer = np.random.default_rng(20), ReplayBuffer(BufferSettings())
    x, speed, sent, due = 0.0, 0.0, 0.0, 0.0
    for time in np.arange(60_000) / 1000:
        if time >= due and time % 30 < 12:
            speed = random.uniform(-0.8, 0.8) if time % 30 < 10 else 0.0
            sent, due = time, time + random.exponential(mean_gap)
            buffer.add_command(time, (speed, 0.0))
        buffer.add_pose(time, (x, 0, 0))
        x += speed * (time - sent < 0.4999) / 1000
    stamps = buffer.since(0).stamps
    assert worst_mismatch(buffer) < 1e-3
    assert not (stamps % 30 > 13)[stamps % 30 < 29.8].any()
    assert 90 < np.sum(stamps > 29.8) < 140


def test_a_motion_that_could_only_be_guessed_is_not_learnt_from():
    buffer = ReplayBuffer(BufferSettings())
    for step in range(90):
        time, is_guess = step / 10, 30 <= step < 60
        buffer.add_command(time, (0.5, 0.0))
        place = 0.5 * time + 0.05 * math.sin(step) * is_guess
        buffer.add_motion(MeasuredPose(time, (place, 0, 0), (0.5, 0, 0), (0.3 * is_guess, 0, 0)))
    assert 40 < len(buffer) < 60
    assert worst_mismatch(buffer) < 1e-3
    assert buffer.dropped == {"motion that the scans could not measure": 1}


def test_commands_that_the_base_does_not_answer_are_not_learnt_from():
    buffer, place = ReplayBuffer(BufferSettings()), 0.0
    for step in range(200):
        buffer.add_command(step / 10, (0.5, 0.0))
        buffer.add_pose(step / 10, (place, 0, 0))
        place += 0.05 * (not 50 <= step < 150)
    assert 85 < len(buffer) < 100
    assert worst_mismatch(buffer) < 1e-3
    assert buffer.dropped == {"no answer to a command": 1}
