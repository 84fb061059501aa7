from dataclasses import replace

import numpy as np
import pytest
from driven import Base, driven, wander
from scipy import signal

from dadee_core._settings.estimators import DRIVING, METHODS
from dadee_core.errors import DadeeError, SettingsError
from dadee_core.model import NetworkStack, load_model, save_model
from dadee_core.settings import BufferSettings, LearnerSettings
from dadee_core.transitions import Transitions
from dadee_learner._fitting.offline import fit_model
from dadee_learner.trainer import Trainer


def lagging_robot(count, seed=0, size=1.0):
    """Transitions of a known system whose noise grows with the commanded speed; and that noise."""
    random = np.random.default_rng(seed)
    features, commands = random.uniform(-0.5, 0.5, (count, 3)), random.uniform(-1, 1, (count, 2))
    mean = 0.6 * features + np.insert(commands, 1, 0, axis=1) * (0.4, 0, 0.25)
    deviation = np.hypot(0.02, 0.08 * commands[:, :1]).repeat(3, axis=1)
    columns = (features, commands, random.normal(mean, deviation))
    stamps = np.arange(float(count))  # a second apart, since no row follows from the last
    return Transitions(stamps, *(size * c for c in columns)), size * deviation


def trainer_with(count, size=1.0, **settings):
    trainer = Trainer(
        LearnerSettings(
            velocity_history=1, command_history=0, max_speed=size, max_turn_rate=size, **settings
        )
    )
    trainer.add(lagging_robot(count, size=size)[0])
    return trainer


@pytest.mark.parametrize("size", [1.0, 0.2])
def test_it_learns_the_mean_and_the_noise_and_doubts_what_it_has_not_seen(size):
    trainer = trainer_with(1500, size, epochs=20)
    model = [trainer.train() for _ in range(8)][-1]
    data, deviation = lagging_robot(1000, seed=1, size=size)
    prediction = model.predict(data.features, data.commands)
    errors = prediction.mean - data.velocities
    assert np.sqrt(np.mean(errors**2)) < 1.25 * np.sqrt(np.mean(deviation**2))
    assert 0.86 < np.mean(np.abs(errors) < 1.645 * np.sqrt(prediction.variance)) < 0.96
    assert np.corrcoef(np.sqrt(prediction.aleatoric).ravel(), deviation.ravel())[0, 1] > 0.9
    unseen = model.predict(data.features * 6, data.commands)
    assert unseen.epistemic.mean() > 10 * prediction.epistemic.mean()


def test_a_backlog_is_one_round_on_the_latest_data():
    trainer = trainer_with(19, capacity=100)
    assert not trainer.due
    trainer.add(lagging_robot(300)[0])
    assert trainer.due
    model = trainer.train()
    assert (model.version, model.transitions, trainer.due) == (1, 100, False)
    assert model.members.sizes == model.variance.sizes == (3, 30, 30, 30, 30, 30, 30, 9)


def test_a_diverged_round_is_undone_and_the_next_goes_on():
    trainer = trainer_with(100)
    assert trainer.train().version == 1
    for part in trainer._networks.method._parts:  # either part alone must be caught
        before, units = trainer._snapshot().arrays, part.optimiser._units
        part.optimiser._units = 5e4
        assert trainer.train() is None
        for name in ("members", "variance"):
            assert np.array_equal(trainer._snapshot().arrays[name], before[name])
        part.optimiser._units = units
    assert trainer.train().version == 2


def test_a_perfect_fit_does_not_end_the_learning():
    trainer, steady = trainer_with(0), np.tile([0.3, 0.0, 0.0], (20, 1))
    for _ in range(20):
        trainer.add(Transitions(np.arange(20) / 10, steady, steady[:, :2], steady))
        trainer.train()
    assert trainer._version > 15


def test_rows_that_are_not_finite_are_left_out():
    trainer, (data, _) = trainer_with(0), lagging_robot(30)
    data.velocities[3, 0], data.features[5, 1] = np.nan, np.inf
    trainer.add(data)
    assert trainer.train().transitions == 28


def test_a_strong_anchor_holds_each_member_at_its_own_prior_draw():
    moved = []
    for weight in (1000, 0):
        trainer = trainer_with(100, anchor_weight=weight, epochs=40)
        anchors = trainer._snapshot().arrays["members"]
        trainer.train()
        moved.append(np.linalg.norm(trainer._snapshot().arrays["members"] - anchors))
    assert moved[0] < moved[1] / 2


def test_with_pose_features_the_model_is_of_format_1_and_learns_the_gains(tmp_path):
    prompt = Base(delay=0, lag=0.01, gain=0.7, speed_up=100, brake=100)
    data = driven((prompt, wander(60, 20)), features="pose")
    trainer = Trainer(LearnerSettings(features="pose", hidden_layers=2, epochs=20))
    trainer.add(data)
    save_model([trainer.train() for _ in range(4)][-1], tmp_path / "pose.npz")
    model = load_model(tmp_path / "pose.npz")
    assert (model.response, model.features, model._format_version) == (None, "pose", 1)
    errors = model.predict(data.features, data.commands).mean - data.velocities
    assert errors.std() < 0.2 * data.velocities.std()


def test_with_pose_features_the_unicycle_prior_shifts_the_two_gains_only():
    trainers = (Trainer(LearnerSettings(features="pose", prior=p)) for p in ("none", "unicycle"))
    none, unicycle = (trainer._model()._evaluate([[0, 1]])[0][0] for trainer in trainers)
    assert unicycle - none == pytest.approx(np.array([[0, 1, 0], [0, 0, 0], [0, 0, 1]]), abs=1e-6)


def test_a_seed_fixes_the_model():
    first, again, other = (trainer_with(20, seed=s).train().members.parameters for s in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("estimator", DRIVING)
def test_every_driving_estimator_publishes_its_own_shape_and_learns(estimator):
    trainer = trainer_with(600, estimator=estimator, hidden_layers=2, dropout=0.05)
    model = [trainer.train() for _ in range(8)][-1]
    data, _ = lagging_robot(500, seed=1)
    prediction = model.predict(data.features, data.commands)
    method = METHODS[estimator]
    assert model.estimator == estimator
    assert model.members.count == (5 if method.several or method.kind != "plain" else 1)
    assert prediction.epistemic.all() == (model.members.count > 1)
    assert prediction.aleatoric.all() == bool(method.noise)
    assert np.sqrt(np.mean((prediction.mean - data.velocities) ** 2)) < 0.35 * data.velocities.std()


@pytest.mark.parametrize("estimator", DRIVING)
def test_one_transition_is_enough_for_a_round(estimator):
    assert trainer_with(1, estimator=estimator).train().transitions == 1


@pytest.mark.parametrize(("estimator", "same"), [("mc_dropout", False), ("mc_dropout_fixed", True)])
def test_only_fixed_dropout_keeps_its_masks_from_model_to_model(estimator, same):
    trainer = trainer_with(40, estimator=estimator)
    first, second = (trainer.train().members.parameters == 0 for _ in range(2))
    assert 0.1 < first.mean() < 0.25
    assert np.array_equal(first, second) == same


@pytest.mark.parametrize(
    ("estimator", "reason"),
    [("gp", "all its training data"), ("gp_sparse", "inducing points"), ("laplace", "Jacobians")],
)
def test_an_estimator_that_is_no_stack_of_networks_is_refused_with_the_reason(estimator, reason):
    with pytest.raises(SettingsError, match=f"cannot be '{estimator}'.*{reason}.*choose from"):
        LearnerSettings(estimator=estimator)


def test_no_data_and_data_of_another_shape_are_refused():
    with pytest.raises(DadeeError, match="nothing to train on"):
        trainer_with(0).train()
    with pytest.raises(DadeeError, match="3 features, not 14"):
        Trainer(LearnerSettings()).add(lagging_robot(5)[0])


def steady_drive(count, seed, gain=1.0, noise=0.03):
    """A robot that follows `gain` times a wandering command with a lag."""
    random = np.random.default_rng(seed)
    commands = np.repeat(random.uniform(-1, 1, (count // 10, 2)), 10, axis=0)
    wanted = gain * np.insert(commands, 1, 0, axis=1)
    velocities = signal.lfilter([0.7], [1, -0.3], wanted, axis=0) + random.normal(
        0, noise, (count, 3)
    )
    features = np.roll(np.hstack([velocities, commands]), 1, axis=0)
    return Transitions(np.arange(count) / 10, features, commands, velocities)


def rounds(data, **settings):
    small = {"velocity_history": 1, "command_history": 1, "hidden_layers": 1, "members": 2}
    trainer, models = Trainer(LearnerSettings(**small, **settings)), []
    for start in range(0, len(data), 20):
        trainer.add(data[start : start + 20])
        models.append(trainer.train())
    return trainer, models


@pytest.mark.parametrize("wanted", [True, False])
def test_an_infeasible_step_earns_one_extra_round_if_that_is_asked_for(wanted):
    trainer = trainer_with(20, retrain_when_infeasible=wanted)
    trainer.train()
    trainer.add(lagging_robot(15)[0])
    trainer.note_infeasible()
    assert trainer.due == wanted
    if wanted:
        trainer.train()
        trainer.note_infeasible()
        assert not trainer.due
    trainer.add(lagging_robot(5)[0])
    assert trainer.due


@pytest.fixture(scope="module")
def offline_model():
    settings = BufferSettings(velocity_history=1, command_history=1)
    return fit_model([steady_drive(600, 4)], settings, seed=0)


def test_a_model_from_a_whole_log_has_the_true_gains_lag_and_noise(offline_model):
    data = steady_drive(500, 5)
    p = offline_model.predict(data.features, data.commands)
    assert np.std(p.mean - data.velocities) < 1.25 * 0.03 * np.hypot(1, 0.3)
    assert 0.85 < np.mean(np.abs(p.mean - data.velocities) < 1.645 * np.sqrt(p.variance)) < 0.96
    harder = offline_model.predict(data.features, data.commands + 0.1).mean
    assert np.mean(harder - p.mean, axis=0)[::2] == pytest.approx(0.07, abs=0.01)


@pytest.mark.parametrize(("gain", "kept"), [(1.0, True), (-0.5, False)])
def test_a_given_model_is_kept_until_the_learner_does_better(gain, kept, offline_model, tmp_path):
    save_model(offline_model, tmp_path / "given.npz")
    trainer, models = rounds(steady_drive(200, 6, gain), model=str(tmp_path / "given.npz"))
    assert (models[0].version, models[0].transitions) == (1, 600)
    assert (trainer.given is not None, models[-1].version) == (kept, 1 if kept else 11)
    with pytest.raises(DadeeError, match="needs the parameter 'velocity_history' to be 1"):
        Trainer(LearnerSettings(model=str(tmp_path / "given.npz")))
    with pytest.raises(DadeeError, match="is for 10 Hz, but 'rate' is 20"):
        Trainer(LearnerSettings(model=str(tmp_path / "given.npz"), rate=20))


def test_a_given_model_of_format_1_yields_to_a_response_from_100_transitions(tmp_path):
    data, exact = steady_drive(200, 7), np.zeros((6, 9))
    exact[[0, 1, 2], [0, 3, 6]], exact[5, [1, 8]] = 0.3, 0.7
    given = replace(
        rounds(data[:20])[1][0], members=NetworkStack(1, (5, 9), exact.ravel()), response=None
    )
    save_model(given, tmp_path / "given.npz")
    models = rounds(data, model=str(tmp_path / "given.npz"))[1]
    assert [model.response is None for model in models] == [True] * 5 + [False] * 5


def looks(data, **settings):
    """Whether each look at 20 new transitions found news."""
    small = {"velocity_history": 1, "command_history": 1, "hidden_layers": 1}
    trainer, found = Trainer(LearnerSettings(**small, **settings)), []
    for start in range(0, len(data), 20):
        trainer.add(data[start : start + 20])
        assert trainer.due
        found.append(trainer.finds_news())
        assert trainer.due == found[-1]
        if found[-1]:
            trainer.train()
    return np.array(found)


def test_it_trains_less_while_nothing_is_new_and_at_once_when_something_is():
    before, after = steady_drive(1200, 8), steady_drive(100, 9, gain=0.5)
    found = looks(before + replace(after, stamps=after.stamps + 120))
    assert found[:5].all() and 0 < found[30:60].mean() < 0.4
    assert found[60:62].any()
    assert looks(before[:300], train_always=True).all()
