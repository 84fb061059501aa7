import json
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from dadee_core._dynamics.response import (
    AXIS_SIZE,
    COAST,
    DEAD_BAND,
    DELAY,
    GAIN,
    LAG,
    REVERSE,
    Response,
)
from dadee_core.errors import ModelError
from dadee_core.model import DynamicsModel, NetworkStack, load_model, save_model

SAMPLE = Path(__file__).parent / "samples" / "model_v1.npz"
SAMPLE_2 = SAMPLE.with_name("model_v2.npz")
INPUTS = np.array([[0.5, 0.0, -0.2, 0.6, -0.3]]), np.array([[0.2, 0.4]])


def stack(count, sizes, seed=0):
    size = count * sum((n_in + 1) * n_out for n_in, n_out in pairwise(sizes))
    return NetworkStack(count, sizes, np.random.default_rng(seed).normal(0, 0.5, size))


def outputs(networks, z):
    """Each network's output, worked out from the documented layout alone."""
    results = []
    for index in range(networks.count):
        values, offset = z, 0
        for layer, (n_in, n_out) in enumerate(pairwise(networks.sizes)):
            weights = networks.parameters[offset:][index * n_in * n_out :][: n_in * n_out]
            offset += networks.count * n_in * n_out
            biases = networks.parameters[offset:][index * n_out :][:n_out]
            offset += networks.count * n_out
            values = (np.tanh(values) if layer else values) @ weights.reshape(n_in, n_out) + biases
        results.append(values.reshape(3, 3))
    return np.array(results)


@pytest.fixture
def model():
    return DynamicsModel(
        members=stack(3, (5, 4, 9)),
        variance=stack(1, (5, 4, 9), seed=1),
        period=0.1,
        velocity_history=1,
        command_history=1,
        version=7,
        transitions=140,
    )


def sample_response():
    """Delay, lag, fade, dead band, cross, pull and drag; then gain and limits, for each way."""
    speed = [0.05, 0.2, 0.1, 0.04, 0.01, 0.005, 0.2, 1.1, 1.5, 0.9, 0.8, 1.05, 1.4, 0.7, 0.6]
    turn = [0.03, 0.1, 0.0, 0.1, -0.02, 0.03, -0.1, 0.8, 3.0, 4.0, 5.0, 0.75, 3.5, 4.5, 5.5]
    return Response(
        axes=np.multiply.outer([0.9, 1.0, 1.1], [speed, turn]),
        sideways=np.linspace(-0.04, 0.04, 9).reshape(3, 3),
        trust=np.array([0.5, 0.7]),
        carry=np.array([1.0, 0.0]),
        persistence=np.array([0.1, 0.2, 0.3]),
        drift=np.linspace(0.01, 0.18, 18).reshape(3, 6),
    )


@pytest.mark.parametrize("variance", [stack(1, (5, 4, 9), 1), stack(1, (5, 2, 2, 9)), None])
def test_predictions_are_the_members_mean_and_spread_plus_the_noise(model, variance):
    model = replace(model, variance=variance)
    z, lifted = np.linspace(-1, 1, 5), np.array([1, 0.4, -0.7])
    members = outputs(model.members, z) @ lifted
    noise = np.exp(outputs(variance, z)[0]) @ lifted**2 if variance else np.zeros(3)
    expected = np.array([members.mean(0), members.var(0, ddof=1), noise])
    assert np.array(model.predict(z[None], lifted[None, 1:]))[:, 0] == pytest.approx(
        expected, abs=1e-5
    )


def test_a_single_member_has_no_epistemic_variance(model):
    prediction = replace(model, members=stack(1, (5, 9))).predict(np.ones((2, 5)), np.ones((2, 2)))
    assert not prediction.epistemic.any()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda m: NetworkStack(1, (5, 9), np.zeros(3)), "calls for 54 parameters, not 3"),
        (lambda m: NetworkStack(1, (5, 9), np.full(54, np.nan)), "not finite"),
        (lambda m: NetworkStack(1, (5, 9), np.full(54, 1e300)), "not finite"),
        (lambda m: NetworkStack(1.0, (5, 9), np.zeros(54)), "make no stack"),
        (lambda m: NetworkStack(10**6, (5, 9), np.zeros(3)), "the limit"),
        (lambda m: replace(m, members=stack(3, (5, 6))), "not 5 to 9"),
        (lambda m: replace(m, variance=stack(2, (5, 9))), "2 variance networks"),
        (lambda m: replace(m, period=0), "period"),
        (lambda m: replace(m, velocity_history=0), "velocity_history"),
        (lambda m: m.predict(np.ones((2, 4)), np.ones((2, 2))), r"\(n, 5\)"),
    ],
)
def test_an_unusable_model_or_input_is_refused(model, make, message):
    with pytest.raises(ModelError, match=message):
        make(model)


def test_a_saved_model_and_the_version_1_sample_open_whole(model, tmp_path):
    save_model(model, tmp_path / "model.npz")
    assert [path.name for path in tmp_path.iterdir()] == ["model.npz"]
    for path in (tmp_path / "model.npz", SAMPLE):
        loaded = load_model(path)
        assert (loaded.version, loaded.transitions, loaded.period, loaded.estimator) == (
            7,
            140,
            0.1,
            "dadee",
        )
        inputs = np.ones((1, 5)), np.ones((1, 2))
        assert np.array_equal(loaded.predict(*inputs), model.predict(*inputs))


def test_the_version_1_sample_with_pose_features_opens_whole():
    loaded = load_model(SAMPLE.with_name("model_v1_pose.npz"))
    assert (loaded.features, loaded.estimator, loaded.variance) == ("pose", "baseline", None)
    assert loaded.predict(np.array([[0, 1]]), np.array([[1, 0]])).mean.tolist() == [[56, 68, 80]]


def test_the_version_1_sample_predicts_what_it_always_did_and_is_saved_as_it_was(tmp_path):
    loaded = load_model(SAMPLE)
    assert np.array(loaded.predict(*INPUTS))[:, 0] == pytest.approx(
        np.array(
            [
                [-0.18225, -0.03281, 0.62369],
                [0.21906, 0.17143, 1.02045],
                [1.28266, 0.86285, 1.26326],
            ]
        ),
        abs=1e-4,
    )
    assert loaded.response is None
    assert "says nothing of how the robot stops" in loaded.describe()
    save_model(loaded, tmp_path / "again.npz")
    with np.load(tmp_path / "again.npz") as archive:
        assert json.loads(str(archive["header"]))["format_version"] == 1


def test_a_saved_response_and_the_version_2_sample_open_whole(model, tmp_path):
    response = sample_response()
    save_model(replace(model, response=response), tmp_path / "model.npz")
    for path in (tmp_path / "model.npz", SAMPLE_2):
        loaded = load_model(path)
        assert (loaded.version, loaded.transitions, loaded.period) == (7, 140, 0.1)
        for name, values in vars(response).items():
            assert getattr(loaded.response, name) == pytest.approx(values, abs=1e-12)
        assert np.array(loaded.predict(*INPUTS))[:, 0] == pytest.approx(
            np.array(
                [
                    [0.34503, -0.03865, 0.50403],
                    [0.22551, 0.16352, 0.99778],
                    [1.28266, 0.86285, 1.26326],
                ]
            ),
            abs=1e-4,
        )


def test_each_member_predicts_its_response_plus_its_network(model):
    gains, axes = np.array([0.8, 1.0, 1.3]), np.full((3, 2, AXIS_SIZE), 1e4)
    axes[..., :GAIN], axes[..., LAG] = 0, 1e-4
    axes[..., [GAIN, GAIN + REVERSE]] = gains[:, None, None]
    prompt = replace(sample_response(), axes=axes, sideways=np.zeros((3, 3)))
    members = outputs(model.members, INPUTS[0][0]) @ (1, 0.2, 0.4) + np.outer(gains, (0.2, 0, 0.4))
    prediction = replace(model, response=prompt).predict(*INPUTS)
    assert prediction.mean[0] == pytest.approx(members.mean(0), abs=0.002)
    assert prediction.epistemic[0] == pytest.approx(members.var(0, ddof=1), abs=0.005)
    assert np.array_equal(prediction.aleatoric, model.predict(*INPUTS).aleatoric)


def put(index, value):
    return lambda values: np.where(np.arange(len(values)) == index % len(values), value, values)


TRUST = 3 * (2 * AXIS_SIZE + 3)  # where it begins in the stored numbers of three members


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda values: values[:-1], "its response calls for 124 numbers, not 123"),
        (lambda values: values.reshape(2, -1), "its response calls for 124 numbers"),
        (lambda values: None, "is damaged.*response"),
        (put(LAG, np.nan), "axes that are huge or not finite"),
        (put(COAST, 1e9), "axes that are huge or not finite"),
        (put(-1, np.inf), "drift that are huge or not finite"),
        (put(DELAY, -0.1), "out of range"),
        (put(DELAY, 1.5), "out of range"),
        (put(LAG, 0), "out of range"),
        (put(COAST, 0), "out of range"),
        (put(DEAD_BAND, -0.1), "out of range"),
        (put(TRUST, 1.1), "out of range"),
        (put(TRUST + 2, 1.1), "out of range"),
        (put(-1, -0.1), "out of range"),
    ],
)
def test_a_file_with_a_bad_response_is_refused_by_name(damage, message, tmp_path):
    with np.load(SAMPLE_2) as archive:
        arrays = dict(archive)
    if (response := damage(arrays.pop("response"))) is not None:
        arrays["response"] = response
    np.savez(tmp_path / "bad.npz", **arrays)
    with pytest.raises(ModelError, match=rf"bad\.npz: .*{message}"):
        load_model(tmp_path / "bad.npz")


def test_a_response_of_another_shape_or_for_other_members_is_refused(model):
    response = sample_response()
    for name, values in vars(response).items():
        with pytest.raises(ModelError, match=f"{name} of the shape"):
            replace(response, **{name: values[..., :-1]})
    for changes in (
        {"members": stack(2, (5, 9))},
        {"members": stack(3, (2, 9)), "variance": None, "features": "pose"},
    ):
        with pytest.raises(ModelError, match="a response needs one network a member"):
            replace(model, response=response, **changes)


def test_a_newer_format_is_refused_by_its_version(tmp_path):
    np.savez(tmp_path / "new.npz", header=json.dumps({"format_version": 3}))
    with pytest.raises(ModelError, match=r"new\.npz: its format version is 3, .* reads 1 to 2"):
        load_model(tmp_path / "new.npz")


@pytest.mark.parametrize("sample", [SAMPLE, SAMPLE_2], ids=lambda path: path.stem)
def test_a_truncated_file_is_refused_wherever_it_ends(sample, tmp_path):
    content = sample.read_bytes()
    for length in range(0, len(content) - 1, 37):
        (tmp_path / "cut.npz").write_bytes(content[:length])
        with pytest.raises(ModelError, match=r"cut\.npz"):
            load_model(tmp_path / "cut.npz")
