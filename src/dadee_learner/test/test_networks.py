"""The written-out gradients and optimiser against torch's."""

from dataclasses import replace

import numpy as np
import pytest
import torch

from dadee_learner._parts.descent import Adam, batches
from dadee_learner._parts.dropout import draw_masks
from dadee_learner._parts.laplace import in_torch
from dadee_learner._parts.members import Members
from dadee_learner._parts.networks import Networks, Prior
from dadee_learner._parts.noise import Noise
from dadee_learner._parts.recipe import PRESETS
from dadee_learner._parts.samples import Samples
from dadee_learner._parts.swag import draw_weights


def torch_outputs(networks, parameters, inputs):
    """(networks, out, n)."""
    columns = torch.tensor(inputs, dtype=torch.float64).T
    return torch.stack(
        [torch.stack([in_torch(networks, row, x) for x in columns], 1) for row in parameters]
    )


def leaf(networks):
    return torch.tensor(networks.parameters, dtype=torch.float64, requires_grad=True)


def some_samples(random, count=20):
    columns = (random.normal(size=(count, width)) for width in (3, 2, 2))
    return Samples.from_rows(*columns, np.arange(count))


def contracted(outputs, regressors):
    return (outputs.unflatten(1, (2, 2)) * torch.tensor(regressors)).sum(2)


@pytest.mark.parametrize("activation", ["tanh", "mixed"])
@pytest.mark.parametrize("seed", range(6))
def test_outputs_and_gradients_are_autograds_for_any_shape(activation, seed):
    random = np.random.default_rng(seed)
    sizes, count = random.integers(1, 6, random.integers(3, 6)).tolist(), seed % 3 + 1
    networks = Networks(sizes, activation, Prior().draw(count, sizes, random))
    inputs, slope = random.normal(size=(sizes[0], 7)), random.normal(size=(count, sizes[-1], 7))
    parameters = leaf(networks)
    outputs = torch_outputs(networks, parameters, inputs)
    outputs.backward(torch.tensor(slope))
    assert networks.forward(inputs) == pytest.approx(outputs.detach().numpy(), abs=1e-5)
    gradient = networks.backward(slope.astype(np.float32))
    assert gradient == pytest.approx(parameters.grad.numpy(), abs=1e-4)


def test_the_gradient_through_dropout_is_the_finite_difference():
    random, sizes = np.random.default_rng(0), (2, 6, 6, 1)
    networks = Networks(sizes, "mixed", Prior().draw(1, sizes, random))
    inputs, masks = random.normal(size=(2, 9)), draw_masks(networks, 1, 9, 0.4, random)
    gradient = networks.backward(np.ones_like(networks.forward(inputs, masks)))[0]
    nudges = 0.01 * np.eye(len(gradient))
    up, down = (
        networks.with_parameters(networks.parameters + side * nudges).forward(inputs, masks)
        for side in (1, -1)
    )
    assert gradient == pytest.approx((up - down).sum(axis=(1, 2)) / 0.02, abs=0.01)


def test_each_member_descends_the_anchored_loss_with_its_own_anchor_and_the_present_size():
    random = np.random.default_rng(1)
    members = Members((3, 5, 4), PRESETS["paper"], random, count=3, anchored=True)
    samples, parameters = some_samples(random), leaf(members.networks)
    outputs = torch_outputs(members.networks, parameters, samples.inputs)
    errors = contracted(outputs, samples.regressors) - torch.tensor(samples.targets)
    pull = (parameters - torch.tensor(members._anchors)).square().sum()
    (errors.square().sum() / 20 + 10.0 / 70 * pull).backward()
    gradient, _ = members.gradient(samples, total=70)
    assert 2 * gradient == pytest.approx(parameters.grad.numpy(), abs=1e-4)
    assert len(np.unique(members._anchors[:, 0])) == 3


def test_the_variance_network_descends_the_gaussian_likelihood():
    random = np.random.default_rng(2)
    noise, samples = Noise((3, 5, 4), PRESETS["paper"], random), some_samples(random)
    squared, parameters = samples.targets**2, leaf(noise.networks)
    entries = torch_outputs(noise.networks, parameters, samples.inputs).exp()
    variance = contracted(entries, samples.regressors**2)
    ((variance.log() + torch.tensor(squared) / variance).sum() / 40).backward()
    gradient = noise.gradient(samples, 20, noise.forward(samples), squared)
    assert gradient == pytest.approx(parameters.grad.numpy(), rel=1e-3, abs=1e-4)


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


def test_the_solved_last_layer_has_no_gradient_left():
    random = np.random.default_rng(4)
    recipe = replace(PRESETS["default"], epochs=2)
    members = Members((3, 5, 4), recipe, random, count=5, anchored=True, validated=True)
    samples = some_samples(random, 40)
    members.fit(samples)
    layers = members.networks.split(members.gradient(samples, 40, members._noise)[0])
    assert np.abs(layers[-1]).max() < 1e-4 < np.abs(layers[0]).max() / 10


def test_adam_takes_torchs_steps():
    random = np.random.default_rng(5)
    ours = random.normal(size=(2, 6)).astype(np.float32)
    theirs = torch.tensor(ours, requires_grad=True)
    adam, reference = Adam(ours), torch.optim.Adam([theirs], 0.01, betas=(0.9, 0.99))
    for gradient in 0.1 * random.normal(size=(30, 2, 6)).astype(np.float32):
        theirs.grad = torch.tensor(gradient)
        reference.step()
        adam.step(gradient, 0.01)
    assert ours == pytest.approx(theirs.detach().numpy(), abs=1e-5)


def test_an_epoch_holds_each_sample_once_in_each_members_own_order():
    orders = np.hstack(list(batches(23, 4, 1, np.random.default_rng(0), orders=3)))
    assert (np.sort(orders) == np.arange(23)).all()
    assert len(np.unique(orders, axis=0)) == 3


def test_swag_draws_have_half_the_snapshots_covariance_and_half_its_diagonal():
    random = np.random.default_rng(6)
    snapshots = random.normal(size=(10, 2)) @ np.array([[1.0, 0.9], [0.0, 0.3]]) + 5
    draws, covariance = draw_weights(snapshots, 40_000, random), np.cov(snapshots.T)
    assert draws.mean(axis=0) == pytest.approx(snapshots.mean(axis=0), abs=0.03)
    assert np.cov(draws.T) == pytest.approx((covariance + np.diag(np.diag(covariance))) / 2, 0.05)
