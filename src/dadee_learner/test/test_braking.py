"""What the trainer learns of how a robot stops, and what it does when that changes."""

import numpy as np
import pytest
from driven import Base, driven, wander

from dadee_core._dynamics.motion import stopping_distances
from dadee_core._dynamics.response import BRAKE, COAST, DEAD_BAND, DELAY, GAIN
from dadee_core._settings.estimators import DRIVING
from dadee_core.settings import LearnerSettings
from dadee_learner.trainer import Trainer

SEED = 20
BASE = Base()


def rounds(data, every=20, **settings):
    small = {"hidden_layers": 1, "hidden_units": 8, "epochs": 2, "seed": SEED}
    trainer, models = Trainer(LearnerSettings(**small | settings)), []
    for start in range(0, len(data), every):
        trainer.add(data[start : start + every])
        models.append(trainer.train())
    return trainer, models


def stops(model, speed=1.0):
    """Of each member, forward and in reverse."""
    return stopping_distances(model.response.axes[:, 0], speed).T


def assert_spans(distances, truth, width):
    assert (1 - width) * truth < distances.min() < 1.02 * truth
    assert 0.98 * truth < distances.max() < (1 + width) * truth


@pytest.mark.parametrize(
    "base",
    [
        Base(delay=0.25, brake=0.8, dead_band=0.2),
        Base(delay=0.5, brake=0.25, gain=0.8),
        Base(delay=0.05, brake=2.5, speed_up=1.0, gain=1.15),
    ],
    ids=["dead band", "late and weak", "prompt and strong"],
)
def test_it_learns_the_delay_the_brakes_and_the_dead_band_and_its_stops_span_the_true_one(base):
    trainer, models = rounds(driven((base, wander(90, SEED))), every=40)
    speed = np.median(models[-1].response.axes[:, 0], axis=0)
    assert speed[DELAY] == pytest.approx(base.delay, abs=0.05)
    assert speed[[BRAKE, COAST]] == pytest.approx(base.brake, rel=0.2)
    assert speed[GAIN] == pytest.approx(base.gain, rel=0.05)
    assert speed[DEAD_BAND] == pytest.approx(base.dead_band, abs=0.1)
    for distances in stops(models[-1], 0.8):
        assert_spans(distances, base.stop(0.8), 0.3)
    assert all(stops(model, 0.8).max(axis=1).min() > 0.9 * base.stop(0.8) for model in models)
    assert trainer.changes == trainer.false_alarms <= 1


def test_it_stays_doubtful_of_braking_in_reverse_until_it_has_reversed():
    model = rounds(driven((BASE, wander(60, SEED, least=0))), every=40)[1][-1]
    forward, reverse = stops(model)
    assert_spans(forward, BASE.stop(1), 0.2)
    assert reverse.max() > 1.5 * BASE.stop(1)
    assert "in reverse within" in model.describe()


def test_it_stays_doubtful_of_coasting_until_it_has_been_told_to_stop():
    model = rounds(driven((BASE, wander(60, SEED, least=0.2, stops=False))), every=40)[1][-1]
    assert np.median(model.response.axes[:, 0, BRAKE]) == pytest.approx(BASE.brake, rel=0.25)
    assert stops(model)[0].max() > 1.5 * BASE.stop(1)


def test_a_robot_that_has_only_turned_on_the_spot_may_have_the_weakest_brakes():
    model = rounds(driven((BASE, wander(20, SEED) * (0, 1))))[1][-1]
    assert stops(model).max(axis=1).min() > 0.95 * Base(delay=0.5, brake=0.25).stop(1)


@pytest.mark.parametrize(
    "change", [{"brake": 0.3}, {"gain": 0.6}, {"gain": -1.0}, {"delay": 0.5}], ids=str
)
def test_a_change_is_noticed_within_seconds_and_older_data_stops_counting(change):
    after = BASE._replace(**change)
    trainer, models = rounds(driven((BASE, wander(40, SEED)), (after, wander(30, SEED + 1))))
    counts = [model.transitions for model in models]
    assert counts[:19] == list(range(20, 400, 20))
    assert min(counts[19:25]) < 120
    assert (trainer.changes, trainer.false_alarms) == (1, 0)
    assert 200 < counts[-1] < 330
    assert 0.95 * after.stop(0.6) < stops(models[-1], 0.6).max()


def test_adaptation_relearns_sooner_than_keeping_the_old_data():
    after = BASE._replace(gain=0.5)
    data = driven((BASE, wander(40, SEED)), (after, wander(20, SEED + 1)))
    adapted, kept = (rounds(data, 40, adaptation=on)[1][-1] for on in (True, False))
    errors = [abs(np.median(m.response.axes[:, 0, GAIN]) - after.gain) for m in (adapted, kept)]
    assert errors[0] < 0.05 < errors[1]
    assert kept.transitions == len(data)


def test_a_long_steady_drive_and_a_bump_in_it_leave_all_the_data_counting():
    data = driven((BASE, wander(120, SEED)))
    data.velocities[600:603] += 2.0
    trainer, models = rounds(data, every=40)
    assert trainer.changes == trainer.false_alarms <= 1
    assert models[-1].transitions == len(data)


def test_a_false_alarm_is_taken_back_and_the_older_data_counts_again():
    data = driven((BASE, wander(66, SEED)))
    data.velocities[400:440, 1] += 0.3  # pushed sideways for four seconds
    trainer, models = rounds(data)
    assert trainer.changes == trainer.false_alarms == 1
    assert min(model.transitions for model in models[20:]) < 150
    assert models[-1].transitions == len(data)
    assert_spans(stops(models[-1])[0], BASE.stop(1), 0.3)


@pytest.mark.parametrize("acceleration", [0.7, 1.5])
def test_a_spell_of_abrupt_commands_to_a_base_that_ramps_them_is_no_change(acceleration):
    base = Base(speed_up=acceleration, brake=acceleration)
    abrupt = np.repeat([(1.0, -1.0), (-1.0, 1.0)] * 5, len(wander(1.5, SEED)), axis=0)
    assert rounds(driven((base, 0.3 * wander(40, SEED)), (base, abrupt)))[0].changes == 0


@pytest.mark.parametrize(
    "settings",
    [{"rate": 2}, {"rate": 5}, {"rate": 50}, {"rate": 100}, {"command_history": 0}],
    ids=str,
)
def test_it_learns_the_stop_at_other_rates_and_without_past_commands(settings):
    data = driven((BASE, wander(60, SEED)), **settings)
    told = settings | {"reaction_time": 0.6}
    trainer, models = rounds(data, every=len(data) // 8 + 1, **told)
    assert (trainer.changes, models[-1].transitions) == (0, len(data))
    assert stops(models[-1])[0] == pytest.approx(BASE.stop(1), rel=0.3)
    assert stops(models[-1])[0].max() > 0.98 * BASE.stop(1)
    assert rounds(data[:1], **told)[1][0].transitions == 1


@pytest.mark.parametrize("estimator", [*DRIVING, "baseline"])
def test_every_estimator_learns_the_stop(estimator):
    model = rounds(driven((BASE, wander(40, SEED))), every=80, estimator=estimator)[1][-1]
    assert len(model.response) == model.members.count
    assert np.median(stops(model)[0]) == pytest.approx(BASE.stop(1), rel=0.15)
