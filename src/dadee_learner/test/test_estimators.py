import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import torch

from dadee_core._settings.estimators import METHODS
from dadee_core.errors import DataError, ModelError, SettingsError
from dadee_core.model import load_model
from dadee_learner import ESTIMATORS, load_estimator, make_estimator, metrics

SAMPLES = Path(__file__).parent / "samples"
SMALL = {"epochs": 250, "hidden_units": 10, "members": 5}
WITH_NOISE = [name for name, method in METHODS.items() if method.noise]


def two_targets(count, seed=0):
    random = np.random.default_rng(seed)
    x = random.uniform(-1, 1, (count, 2))
    y = np.column_stack([np.sin(2 * x[:, 0]), x[:, 0] * x[:, 1]])
    return x * (1e4, 1e-3) + (2e5, 0), (y + 0.05 * random.normal(size=y.shape)) * (1e-4, 1e5)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_each_estimator_learns_two_targets_of_any_scale_and_survives_a_file(name, tmp_path):
    (x, y), (new, truth) = two_targets(250), two_targets(600, seed=1)
    estimator = make_estimator(name, seed=3, **SMALL | {"epochs": 200}).fit(x, y)
    p = estimator.predict(new)
    assert p.mean.shape == p.variance.shape == (600, 2)
    assert (np.std(p.mean - truth, axis=0) < 0.5 * truth.std(axis=0)).all()
    assert np.array_equal(p.variance, p.epistemic + p.aleatoric)
    assert (p.aleatoric > 0).all() if name in WITH_NOISE else not p.aleatoric.any()
    assert not p.epistemic.any() if name in ("deup", "mllv") else p.epistemic.any()
    if name in WITH_NOISE:
        assert 0.7 < metrics.coverage(truth, p.mean, p.variance) < 0.99
    assert estimator.predict(new[:0]).mean.shape == (0, 2)
    estimator.save(tmp_path / "saved")
    loaded = load_estimator(tmp_path / "saved")
    assert repr(loaded) == repr(estimator)
    assert np.array(loaded.predict(new)) == pytest.approx(np.array(p), rel=1e-6)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_a_seed_fixes_the_fit_and_each_fit_starts_anew(name):
    x, y = two_targets(30)
    estimator, other = (make_estimator(name, seed, epochs=3, hidden_units=6) for seed in (1, 2))
    first = np.array(estimator.fit(x, y).predict(x))
    assert np.array_equal(first, estimator.fit(x, y).predict(x))
    assert name == "gp" or not np.array_equal(first, other.fit(x, y).predict(x))


@pytest.mark.parametrize("mode", [torch.no_grad, torch.inference_mode])
@pytest.mark.parametrize("name", ["dadee", "laplace"])
def test_a_fit_neither_heeds_nor_changes_the_callers_use_of_torch(name, mode):
    x, y = two_targets(30)
    estimator = make_estimator(name, preset="paper", epochs=3)
    usual = np.array(estimator.fit(x, y).predict(x))
    state, threads = torch.manual_seed(5).get_state(), torch.get_num_threads()
    with mode():
        assert np.array_equal(usual, estimator.fit(x, y).predict(x))
    assert torch.equal(state, torch.get_rng_state())
    assert threads == torch.get_num_threads()


def waves(x):
    return np.sin(2.5 * x).sum(axis=1) / np.sqrt(x.shape[1]) + x[:, 0] * x[:, -1]


@pytest.mark.parametrize(
    ("inputs", "rows", "function", "x_scale", "y_scale"),
    [
        (1, 800, lambda x: np.exp(x[:, 0]) * np.cos(4 * x[:, 0]), 1e-3, 1e4),
        (1, 800, lambda x: np.sin(14 * x[:, 0]), 1.0, 1.0),
        (3, 800, lambda x: np.hypot(x[:, 0], x[:, 1] - 0.2) - x[:, 2] ** 3, 500.0, 1e-3),
        (8, 1500, waves, 10.0, 30.0),
    ],
)
def test_default_dadee_is_calibrated_follows_the_noise_and_doubts_the_unseen(
    inputs, rows, function, x_scale, y_scale
):
    random = np.random.default_rng(inputs)
    x = random.uniform(-1, 1, (rows + 3000, inputs))
    noise = 0.05 + 0.15 * (1 + x[:, 0])
    y = y_scale * (function(x) + noise * random.normal(size=len(x)) + 7)
    estimator = make_estimator("dadee").fit(x_scale * x[:rows], y[:rows])
    p = estimator.predict(x_scale * x[rows:])
    assert 0.85 <= metrics.coverage(y[rows:], p.mean, p.variance) <= 0.95
    learnt = np.sqrt(p.aleatoric) / y_scale
    assert np.corrcoef(learnt, noise[rows:])[0, 1] > 0.85
    assert np.median(learnt / noise[rows:]) == pytest.approx(1, abs=0.2)
    away = [estimator.predict(x_scale * (x + far * np.sign(x))).epistemic for far in (0, 1, 3)]
    assert (np.diff(np.log10(np.median(away, axis=1))) > 0.3).all()


@pytest.mark.parametrize(("name", "targets"), [("dadee", 1), ("deup", 8)])
def test_members_that_overfit_do_not_make_the_variance_overconfident(name, targets):
    """From 80 rows, one target's coverage varies by 0.04, so several are judged together.

    With many targets, an ensemble's spread would cover them even if no noise were learnt.
    """
    coverages = []
    for seed in range(3):
        random = np.random.default_rng(seed)
        x = random.uniform(-1, 1, (2080, 8))
        y = np.column_stack([waves(np.roll(x, shift, axis=1)) for shift in range(targets)])
        y += 0.3 * random.normal(size=y.shape)
        estimator = make_estimator(name, seed, anchor_weight=0.0, epochs=400).fit(x[:80], y[:80])
        assert metrics.mse(y[:80], estimator.predict(x[:80]).mean) < 0.3**2 / 2  # below the noise
        p = estimator.predict(x[80:])
        coverages.append(metrics.coverage(y[80:], p.mean, p.variance))
    assert np.mean(coverages) > 0.85


def test_dadee_is_the_anchored_ensemble_with_a_variance_network():
    x, y = two_targets(40)
    both, part = (make_estimator(n, epochs=5).fit(x, y).predict(x) for n in ("dadee", "anchored"))
    assert np.array_equal(both[:2], part[:2])


def test_fixed_masks_make_dropouts_variance_smooth():
    x, y = two_targets(60)
    fresh, fixed = (
        metrics.sensitivity(make_estimator(name, **SMALL).fit(x, y), x, (1.0, 0))
        for name in ("mc_dropout", "mc_dropout_fixed")
    )
    assert fresh > 100 * fixed


def test_the_exact_gp_gives_the_textbook_posterior():
    random = np.random.default_rng(0)
    x, new = random.normal(size=(2, 40))
    y = np.sin(2 * x) + 0.1 * random.normal(size=40)
    x, y = (x - x.mean()) / x.std(), (y - y.mean()) / y.std()
    estimator = make_estimator("gp").fit(x, y)
    signal, noise, length = estimator._fitted[0]["hyperparameters"][0]
    own, across = (signal * np.exp(-((a[:, None] - x) ** 2) / 2 / length**2) for a in (x, new))
    gain = across @ np.linalg.inv(own + noise * np.eye(40))
    p = estimator.predict(new)
    assert p.mean == pytest.approx(gain @ y, abs=1e-6)
    assert p.variance == pytest.approx(signal + noise - np.sum(gain * across, axis=1), rel=1e-5)


def test_laplaces_variance_on_the_data_adds_up_to_its_effective_parameters():
    """Σ Var / σ² is the trace of the hat matrix: two for a line, and more as the network bends."""
    random = np.random.default_rng(0)
    x = random.uniform(-1, 1, 300)
    y = 2 * x + 0.1 * random.normal(size=300)
    estimator = make_estimator("laplace", **SMALL).fit(x, y)
    p = estimator.predict(x)
    assert 2 < p.epistemic.sum() / metrics.mse(y, p.mean) < 15
    assert estimator.predict([3.0]).epistemic > 100 * p.epistemic.mean()


def test_the_paper_preset_has_the_papers_parameter_counts():
    x = np.linspace(0, 1, 20)
    counts = {
        name: make_estimator(name, preset="paper", epochs=1).fit(x, x).parameter_count
        for name in ("swag", "laplace", "ensemble", "anchored", "mllv", "deup", "dadee")
    }
    assert list(counts.values()) == [361, 361, 1805, 1805, 722, 722, 2166]


@pytest.mark.parametrize("name", ESTIMATORS)
def test_constant_columns_and_far_inputs_give_the_right_numbers(name):
    x = np.column_stack([np.linspace(0, 1, 40), np.full(40, 0.1), np.zeros(40)])
    y = np.column_stack([3 * x[:, 0], np.full(40, 0.7)])
    estimator = make_estimator(name, **SMALL).fit(x, y)
    p = estimator.predict(x)
    assert metrics.mse(y[:, 0], p.mean[:, 0]) < 0.1
    assert p.mean[:, 1] == pytest.approx(0.7, abs=1e-8)
    assert p.variance[:, 1].max() < 1e-15
    assert np.isfinite(estimator.predict([[1e140, -1e140, 5.0]])).all()


@pytest.mark.parametrize(
    ("x", "y", "message"),
    [
        (np.ones((9, 2)), np.ones(9), "9 rows are too few"),
        (np.ones((2, 20)), np.ones(20), r"\(2, 20\) and y \(20,\)"),
        (np.ones((20, 2, 2)), np.ones(20), "x must have the shape"),
        (np.ones((20, 0)), np.ones(20), "x must have the shape"),
        (np.ones(20), [1.0] * 19 + [np.nan], r"y\[19\] is nan"),
        (np.ones(20), np.ma.masked_equal(np.arange(20), 4), r"y\[4\] is nan"),
        ([[1, 2]] * 19 + [[1, np.inf]], np.ones(20), r"x\[19, 1\] is inf"),
        ([[1, 2]] * 19 + [[1]], np.ones(20), "x is not an array of real numbers"),
        (["a"] * 20, np.ones(20), "x is not an array of real numbers"),
        (np.ones(20), np.ones(20) * 1j, "complex"),
    ],
)
def test_bad_data_is_refused_with_the_cause(x, y, message):
    with pytest.raises(DataError, match=message):
        make_estimator("dadee").fit(x, y)


def test_wrong_use_is_refused_with_the_cure():
    for arguments, message in (
        ({"name": "dade"}, "did you mean 'dadee'"),
        ({"name": "gp", "preset": "best"}, "default, paper"),
        ({"name": "gp", "seed": -1}, "'seed' must be"),
        ({"name": "dadee", "epoch": 3}, "did you mean 'epochs'"),
        ({"name": "dadee", "members": 1}, "'members' must be"),
    ):
        with pytest.raises(SettingsError, match=message):
            make_estimator(**arguments)
    with pytest.raises(ModelError, match="has not been fitted"):
        make_estimator("deup").predict([1.0])
    with pytest.raises(DataError, match=r"shape \(rows, 2\)"):
        make_estimator("deup", epochs=1).fit(*two_targets(10)).predict([1.0, 2.0])
    with pytest.raises(DataError, match="use gp_sparse"):
        make_estimator("gp").fit(*two_targets(4001))
    with pytest.raises(SettingsError, match="lower hidden_units"):
        make_estimator("laplace", hidden_units=100).fit(*two_targets(10))


@pytest.mark.parametrize("name", ["dadee", "mc_dropout", "laplace", "gp", "gp_sparse"])
def test_files_of_format_1_predict_what_they_did(name):
    recorded = json.loads((SAMPLES / "estimators_v1.json").read_text())
    p = load_estimator(SAMPLES / f"{name}_v1.npz").predict(recorded["x"])
    assert np.array(p) == pytest.approx(np.array(recorded[name]), rel=1e-3, abs=1e-7)


def test_a_damaged_newer_or_other_file_is_refused_by_name(tmp_path):
    path, sample = tmp_path / "bad.npz", SAMPLES / "dadee_v1.npz"
    with np.load(sample) as archive:
        arrays = dict(archive)
    newer = str(arrays["header"]).replace('"format_version": 1', '"format_version": 2')
    for change, message in (
        ({"header": np.array(newer)}, "format version is 2"),
        ({"header": np.array('{"format_version": 1}')}, "load_model"),
        ({"members": arrays["members"] * np.nan}, "not finite"),
        ({"members": arrays["members"][:, 1:]}, "damaged"),
        ({"x_scaling": np.ones((2, 3))}, "damaged"),
        ({"members": np.array([print], object)}, "damaged"),
    ):
        np.savez(path, **arrays | change)
        with pytest.raises(ModelError, match=f"bad.npz.*{message}"):
            load_estimator(path)
    path.write_bytes(sample.read_bytes()[:900])
    with pytest.raises(ModelError, match="damaged"):
        load_estimator(path)
    with pytest.raises(ModelError, match="holds a dadee estimator"):
        load_model(sample)


def test_the_network_methods_load_neither_ros_nor_the_slow_parts_of_torch():
    program = (
        "import sys; from dadee_learner import make_estimator, metrics; x = list(range(20));"
        "assert 'torch' not in sys.modules;"
        "[make_estimator(name, preset='paper', epochs=1).fit(x, x).predict(x)"
        " for name in ('dadee', 'swag', 'laplace')];"
        "print({'rclpy', 'dadee_msgs', 'torch._dynamo', 'sympy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"
