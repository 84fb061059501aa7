"""The baselines for training: ordinary torch modules, trained one after the other."""

import math
from itertools import pairwise

import torch
from torch import Tensor, nn

from dadee_core._base.types import Array
from dadee_core._settings.estimators import NETWORKS
from dadee_learner._methods.methods import Composition
from dadee_learner._methods.recipe import Recipe


class LoopedTrainer:
    """DADEE for y = F(x)·r, with the networks, losses, batches and epochs of a recipe.

    It starts from the very weights that ours has with the same seed.
    """

    def __init__(
        self, recipe: Recipe, seed: int, inputs: Array, regressors: Array, targets: Array
    ) -> None:
        torch.set_num_threads(1)  # as ours has; more are slower at this size
        self._recipe, self._random = recipe, torch.Generator().manual_seed(seed)
        self.set_data(inputs, regressors, targets)
        shape = (targets.shape[1], regressors.shape[1])
        *sizes, outputs = recipe.sizes(inputs.shape[1], math.prod(shape))
        self._networks = [
            nn.Sequential(
                *(layer for pair in pairwise(sizes) for layer in (nn.Linear(*pair), nn.Tanh())),
                nn.Linear(sizes[-1], outputs),
                nn.Unflatten(1, shape),
            )
            for _ in range(recipe.members + 1)
        ]
        self._start_as(Composition(NETWORKS["dadee"], (*sizes, outputs), recipe, seed))
        self._anchors = [[p.detach().clone() for p in net.parameters()] for net in self._networks]
        self._optimisers = [
            torch.optim.Adam(net.parameters(), recipe.learning_rate) for net in self._networks
        ]

    def set_data(self, inputs: Array, regressors: Array, targets: Array) -> None:
        self._inputs, self._regressors, self._targets = (
            torch.tensor(part, dtype=torch.float32)
            for part in (inputs, regressors[:, None], targets)
        )

    def _start_as(self, ours: Composition) -> None:
        assert ours.noise is not None
        stacks = ours.members.networks, ours.noise.networks
        starts = [layers for stack in stacks for layers in zip(*stack.layers, strict=True)]
        for network, layers in zip(self._networks, starts, strict=True):
            linears = [module for module in network if isinstance(module, nn.Linear)]
            for linear, layer in zip(linears, layers, strict=True):
                linear.weight.data.copy_(torch.from_numpy(layer[:, :-1]))
                linear.bias.data.copy_(torch.from_numpy(layer[:, -1]))

    def predict(self, inputs: Array, regressors: Array) -> Array:
        """The members' mean: (n, k)."""
        with torch.no_grad():
            x = torch.tensor(inputs, dtype=torch.float32)
            mean = torch.stack([network(x) for network in self._networks[:-1]]).mean(0)
        return (mean.numpy() * regressors[:, None]).sum(2)

    def _errors(self, member: int, rows: Tensor | slice) -> Tensor:
        predicted = (self._networks[member](self._inputs[rows]) * self._regressors[rows]).sum(2)
        return predicted - self._targets[rows]

    def _step(self, network: int, loss: Tensor) -> None:
        self._optimisers[network].zero_grad()
        loss.backward()
        self._optimisers[network].step()

    def train(self) -> None:
        recipe, count = self._recipe, len(self._inputs)
        orders = (torch.randperm(count, generator=self._random) for _ in range(recipe.epochs))
        schedule = [
            r for order in orders for r in order.tensor_split(recipe.steps_per_epoch(count))
        ]
        for member in range(recipe.members):
            for rows in schedule:
                pairs = zip(self._networks[member].parameters(), self._anchors[member], strict=True)
                pull = sum((parameter - anchor).square().sum() for parameter, anchor in pairs)
                misfit = self._errors(member, rows).square().sum(1).mean()
                self._step(member, misfit + (recipe.anchor_weight or 0) / count * pull)
        with torch.no_grad():
            errors = [self._errors(member, slice(None)) for member in range(recipe.members)]
            squared = torch.stack(errors).mean(0).square()
        for rows in schedule:
            entries = self._networks[-1](self._inputs[rows]).exp()
            variance = (entries * self._regressors[rows] ** 2).sum(2)
            self._step(-1, (variance.log() + squared[rows] / variance).mean() / 2)
