"""What the networks compute, and where their training ends, against NumPy and closed forms."""

from dataclasses import replace

import numpy as np
import pytest
import torch

from dadee_core._base.threads import one_thread
from dadee_core._settings.estimators import NETWORKS
from dadee_learner._methods.descent import Optimiser, batches, plain_step
from dadee_learner._methods.dropout import draw_masks
from dadee_learner._methods.laplace import _jacobians
from dadee_learner._methods.members import Members, Residuals
from dadee_learner._methods.methods import Composition
from dadee_learner._methods.networks import Networks, Prior
from dadee_learner._methods.noise import Noise
from dadee_learner._methods.recipe import PRESETS
from dadee_learner._methods.samples import Samples, contract
from dadee_learner._methods.swag import draw_weights


@pytest.fixture(autouse=True)
def as_the_learner_runs():
    with one_thread():
        yield


def plain_outputs(networks, inputs, masks=(), parameters=None):
    """The stored layout, read in double precision: (networks, out, n)."""
    *hidden, last = networks.split(networks.parameters if parameters is None else parameters)
    values = inputs.astype(float)
    for index, layer in enumerate(hidden):
        sums = layer[..., :-1] @ values + layer[..., -1:]
        values, half = np.tanh(sums), sums.shape[1] // 2
        if networks.activation == "mixed":
            values[:, half:] = (sums + np.sqrt(sums**2 + 1) - 1)[:, half:]
        if masks:
            values = values * masks[index]
    return last[..., :-1] @ values + last[..., -1:]


def slopes(function, parameters):
    """Central differences of a function with one value for each network."""
    nudges = 1e-5 * np.eye(parameters.shape[1])
    return (
        np.stack([function(parameters + h) - function(parameters - h) for h in nudges], -1) / 2e-5
    )


def some_networks(random, sizes, count=3, activation="mixed"):
    return Networks(sizes, activation, Prior(first=(1.0, 1.0)).draw(count, sizes, random))


def some_samples(random, count=20):
    columns = (random.normal(size=(count, width)) for width in (3, 2, 2))
    return Samples.from_rows(*columns, np.arange(count))


def errors_of(networks, samples, parameters):
    outputs = plain_outputs(networks, samples.inputs, parameters=parameters)
    return contract(outputs, samples.regressors) - samples.targets


@pytest.mark.parametrize("activation", ["tanh", "mixed"])
@pytest.mark.parametrize("sizes", [(1, 2, 1), (4, 8, 8, 2), (3, 5, 5, 5, 4), (14, *[30] * 6, 9)])
def test_outputs_are_those_of_the_stored_layout(activation, sizes):
    random = np.random.default_rng(0)
    networks = some_networks(random, sizes, activation=activation)
    inputs = random.normal(size=(sizes[0], 700))
    outputs = networks(inputs)
    assert outputs == pytest.approx(plain_outputs(networks, inputs), rel=1e-4, abs=1e-4)
    assert networks.layers[-1] @ networks.last_hidden(inputs) == pytest.approx(outputs, abs=1e-4)
    assert networks(inputs[:, :0]).shape == (3, sizes[-1], 0)


def test_each_network_may_have_its_own_inputs_and_masks():
    random = np.random.default_rng(0)
    networks = some_networks(random, (2, 7, 7, 1))
    inputs, masks = random.normal(size=(3, 2, 9)), draw_masks(networks, 3, 9, 0.4, random)
    outputs = networks.forward(inputs, masks).detach().numpy()
    assert outputs == pytest.approx(plain_outputs(networks, inputs, masks), abs=1e-4)


def test_hidden_layers_of_different_widths_are_refused():
    with pytest.raises(ValueError, match=r"one width.*\(2, 3, 4, 1\)"):
        some_networks(np.random.default_rng(0), (2, 3, 4, 1))


def test_what_is_written_to_a_layer_is_what_the_module_computes_with():
    networks = some_networks(np.random.default_rng(0), (2, 4, 1))
    copy, inputs = networks.with_parameters(networks.parameters), np.ones((2, 1))
    networks.layers[-1][:, :, -1] += 5
    assert networks(inputs) == pytest.approx(copy(inputs) + 5, abs=1e-4)


def test_laplaces_jacobians_are_the_finite_differences():
    random = np.random.default_rng(0)
    network, inputs = some_networks(random, (2, 5, 5, 3), 1), random.normal(size=(4, 2))
    expected = slopes(lambda p: plain_outputs(network, inputs.T, (), p)[0].T, network.parameters)
    assert _jacobians(network, inputs) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_each_member_ends_at_a_minimum_of_the_anchored_loss_with_its_own_anchor(seed):
    random = np.random.default_rng(seed)
    recipe = replace(
        PRESETS["paper"], epochs=250, learning_rate=0.05, anchor_weight=30.0, converges=True
    )
    members = Members((3, 5, 4), recipe, random, count=3, anchored=True)
    samples = some_samples(random)

    def steepest():
        def loss(parameters):
            misfit = np.sum(errors_of(members.networks, samples, parameters) ** 2, axis=(1, 2))
            return misfit + 30 * np.sum((parameters - members._anchors) ** 2, axis=1)

        return np.abs(slopes(loss, members.networks.parameters)).max()

    before = steepest()
    members.fit(samples)
    assert steepest() < 0.01 * before
    assert len(np.unique(members._anchors[:, 0])) == 3


@pytest.mark.parametrize("start", [0.0, 40.0])
def test_the_variance_network_finds_each_regressors_noise_even_from_beyond_its_bounds(start):
    random = np.random.default_rng(0)
    recipe = replace(PRESETS["paper"], epochs=300, learning_rate=0.5, converges=True)
    noise = Noise((3, 5, 4), replace(recipe, start_log_variance=start), random)
    samples = some_samples(random)
    samples.inputs[:] = 0
    variance = np.array([[0.5, 2.0], [1.0, 0.3]]) @ samples.regressors**2
    noise.fit(samples, Residuals(variance, np.zeros_like(variance)))
    assert noise.variance(samples)[0] == pytest.approx(variance, rel=0.05)


def test_a_member_never_sees_the_fold_that_it_holds_out():
    def trained(shift):
        random = np.random.default_rng(3)
        recipe = replace(PRESETS["default"], epochs=3, anchor_weight=0.1)
        members = Members((3, 5, 4), recipe, random, count=10, anchored=True, validated=True)
        samples = some_samples(random)
        samples.targets[:, 2::5] += shift
        members.fit(samples)
        return members.networks.parameters

    unmoved = (trained(0) == trained(3)).all(axis=1)
    assert np.flatnonzero(unmoved).tolist() == [2, 7]


@pytest.mark.parametrize("seed", range(3))
def test_the_solved_last_layer_is_the_most_probable_one(seed):
    random = np.random.default_rng(seed)
    recipe = replace(PRESETS["default"], epochs=2)
    members = Members((3, 5, 4), recipe, random, count=5, anchored=True, validated=True)
    samples = some_samples(random, 40)
    members.fit(samples)
    seen = samples.numbers % 5 != np.arange(5)[:, None, None]

    def surprise(parameters):
        misfit = errors_of(members.networks, samples, parameters) ** 2 * seen / members._noise
        offsets = (parameters - members._anchors) / recipe.prior.deviations((3, 5, 4))
        return misfit.sum(axis=(1, 2)) + np.sum(offsets**2, axis=1)

    first, last = members.networks.split(slopes(surprise, members.networks.parameters))
    assert np.abs(last).max() < 1e-3 * np.abs(first).max()


def test_adams_first_step_is_the_rate_in_each_parameters_units():
    weight, units = torch.nn.Parameter(torch.zeros(2, 3)), np.array([1, 2, 4], np.float32)
    optimiser = Optimiser(weight, units)
    optimiser.step((weight * torch.tensor([[1e-3], [-50.0]])).sum(), 0.1)
    assert weight.detach().numpy() == pytest.approx(np.outer([-0.1, 0.1], units), rel=1e-4)


def test_one_networks_huge_gradient_is_bounded_and_leaves_the_others_alone():
    weight = torch.nn.Parameter(torch.zeros(2, 2))
    plain_step((weight * torch.tensor([[3e6, 4e6], [0.3, 0.4]])).sum(), weight, 1.0)
    assert weight.detach().numpy() == pytest.approx(-np.array([[0.6, 0.8], [0.3, 0.4]]))


@pytest.mark.parametrize("name", NETWORKS)
def test_a_restored_method_forgets_a_fit_that_diverged(name):
    samples = some_samples(np.random.default_rng(0))
    recipe = replace(PRESETS["paper"], epochs=20, learning_rate=0.01, anchor_weight=0.01)
    method = Composition(NETWORKS[name], (3, 5, 4), recipe, seed=0)
    kept, score = method.snapshot(), method.score(samples)
    method.fit(samples._replace(targets=samples.targets * np.nan))
    assert np.isnan(method.snapshot()[0]).any()
    method.restore(kept)
    assert method.score(samples) == score
    method.fit(samples)
    assert method.score(samples)[0] < score[0]


def test_an_epoch_holds_each_sample_once_in_each_members_own_order():
    orders = np.hstack(list(batches(23, 4, 1, np.random.default_rng(0), orders=3)))
    assert (np.sort(orders) == np.arange(23)).all()
    assert len(np.unique(orders, axis=0)) == 3


@pytest.mark.parametrize("seed", range(3))
def test_swag_draws_have_half_the_snapshots_covariance_and_half_its_diagonal(seed):
    random = np.random.default_rng(seed)
    snapshots = random.normal(size=(10, 2)) @ np.array([[1.0, 0.9], [0.0, 0.3]]) + 5
    draws, covariance = draw_weights(snapshots, 200_000, random), np.cov(snapshots.T)
    assert draws.mean(axis=0) == pytest.approx(snapshots.mean(axis=0), abs=0.03)
    assert np.cov(draws.T) == pytest.approx((covariance + np.diag(np.diag(covariance))) / 2, 0.05)
