"""Gradient descent for a stack of networks."""

import math
from collections.abc import Iterator

import numpy as np

from dadee_core._types import Array

_MEMORY = 0.99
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


def clip(gradient: Array) -> Array:
    """Bound each network's gradient, in place: one outlier must not undo what has been learnt."""
    gradient /= np.maximum(np.sqrt(np.vecdot(gradient, gradient)), 1)[:, None]
    return gradient


class Adam:
    """Updates `parameters` in place. `units` scales the step of each."""

    def __init__(
        self, parameters: Array, units: Array | float = 1.0, momentum: float = 0.9
    ) -> None:
        self._parameters, self._units, self._momentum = parameters, units, momentum
        self._mean, self._square = np.zeros_like(parameters), np.zeros_like(parameters)
        self._steps = 0

    def reset(self) -> None:
        self._mean[:] = self._square[:] = self._steps = 0

    def step(self, gradient: Array, rate: float) -> None:
        """Uses the gradient up."""
        self._steps += 1
        self._mean *= self._momentum
        self._mean += clip(gradient)
        self._square *= _MEMORY
        self._square += np.square(gradient, out=gradient)
        # The two are sums, not means, so their norming is left to this one factor.
        rate *= (1 - self._momentum) / (1 - self._momentum**self._steps)
        rate *= math.sqrt((1 - _MEMORY**self._steps) / (1 - _MEMORY))
        step = np.sqrt(self._square, out=gradient)
        step += 1e-8
        np.divide(self._mean, step, out=step)
        step *= rate * self._units
        self._parameters -= step
