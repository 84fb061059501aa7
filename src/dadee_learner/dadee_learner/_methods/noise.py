"""The variance network S, with Var[y] = exp(S(x))·r², fitted by the Gaussian likelihood."""

from collections.abc import Sequence
from itertools import islice

import numpy as np
import torch
from torch import Tensor

from dadee_core._base.types import Array
from dadee_core.model import _LOG_VARIANCE_RANGE
from dadee_learner._methods.descent import Optimiser, batches, warm_up
from dadee_learner._methods.members import FOLDS, Residuals
from dadee_learner._methods.networks import Networks, Prior, as_tensor
from dadee_learner._methods.recipe import Recipe
from dadee_learner._methods.samples import Samples, contract

_FLOOR = 1e-10
_SMALL_UNITS = 24
_SMALL_PRIOR = Prior(first=(1.5, 1.0), last=(1.0, 1.0))
_STEPS, _BATCH, _RATE, _CHECK_EVERY = 400, 256, 0.02, 10
_CHECKED = 5000  # samples that the stopping step is chosen on
_SPARSITY = 0.05
# A held-out error holds the members' own scatter, which the epistemic part reports already. One
# sample's estimate of that is rough, so part comes off sample by sample, and the rest on average.
_SCATTER_EACH, _SCATTER_ON_AVERAGE = 0.5, 1.25
_LEAST_SHARE = 0.2


def exponential(outputs: Array) -> Array:
    """The variances that a variance network's outputs stand for."""
    return np.exp(outputs.clip(*_LOG_VARIANCE_RANGE))


def surprise(variance: Array, squared: Array) -> Array:
    """The negative log-likelihood of each error, but for a constant."""
    return (np.log(variance) + squared / variance) / 2


def _student(variance: Array, squared: Array) -> Array:
    """The same for four degrees of freedom."""
    return (np.log(variance) + 5 * np.log1p(squared / (2 * variance))) / 2


class Noise:
    """Each `fit` goes on from the last, unless the recipe holds data out."""

    def __init__(self, sizes: Sequence[int], recipe: Recipe, random: np.random.Generator) -> None:
        self._recipe, self._random = recipe, random
        prior = Prior()
        if recipe.holds_out:
            sizes, prior = (sizes[0], _SMALL_UNITS, sizes[-1]), _SMALL_PRIOR
        self.networks = Networks(sizes, recipe.activation, prior.draw(1, sizes, random))
        if recipe.holds_out:
            self.networks.layers[-1][:] = 0  # constant noise, until the data says otherwise
        self.networks.layers[-1][:, :, -1] = recipe.start_log_variance
        self._deviations = prior.deviations(sizes)
        self._precisions = self._deviations**-2 * recipe.holds_out
        self.networks.split(self._precisions[None])[-1][:, :, -1] = 0  # the level is free
        self.optimiser = recipe.optimiser(self.networks, self._deviations)

    def variance(self, samples: Samples, networks: Networks | None = None) -> Array:
        """(networks, k, n)."""
        entries = exponential((networks or self.networks)(samples.inputs))
        return contract(entries, samples.regressors**2) + _FLOOR

    def forward(self, batch: Samples, networks: Networks | None = None) -> Tensor:
        """The same for one batch, which autograd can differentiate."""
        outputs = (networks or self.networks).forward(batch.inputs)
        # The gradient passes the bounds, so that an output beyond them can come back.
        beyond = outputs.detach() - outputs.detach().clamp(*_LOG_VARIANCE_RANGE)
        return contract((outputs - beyond).exp(), torch.from_numpy(batch.regressors**2)) + _FLOOR

    def loss(
        self,
        variance: Tensor,
        squared: Array,
        total: int,
        weights: Array | None = None,
        networks: Networks | None = None,
    ) -> Tensor:
        """The mean `surprise` of a batch out of `total` samples, summed over the networks.

        If the recipe holds data out, the prior's share is added.
        """
        misfit = variance.log() + as_tensor(squared) / variance
        if weights is not None:
            misfit = misfit * torch.from_numpy(weights)
        loss = misfit.sum() * (0.5 / squared.shape[-1])
        if self._recipe.holds_out:
            weight = (networks or self.networks).module.weight
            pull = (weight * weight * torch.from_numpy(self._precisions)).sum()
            loss = loss.add(pull, alpha=0.5 / total)
        return loss

    @torch.enable_grad()
    def fit(self, samples: Samples, residuals: Residuals) -> None:
        if self._recipe.holds_out:
            self._fit_and_stop_early(samples, residuals)
            return
        for columns, rate in self._recipe.plan(samples.size, self._random):
            batch, squared = samples.batch(columns), residuals.squared.take(columns, axis=1)
            self.optimiser.step(self.loss(self.forward(batch), squared, samples.size), rate)

    def _fit_and_stop_early(self, samples: Samples, residuals: Residuals) -> None:
        """Copies that each leave out a fold train beside the network, and tell when to stop."""
        squared, scatter = residuals.squared, _SCATTER_EACH * residuals.spread
        levels = self.networks.layers[-1][0, :, -1]  # a view
        repeats = len(samples.regressors)
        level = squared.mean(axis=1) / (samples.regressors**2).sum(axis=0).mean()
        levels[:] = np.log(level + _FLOOR).repeat(repeats)
        copies = self.networks.with_parameters(self.networks.parameters.repeat(FOLDS + 1, axis=0))
        optimiser = Optimiser(copies.module.weight, self._deviations)
        folds = self._random.permutation(samples.size) % FOLDS
        seen = (folds != np.arange(-1, FOLDS)[:, None])[:, None].astype(np.float32)
        weights = seen / seen.mean(axis=2, keepdims=True)
        checked = self._random.permutation(samples.size)[:_CHECKED]
        check, least = samples.batch(checked), np.inf
        judge = _student if self._recipe.heavy_tails else surprise
        plan = batches(samples.size, -(-samples.size // _BATCH), _STEPS, self._random)
        for step, columns in enumerate(islice(plan, _STEPS)):
            if step % _CHECK_EVERY == 0:
                variance = self.variance(check, copies) + scatter[:, checked]
                loss = np.sum(judge(variance, squared[:, checked]) * (1 - seen[..., checked]))
                if loss < least:
                    least, self.networks.parameters[:] = loss, copies.parameters[0]
            batch = samples.batch(columns)
            predicted = self.forward(batch, copies) + as_tensor(scatter[:, columns])
            misfit = self.loss(
                predicted, squared[:, columns], samples.size, weights[..., columns], copies
            )
            optimiser.step(misfit, _RATE * warm_up(step))
            _shrink_inputs(copies)
        scattered = np.mean(residuals.spread / (self.variance(samples)[0] + scatter), axis=1)
        share = np.maximum(1 - _SCATTER_ON_AVERAGE * scattered, _LEAST_SHARE)
        levels += np.log(share).repeat(repeats)


def _shrink_inputs(networks: Networks) -> None:
    """A step of the group lasso: noise mostly depends on few of the inputs."""
    weights = networks.layers[0][:, :, :-1]
    sizes = np.sqrt(np.mean(weights * weights, axis=1, keepdims=True))
    weights *= np.maximum(1 - _SPARSITY * _RATE / (sizes + _FLOOR), 0)
