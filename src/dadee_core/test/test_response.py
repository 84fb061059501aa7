"""The response's equations against a fine Euler integration, its prior, and its words."""

from dataclasses import replace

import numpy as np
import pytest

from dadee_core._dynamics.motion import follow, forecast, lead, stopping_distances
from dadee_core._dynamics.prior import Prior
from dadee_core._dynamics.response import (
    AXIS_SIZE,
    BRAKE,
    COAST,
    CROSS,
    DEAD_BAND,
    DELAY,
    DRAG,
    FADE,
    GAIN,
    LAG,
    LONGEST_DELAY,
    PULL,
    REVERSE,
    SPEED_UP,
)
from dadee_core.model import DynamicsModel, NetworkStack
from dadee_core.settings import LearnerSettings

FINE = 0.0005  # s
SEEDS = range(20, 23)


def random_axes(random, count, fade=0.0):
    axes = random.uniform(np.log(0.25), np.log(5), (count, 2, AXIS_SIZE))
    axes, size = np.exp(axes), (count, 2)
    axes[..., DELAY] = FINE * random.integers(0, round(LONGEST_DELAY / FINE), size)
    axes[:2, :, DELAY] = [(0, 0.2), (0.5, LONGEST_DELAY)]
    for column, low, high in (
        (LAG, 0.03, 0.5),
        (FADE, 0, fade),
        (DEAD_BAND, 0, 0.3),
        (PULL, -0.1, 0.1),
        (DRAG, -0.2, 0.4),
        (GAIN, 0.6, 1.3),
        (GAIN + REVERSE, 0.6, 1.3),
    ):
        axes[..., column] = random.uniform(low, high, size)
    return axes


def euler(axes, command_at, start, seconds):
    """The documented equations. Yields each axis's value after each fine step."""
    number, value = np.moveaxis(axes, -1, 0), np.array(start, float)

    def directed(column, sign):
        return np.where(sign < 0, number[column + REVERSE], number[column])

    for tick in range(round(seconds / FINE)):
        own, other = command_at((tick + 0.5) * FINE - number[DELAY])
        own = np.where(abs(own) < number[DEAD_BAND], 0, own)
        target = directed(GAIN, own) * own * np.exp(-number[DRAG] * abs(other))
        target += number[PULL] * other
        slowing = np.where(own == 0, directed(COAST, value), directed(BRAKE, value))
        limit = np.where(
            (target - value) * value < 0,
            slowing / (1 + number[FADE] * abs(value)),
            directed(SPEED_UP, target),
        )
        value = value + FINE * np.clip((target - value) / number[LAG], -limit, limit)
        yield value


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("step", "fade"), [(0.1, 0.0), (0.1, 0.3), (0.2, 0.0)])
def test_following_commands_agrees_with_the_equations(step, fade, seed):
    random, steps = np.random.default_rng(seed), round(3 / step)
    axes, start = random_axes(random, 40, fade), random.uniform(-1, 1, (40, 2))
    held = random.uniform(-1.5, 1.5, (20, 2)) * (random.random((20, 2)) < 0.7)
    commands = np.repeat(held, 4, axis=0)[: lead(step) + steps]

    def command_at(time):
        rows = np.floor(time / step).astype(int) + lead(step)
        return commands[rows, (0, 1)], commands[rows, (1, 0)]

    fine = np.reshape(list(euler(axes, command_at, start, 3)), (steps, -1, 40, 2))
    means, ends = follow(axes, commands[..., None], start[..., None], step)
    # Within a step one limit stands for all that apply, so only a change of direction may differ.
    for errors in (means[..., 0] - fine.mean(axis=1), ends[..., 0] - fine[:, -1]):
        assert np.median(np.abs(errors)) < 0.002
        assert np.quantile(np.abs(errors), 0.95) < 0.02
        assert np.abs(errors.mean(axis=0)).max() < 0.4 * step


@pytest.mark.parametrize("seed", SEEDS)
def test_stopping_distances_agree_with_the_equations_and_with_following_zeros(seed):
    random = np.random.default_rng(seed)
    axes, speeds = random_axes(random, 40, fade=0.3)[:, 0], random.uniform(0.05, 1.5, (40, 1))
    stops, both_ways = stopping_distances(axes, speeds), np.stack([axes, axes], axis=1)
    start, late = speeds * (1, -1), speeds * axes[:, [DELAY]]
    fine = FINE * sum(euler(both_ways, lambda time: (0 * time, 0 * time), start, 10))
    assert stops == pytest.approx(late + np.abs(fine), abs=0.002)
    means, _ = follow(both_ways, np.zeros((lead(0.1) + 100, 2, 1)), start[..., None], 0.1)
    assert late + 0.1 * np.abs(means.sum(axis=0))[..., 0] == pytest.approx(stops, rel=0.03)


def plain(count=1, **numbers):
    """Members that answer 0.2 s late, with no lag to speak of, and brake at 1 m/s² or rad/s²."""
    axes = np.ones((count, 2, AXIS_SIZE))
    axes[..., :GAIN] = 0
    axes[..., [DELAY, LAG]] = 0.2, 0.001
    return replace(Prior(LearnerSettings()).response(count), axes=axes, **numbers)


def test_the_axes_pull_on_each_other_and_the_body_skids():
    response = plain(sideways=[(0.01, 0.1, 0.2)])
    response.axes[0, :, CROSS] = 0.05, -0.1
    commands = np.array([(0.5, 1.0)])[..., None]
    velocities, _ = forecast(response, np.zeros((1, 3, 1)), commands, 30, 0.1)
    assert velocities[-1].ravel() == pytest.approx((0.55, 0.005 + 0.1 + 0.1, 0.95), abs=1e-5)


def test_a_veer_that_follows_the_wheels_bends_a_stop_and_one_that_follows_the_command_does_not():
    response = plain(2)
    response.axes[:, :, DELAY], response.axes[0, 1, CROSS], response.axes[1, 1, PULL] = (
        0,
        0.05,
        0.05,
    )
    commands = np.repeat([(1.0, 0.0), (0.0, 0.0)], 20, axis=0)[..., None]
    velocities, _ = forecast(response, np.array([[[1.0], [0.0], [0.05]]]), commands, 20, 0.1)
    assert 0.1 * velocities[:, :, 2, 0].sum(axis=0) == pytest.approx((0.025, 0), abs=0.002)


def test_a_surprise_that_is_carried_on_ends_when_the_motors_stop():
    """The robot is told 0.5 m/s, and on a patch of good grip it makes 1 m/s."""
    commands = np.repeat([(0.5, 0.0), (0.0, 0.0)], 20, axis=0)[..., None]
    measured = np.repeat([(0.5, 0, 0), (1.0, 0, 0)], (7, 1), axis=0)[..., None]
    carried = plain(trust=np.zeros(2), carry=np.ones(2))
    speeds = forecast(carried, measured, commands, 20, 0.1)[0][:, 0, 0, 0]
    assert speeds[0] > 0.85
    assert speeds[7:] == pytest.approx(0, abs=1e-3)  # after 0.2 s of delay and 0.5 s of braking


@pytest.mark.parametrize("members", [2, 3, 5, 12])
@pytest.mark.parametrize(
    "hints",
    [
        {},
        {"max_acceleration": 0.1, "reaction_time": 0.1, "seed": 20},
        {"max_acceleration": 10, "reaction_time": 0.1, "max_speed": 2, "seed": 21},
        {"max_acceleration": 10, "reaction_time": 2, "max_speed": 0.3, "seed": 22},
    ],
    ids=str,
)
def test_the_prior_spans_weak_and_strong_brakes_and_long_delays_whatever_the_hints(hints, members):
    axes = Prior(LearnerSettings(**hints)).response(members).axes[:, 0]
    limits = axes[:, [BRAKE, COAST, BRAKE + REVERSE, COAST + REVERSE]]
    assert limits[0].max() <= 0.25 + 1e-9
    assert axes[0, DELAY] >= 0.5 - 1e-9
    for speed in (0.3, 1, 2):
        stops = stopping_distances(axes, speed)
        assert stops[0] == pytest.approx(stops.max(axis=0))
        assert stops[0].min() >= 0.5 * speed + speed**2 / (2 * 0.25)
    if members > 2:  # the first two both run on, and differ in their turns
        assert limits.max(axis=0).min() >= 5 - 1e-9
        assert axes[:, DELAY].min() == pytest.approx(0)


def test_a_single_member_takes_the_hints_at_their_word():
    (axes,) = Prior(LearnerSettings(max_acceleration=0.7, reaction_time=0.4)).response(1).axes
    assert axes[0, [DELAY, GAIN, SPEED_UP, BRAKE, COAST]] == pytest.approx((0.3, 1, 0.7, 0.7, 0.7))


def described(response, *bounds):
    members = NetworkStack(len(response), (3, 9), np.zeros(36 * len(response)))
    shape = {"period": 0.1, "velocity_history": 1, "command_history": 0}
    model = DynamicsModel(members=members, variance=None, response=response, **shape)
    return model.describe(*bounds).split("; ")


def test_the_words_give_the_members_range_and_the_longest_stop():
    response = plain(2)
    response.axes[1, 0, [DELAY, COAST]] = 0.25, 0.8
    response.axes[:, 1, [GAIN, GAIN + REVERSE]] = 0.6
    assert described(response, 1, 1.5) == [
        "answers 0.20 to 0.25 s late",
        "brakes at 0.8 to 1.0 m/s²",
        "stops from 1 m/s within 0.88 m",  # 0.25 + 1 / (2 · 0.8)
        "drives at 100% of the command",
        "turns at 60% of the command",
        "stops turning from 0.9 rad/s within 0.59 rad",  # 0.18 + 0.81 / 2
    ]


def test_the_words_name_a_longer_stop_in_reverse_and_a_dead_band_on_which_all_agree():
    response = plain(2)
    response.axes[:, 0, [GAIN, COAST + REVERSE]] = 0.5, 0.25
    response.axes[..., DEAD_BAND] = (0.1, 0.3), (0.12, 0.0)
    words = described(response, 1, 1)
    assert "stops from 0.5 m/s within 0.23 m, in reverse within 0.61 m" in words
    assert [part for part in words if "ignores" in part] == [
        "ignores commands under 0.10 to 0.12 m/s"
    ]
