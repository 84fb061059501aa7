"""Gradient descent for a stack of networks.

The steps are those of `torch.optim`'s functions. Its classes call the same ones, but they also
import torch's compiler, which takes about as long again as torch itself.
"""

import math
from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor, nn
from torch.optim.adam import adam
from torch.optim.sgd import sgd

from dadee_core._base.types import Array

_MEMORY = 0.99  # of Adam's second moment
_EPSILON = 1e-9  # under the gradients that data without noise leaves
_WARM_UP = 20  # steps


def batches(
    count: int, steps_per_epoch: int, epochs: int, random: np.random.Generator, orders: int = 1
) -> Iterator[Array]:
    """Shuffled columns for each step: (b,), or (orders, b) for several orders at once."""
    columns = np.arange(count) if orders == 1 else np.tile(np.arange(count), (orders, 1))
    for _ in range(epochs):
        yield from np.array_split(random.permuted(columns, axis=-1), steps_per_epoch, axis=-1)


def warm_up(step: int) -> float:
    return min((step + 1) / _WARM_UP, 1.0)


def annealing(step: int, steps: int) -> float:
    return warm_up(step) * (1 + math.cos(math.pi * step / steps)) / 2


def bounded_gradient(loss: Tensor, weight: nn.Parameter) -> Tensor:
    """Each network's has a length of one at most: one outlier must not undo what was learnt."""
    (gradient,) = torch.autograd.grad(loss, weight)
    return gradient / torch.linalg.vector_norm(gradient, dim=1, keepdim=True).clamp_min_(1)


def plain_step(loss: Tensor, weight: nn.Parameter, rate: float) -> None:
    """Stochastic gradient descent, without momentum."""
    sgd(
        [weight.detach()],
        [bounded_gradient(loss, weight)],
        [None],
        foreach=False,
        lr=rate,
        momentum=0.0,
        dampening=0.0,
        weight_decay=0.0,
        nesterov=False,
        maximize=False,
    )


class Optimiser:
    """torch's fused Adam on `weight`, (networks, parameters). `units` scales the step of each."""

    def __init__(
        self, weight: nn.Parameter, units: Array | None = None, momentum: float = 0.9
    ) -> None:
        self._weight, self._momentum = weight, momentum
        self._units = None if units is None else torch.from_numpy(units)
        self.reset()

    def reset(self) -> None:
        """Forget the gradients so far."""
        self._mean, self._square = torch.zeros_like(self._weight), torch.zeros_like(self._weight)
        self._steps = self._weight.new_zeros(())

    def step(self, loss: Tensor, rate: float) -> None:
        """`loss` is the sum of the networks' own losses."""
        gradient, weight = bounded_gradient(loss, self._weight), self._weight.detach()
        if self._units is None:
            self._move(weight, gradient, rate)
        else:  # Adam has one rate for a whole tensor, so its step is taken from zero and scaled
            change = torch.zeros_like(weight)
            self._move(change, gradient, rate)
            weight += change.mul_(self._units)

    def _move(self, values: Tensor, gradient: Tensor, rate: float) -> None:
        adam(
            [values],
            [gradient],
            [self._mean],
            [self._square],
            [],
            [self._steps],
            fused=True,
            lr=rate,
            beta1=self._momentum,
            beta2=_MEMORY,
            eps=_EPSILON,
            weight_decay=0.0,
            amsgrad=False,
            maximize=False,
        )
