"""The networks that fit the mean: one alone, a deep ensemble, or an anchored one.

With N the number of samples that it trains on, member l minimises

    (1/N) Σ w·‖y − F_l(x)·r‖² + (λ/N) ‖θ_l − anchor_l‖²

The weights w are inverse noise variances, scaled to a mean of one, if those are known. With λ
the noise variance, and θ in units of the prior's deviations, a member is then the most probable
network under a prior that is centred on its anchor.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import mse_loss

from dadee_core._base.types import Array
from dadee_learner._methods.networks import Networks, chunks
from dadee_learner._methods.recipe import Recipe
from dadee_learner._methods.samples import Samples, contract

FOLDS = 5
_FIRST_NOISE, _LEAST_NOISE = 0.1, 1e-8  # variances
_NOISE_PACE = 0.02


class Residuals(NamedTuple):
    """Each is (k, n)."""

    squared: Array  # errors of the mean of the members that held a sample out, or else of all
    spread: Array  # variance among the members that held it out


class Members:
    """Each `fit` goes on from the last. Subclasses draw their ensemble from one network."""

    def __init__(
        self,
        sizes: Sequence[int],
        recipe: Recipe,
        random: np.random.Generator,
        *,
        count: int = 1,
        anchored: bool = False,
        validated: bool = False,
    ) -> None:
        """With `validated`, every sample is held out by some network."""
        self.recipe, self.count, self._random = recipe, count, random
        self._folds = 1
        self._held_out = np.full(count, -1)  # each network's fold
        if validated and count > 1:
            self._folds = min(FOLDS, count)
            self._held_out = np.arange(count) % self._folds
        elif validated:  # a lone network sees all the data, and helpers stand in for it
            self._folds, self._held_out = FOLDS, np.arange(-1, FOLDS)
        self._orders = 1 if anchored else count
        start = recipe.start.draw(len(self._held_out), sizes, random)
        self._anchors = (
            recipe.prior.draw(count, sizes, random) if anchored else np.zeros_like(start)
        )
        if anchored and recipe.starts_at_anchor:
            start = self._anchors
        self.networks = Networks(sizes, recipe.activation, start)
        self._deviations = recipe.prior.deviations(sizes)
        self._precisions = self._deviations**-2
        self._fixed_weight = (recipe.anchor_weight or 0.0) if anchored else 0.0
        self._pull_units = torch.from_numpy(1 / self._deviations)
        self._pulled_to = torch.from_numpy(self._anchors)
        if recipe.anchor_weight is None:
            self._pulled_to = self._pulled_to * self._pull_units
        self._noise: Array | None = None  # (k, 1), a running estimate
        self.optimiser = recipe.optimiser(self.networks, self._deviations)

    def ensemble(self) -> Networks:
        """The networks whose mean is the prediction, and whose spread is its uncertainty."""
        return self.networks.with_parameters(self.networks.parameters[: self.count])

    @torch.enable_grad()
    def fit(self, samples: Samples) -> None:
        for columns, rate in self.recipe.plan(samples.size, self._random, self._orders):
            self.optimiser.step(self.loss(samples.batch(columns), samples.size)[0], rate)
        self._finish(samples)

    def _finish(self, samples: Samples) -> None:
        if self.recipe.converges and self.recipe.anchor_weight is None:
            self._solve_last_layer(samples)

    def _masks(self, columns: int) -> Sequence[Array]:
        return ()

    def _seen(self, numbers: Array) -> Array:
        """Whether each network trains on each sample: (networks, 1, n)."""
        return (numbers % self._folds != self._held_out[:, None])[:, None]

    def loss(self, batch: Samples, total: int, noise: Array | None = None) -> tuple[Tensor, Array]:
        """Half the sum of the members' losses, and their squared errors (networks, k, n).

        The batch is out of `total` samples. `noise` holds the targets' variances, if known.
        """
        outputs = self.networks.forward(batch.inputs, self._masks(batch.size))
        predicted = contract(outputs, torch.from_numpy(batch.regressors))
        squared = np.square(predicted.detach().numpy() - batch.targets)
        share = 1 - 1 / self._folds if self._folds > 1 else 1.0  # of the samples, for each network
        weights: Array = np.full((1, 1, 1), 0.5 / (share * batch.size), np.float32)
        if self._folds > 1:
            weights = weights * self._seen(batch.numbers)
        follows_noise = self.recipe.anchor_weight is None
        if noise is None and follows_noise:
            noise = self._track_noise(squared, batch.numbers)
        level = 1.0
        if noise is not None:
            level = 1 / float(np.mean(1 / noise))
            weights = weights * (level / noise)
        roots = np.sqrt(weights, dtype=np.float32)
        targets = torch.from_numpy(batch.targets * roots).expand_as(predicted)
        loss = mse_loss(predicted * torch.from_numpy(roots), targets, reduction="sum")
        if pull := level if follows_noise else self._fixed_weight:
            weight, anchors = self.networks.module.weight, self._pulled_to
            scaled = weight * self._pull_units if follows_noise else weight
            distance = mse_loss(scaled, anchors, reduction="sum")
            loss = loss.add(distance, alpha=0.5 * pull / (share * total))
        return loss, squared

    def _track_noise(self, squared: Array, numbers: Array) -> Array:
        """By held-out errors where there are any: the others vanish as a network overfits."""
        if self._folds > 1:
            unseen = ~self._seen(numbers)
            latest = (squared * unseen).sum(axis=(0, 2)) / np.float32(unseen.sum())
        else:
            latest = squared.mean(axis=(0, 2))
        if self._noise is None:
            self._noise = np.full((len(latest), 1), _FIRST_NOISE, np.float32)
        self._noise += _NOISE_PACE * (latest.clip(_LEAST_NOISE, 1)[:, None] - self._noise)
        return self._noise

    def _solve_last_layer(self, samples: Samples) -> None:
        """The loss is quadratic in the last layer, and descent is slow where the noise is low."""
        assert self._noise is not None
        layer = self.networks.layers[-1]
        count, outputs, size = len(layer), len(samples.targets), layer[0].size
        gram = moment = np.zeros(())
        for part in chunks(samples.size):
            hidden = self.networks.last_hidden(samples.inputs[:, part])
            basis = hidden[:, None] * samples.regressors[:, None, part]
            basis = basis.reshape(count, size // outputs, -1).astype(float)
            seen = basis * self._seen(samples.numbers[part])
            gram = gram + seen @ basis.swapaxes(-1, -2)
            moment = moment + samples.targets[:, part] @ seen.swapaxes(-1, -2)
        ridge = self._noise * self._precisions[-size:].reshape(outputs, -1)
        moment += ridge * self._anchors[:, -size:].reshape(count, outputs, -1)
        matrices = gram[:, None] + ridge[..., None] * np.eye(size // outputs)
        layer[:] = np.linalg.solve(matrices, moment[..., None]).reshape(layer.shape)

    def residuals(self, samples: Samples) -> Residuals:
        errors = contract(self.networks(samples.inputs), samples.regressors) - samples.targets
        if self._folds == 1:
            return Residuals(errors.mean(axis=0) ** 2, np.zeros_like(samples.targets))
        unseen = (~self._seen(samples.numbers)).astype(np.float32)
        counts = unseen.sum(axis=0)
        mean = (errors * unseen).sum(axis=0) / counts
        spread = ((errors - mean) ** 2 * unseen).sum(axis=0) / np.maximum(counts - 1, 1)
        return Residuals(mean**2, spread)
