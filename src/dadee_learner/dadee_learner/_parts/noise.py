"""The variance network S, with Var[y] = exp(S(x))·r², fitted by the Gaussian likelihood."""

from collections.abc import Sequence
from itertools import islice

import numpy as np

from dadee_core._types import Array
from dadee_core.model import _LOG_VARIANCE_RANGE
from dadee_learner._parts.descent import Adam, batches, warm_up
from dadee_learner._parts.members import FOLDS, Residuals
from dadee_learner._parts.networks import Networks, Prior
from dadee_learner._parts.recipe import Recipe
from dadee_learner._parts.samples import Samples, contract, expand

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
        self.optimiser = recipe.optimiser(self.networks.parameters, self._deviations)
        self._entries = np.zeros(0)

    def variance(self, samples: Samples, networks: Networks | None = None) -> Array:
        """(networks, k, n)."""
        entries = exponential((networks or self.networks)(samples.inputs))
        return contract(entries, samples.regressors**2) + _FLOOR

    def forward(self, batch: Samples, networks: Networks | None = None) -> Array:
        """The same for one batch, in a pass that `gradient` can go back through."""
        self._entries = exponential((networks or self.networks).forward(batch.inputs))
        return contract(self._entries, batch.regressors**2) + _FLOOR

    def gradient(
        self,
        batch: Samples,
        total: int,
        variance: Array,
        squared: Array,
        weights: Array | float = 1.0,
        networks: Networks | None = None,
    ) -> Array:
        networks = networks or self.networks
        slope = (1 - squared / variance) / variance * (weights / (2 * batch.size))
        gradient = networks.backward(expand(slope, batch.regressors**2) * self._entries)
        if self._recipe.holds_out:
            gradient += networks.parameters * (self._precisions / total)
        return gradient

    def fit(self, samples: Samples, residuals: Residuals) -> None:
        if self._recipe.holds_out:
            self._fit_and_stop_early(samples, residuals)
            return
        for columns, rate in self._recipe.plan(samples.size, self._random):
            batch, squared = samples.batch(columns), residuals.squared.take(columns, axis=1)
            gradient = self.gradient(batch, samples.size, self.forward(batch), squared)
            self.optimiser.step(gradient, rate)

    def _fit_and_stop_early(self, samples: Samples, residuals: Residuals) -> None:
        """Copies that each leave out a fold train beside the network, and tell when to stop."""
        squared, scatter = residuals.squared, _SCATTER_EACH * residuals.spread
        levels = self.networks.layers[-1][0, :, -1]  # a view
        repeats = len(samples.regressors)
        level = squared.mean(axis=1) / (samples.regressors**2).sum(axis=0).mean()
        levels[:] = np.log(level + _FLOOR).repeat(repeats)
        copies = self.networks.with_parameters(self.networks.parameters.repeat(FOLDS + 1, axis=0))
        optimiser = Adam(copies.parameters, self._deviations)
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
            variance = self.forward(batch, copies) + scatter[:, columns]
            gradient = self.gradient(
                batch, samples.size, variance, squared[:, columns], weights[..., columns], copies
            )
            optimiser.step(gradient, _RATE * warm_up(step))
            _shrink_inputs(copies)
        scattered = np.mean(residuals.spread / (self.variance(samples)[0] + scatter), axis=1)
        share = np.maximum(1 - _SCATTER_ON_AVERAGE * scattered, _LEAST_SHARE)
        levels += np.log(share).repeat(repeats)


def _shrink_inputs(networks: Networks) -> None:
    """A step of the group lasso: noise mostly depends on few of the inputs."""
    weights = networks.layers[0][:, :, :-1]
    sizes = np.sqrt(np.mean(weights * weights, axis=1, keepdims=True))
    weights *= np.maximum(1 - _SPARSITY * _RATE / (sizes + _FLOOR), 0)
