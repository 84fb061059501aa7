"""A model from whole logs, on generated robots whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from dadee_core._dynamics.motion import stopping_distances
from dadee_core._dynamics.prior import Prior
from dadee_core._dynamics.response import BRAKE, COAST, DELAY, DRAG, GAIN, LAG, POSITIVE, REVERSE
from dadee_core.model import save_model
from dadee_core.settings import BufferSettings, ControllerSettings, LearnerSettings
from dadee_core.transitions import Transitions
from dadee_learner._fitting import offline
from dadee_learner._fitting.centring import centred
from dadee_learner._fitting.drive import Drive
from dadee_learner._fitting.offline import fit_model
from dadee_learner.trainer import Trainer

SEED = 0
SETTINGS = BufferSettings()
NOISE = 0.02


def held(count, stream=0):
    """Commands that last 1.5 s each. A third of their parts are zero."""
    random = np.random.default_rng([SEED, stream])
    values = random.uniform(-1, 1, (count // 15 + 1, 2))
    return (values * (random.random(values.shape) > 1 / 3)).repeat(15, axis=0)[: count + 4]


def robot(commands, gains=(0.8, 0.8), noise=NOISE, fix_every=1, turning_loss=0.0, curve=0.0):
    """It answers 0.2 s late with a short lag. Its pose is new only every so many periods."""
    speed, turn = signal.lfilter([0, 0, 0.6], [1, -0.4], commands * gains, axis=0).T
    speed *= 1 - turning_loss * np.abs(turn) - curve * np.abs(speed)
    moved = np.column_stack([speed, 0 * speed, turn])
    moved += noise * np.random.default_rng([SEED, len(commands)]).normal(size=moved.shape)
    fixes = np.cumsum(moved, axis=0)[np.arange(len(moved)) // fix_every * fix_every]
    seen, now = np.diff(fixes, axis=0, prepend=0), np.arange(4, len(commands))
    features = np.hstack([seen[now - 1], seen[now - 2], *(commands[now - k] for k in range(1, 5))])
    return Transitions(now / 10, features, commands[now], seen[now])


def rms(model, data):
    errors = model.predict(data.features, data.commands).mean - data.velocities
    return np.sqrt(np.mean(errors**2, axis=0))[::2]


def linear_rms(first, data):
    bases = [
        np.column_stack([np.ones(len(d)), d.commands, d.features[:, :3]]) for d in (first, data)
    ]
    errors = bases[1] @ np.linalg.lstsq(bases[0], first.velocities)[0] - data.velocities
    return np.sqrt(np.mean(errors**2, axis=0))[::2]


@pytest.fixture(scope="module")
def model():
    return fit_model([robot(held(900))], SETTINGS, SEED)


def test_the_gain_the_noise_and_the_stop_are_the_true_ones(model):
    data = robot(held(1500, 1))
    prediction = model.predict(data.features, data.commands)
    inside = np.abs(prediction.mean - data.velocities) < 1.645 * np.sqrt(prediction.variance)
    assert (rms(model, data) < 1.5 * NOISE).all()
    assert inside.mean(axis=0) == pytest.approx(0.9, abs=0.05)
    assert model.response.axes[..., GAIN] == pytest.approx(0.8, abs=0.04)
    run_on = 0.8 * (0.2 + 0.1 * 0.4 / 0.6)
    stops = stopping_distances(model.response.axes[:, 0], 0.8)
    assert 0.9 * run_on < stops.max() < 2 * run_on


def test_the_learner_starts_from_it_and_the_controller_has_its_full_bounds(model, tmp_path):
    save_model(model, tmp_path / "model.npz")
    given = Trainer(LearnerSettings(model=str(tmp_path / "model.npz"))).given
    assert given.describe() == model.describe()
    assert "s late" in given.describe()
    assert given.transitions >= ControllerSettings().careful_transitions


def test_a_log_that_never_brakes_leaves_a_member_that_brakes_weakly():
    model = fit_model([robot(np.tile([0.8, 0.0], (300, 1)))[20:]], SETTINGS, SEED)
    assert stopping_distances(model.response.axes[:, 0], 1.0).max() > 2.0


def test_two_logs_on_one_clock_are_not_one_run():
    first, second = (robot(held(100, stream)) for stream in (0, 1))
    second = replace(second, stamps=second.stamps - second.stamps[0] + first.stamps[-1] + 0.1)
    assert Drive(first + second, 0.1, 2).left(np.array([0])) == len(first) + len(second)
    assert Drive(offline._joined([first, second]), 0.1, 2).left(np.array([0])) == len(first)


def test_the_networks_get_a_bounded_sample_from_all_over_a_long_log():
    data = robot(held(100_000))
    kept, folds = offline._in_folds(data)
    assert 10_000 < len(kept) <= 20_000
    assert np.histogram(kept.stamps, 10, data.stamps[[0, -1]])[0].min() > len(kept) / 12
    assert np.bincount(folds).min() > len(kept) / 6


def test_a_skid_steers_low_gain_is_learnt_from_a_short_log():
    first, rest = (robot(held(count, count), (1.0, 0.3)) for count in (175, 600))
    model = fit_model([first], SETTINGS, SEED)
    assert model.response.axes[:, 1, GAIN::REVERSE].mean() == pytest.approx(0.3, abs=0.04)
    assert (rms(model, rest) < linear_rms(first, rest)).all()


@pytest.fixture(scope="module")
def repeating():
    first = robot(held(300), noise=1e-3, fix_every=2)
    return first, fit_model([first], SETTINGS, SEED)


def test_poses_that_repeat_are_predicted_better_than_by_a_line(repeating):
    first, model = repeating
    rest = robot(held(600, 1), noise=1e-3, fix_every=2)
    assert (rms(model, rest) < 0.9 * linear_rms(first, rest)).all()


def test_a_robot_that_only_turns_is_not_predicted_to_drive(repeating):
    model = repeating[1]
    forward, turn = rms(model, robot(held(300, 1) * (0, 1), noise=0, fix_every=2))
    assert forward < 0.1 * turn
    assert np.abs(model.predict(np.zeros((1, 14)), np.zeros((1, 2))).mean).max() < 0.005


def test_the_response_learns_a_loss_of_speed_in_turns():
    drags = fit_model([robot(held(600), turning_loss=0.5)], SETTINGS, SEED).response.axes[..., DRAG]
    assert drags.mean(axis=0) == pytest.approx((0.45, 0), abs=0.15)


def test_the_networks_learn_a_curved_gain_which_no_response_has():
    first, rest = (robot(held(count, count), noise=0.005, curve=0.7) for count in (1500, 600))
    model = fit_model([first], SETTINGS, SEED)
    silent = replace(model.members, parameters=0 * model.members.parameters)
    assert rms(model, rest)[0] < 0.85 * rms(replace(model, members=silent), rest)[0]


def test_centring_moves_the_members_alike_and_leaves_their_brakes():
    hints = LearnerSettings()
    axes = Prior(hints).response(5).axes
    axes[..., POSITIVE[1:]] *= 10
    moved = centred(axes, Drive(robot(held(600), (0.6, 0.6)), 0.1, 2), hints)
    assert moved[..., GAIN].mean(axis=0) == pytest.approx(0.6, abs=0.25)
    assert np.ptp(moved[..., GAIN], axis=0) == pytest.approx(np.ptp(axes[..., GAIN], axis=0))
    assert moved[..., [BRAKE, COAST]] == pytest.approx(axes[..., [BRAKE, COAST]])
    parked = centred(axes, Drive(robot(np.zeros((100, 2)), noise=0), 0.1, 2), hints)
    assert parked[..., [DELAY, LAG]] == pytest.approx(axes[..., [DELAY, LAG]])
