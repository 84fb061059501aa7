"""DADEE (the paper's Algorithm 2) for a target that is linear in known regressors: y = F(x)·r.

First every member l minimises its anchored loss, with N the present size of the data set:

    (1/N) Σ ‖y − F_l(x)·r‖² + (λ/N) ‖θ_l − anchor_l‖²

Then a variance network S is fitted to the squared errors e of the members' mean, by the Gaussian
likelihood of Var[y] = exp(S(x))·r².
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from dadee_learner._networks import Gains, StackedNetworks

_MIN_STEPS_PER_EPOCH = 8
_MIN_BATCH = 2
_MAX_GRADIENT_NORM = 1.0


class Samples(NamedTuple):
    inputs: Tensor  # (n, d)
    regressors: Tensor  # (n, m)
    targets: Tensor  # (n, k)


def _contract(outputs: Tensor, regressors: Tensor) -> Tensor:
    """(count, n, k·m) read as k × m matrices, times (n, m)."""
    return (outputs.unflatten(2, (-1, regressors.shape[1])) * regressors[:, None]).sum(3)


def batches(count: int, largest: int, epochs: int, random: torch.Generator) -> list[Tensor]:
    """Shuffled rows for every step. A small data set is cut finer, or it would get few steps."""
    steps = max(math.ceil(count / largest), min(_MIN_STEPS_PER_EPOCH, count // _MIN_BATCH))
    orders = (torch.randperm(count, generator=random) for _ in range(epochs))
    return [rows for order in orders for rows in order.tensor_split(steps)]


class _Stage:
    """A stack of networks with its optimiser, both kept from one round to the next."""

    def __init__(self, networks: StackedNetworks, learning_rate: float) -> None:
        self.networks = networks
        self._optimiser = torch.optim.Adam([networks.parameters], learning_rate, fused=True)

    def descend(self, loss: Callable[[Tensor], Tensor], batches: list[Tensor]) -> None:
        for rows in batches:
            self._optimiser.zero_grad()
            loss(rows).backward()
            # One outlier must not throw away what earlier rounds have learnt.
            gradient = self.networks.parameters.grad
            assert gradient is not None
            gradient *= (_MAX_GRADIENT_NORM * self.networks.count / gradient.norm()).clamp(max=1)
            self._optimiser.step()

    def restore(self, parameters: Tensor) -> None:
        self.networks.parameters.data.copy_(parameters)
        self._optimiser.state.clear()


class Dadee:
    """Expects inputs and targets of order one. Each `fit` goes on from the last."""

    def __init__(
        self,
        sizes: Sequence[int],
        *,
        members: int,
        anchor_weight: float,
        learning_rate: float,
        batch_size: int,
        prior_gains: Gains,
        prior_mean: Tensor,
        prior_log_variance: float,
        seed: int,
    ) -> None:
        self._random = torch.Generator().manual_seed(seed)
        self.members = StackedNetworks(members, sizes, prior_gains, self._random)
        self.variance = StackedNetworks(1, sizes, Gains(), self._random)
        with torch.no_grad():
            self.members.layers()[-1][1].add_(prior_mean.flatten())
            self.variance.layers()[-1][1].fill_(prior_log_variance)
        self._anchors = self.members.parameters.detach().clone()
        self._anchor_weight, self._batch_size = anchor_weight, batch_size
        self._stages = [_Stage(stack, learning_rate) for stack in (self.members, self.variance)]

    def fit(self, samples: Samples, epochs: int) -> None:
        inputs, regressors, targets = samples
        schedule = batches(len(inputs), self._batch_size, epochs, self._random)

        def anchored_loss(rows: Tensor) -> Tensor:
            errors = _contract(self.members(inputs[rows]), regressors[rows]) - targets[rows]
            pull = (self.members.parameters - self._anchors).square().sum()
            return errors.square().sum() / len(rows) + self._anchor_weight / len(inputs) * pull

        self._stages[0].descend(anchored_loss, schedule)
        squared_errors = self._squared_errors(samples)

        def variance_loss(rows: Tensor) -> Tensor:
            return self._surprise(inputs[rows], regressors[rows], squared_errors[rows])

        self._stages[1].descend(variance_loss, schedule)

    @torch.no_grad()
    def _squared_errors(self, samples: Samples) -> Tensor:
        mean = _contract(self.members(samples.inputs), samples.regressors).mean(0)
        return (mean - samples.targets).square()

    def _surprise(self, inputs: Tensor, regressors: Tensor, squared_errors: Tensor) -> Tensor:
        variance = _contract(self.variance(inputs).exp(), regressors.square())[0] + 1e-8
        return (variance.log() + squared_errors / variance).mean() / 2

    @torch.no_grad()
    def score(self, samples: Samples) -> tuple[float, float]:
        """The mean's RMS error, and the negative log-likelihood of those errors."""
        squared_errors = self._squared_errors(samples)
        surprise = self._surprise(samples.inputs, samples.regressors, squared_errors)
        return float(squared_errors.mean().sqrt()), float(surprise)

    def snapshot(self) -> list[Tensor]:
        return [stage.networks.parameters.detach().clone() for stage in self._stages]

    def restore(self, snapshot: list[Tensor]) -> None:
        for stage, parameters in zip(self._stages, snapshot, strict=True):
            stage.restore(parameters)
