"""Many small networks as one batched computation, with their gradients.

The backward pass is written out in NumPy. At these sizes autograd's bookkeeping and torch's tanh
cost several times the matrix products; the tests hold the result to autograd's.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dadee_core._types import Array

ACTIVATIONS = ("tanh", "mixed")
_CHUNK = 512  # rows that are evaluated at once; their activations stay in the cache
_WORKSPACES = 4


class Prior(NamedTuple):
    """Standard deviations of the (weights, biases) of the first, the hidden and the last layer."""

    first: tuple[float, float] = (1.0, 0.1)
    hidden: tuple[float, float] = (1.0, 0.1)
    last: tuple[float, float] = (1.0, 0.1)
    per_input: bool = True  # a weight's is divided by √(inputs of its layer)
    narrows: bool = False  # the last layer's is also divided by √(inputs of the network)

    def deviations(self, sizes: Sequence[int]) -> Array:
        """One for each parameter of a network."""
        parts = []
        last = (self.last[0] * sizes[0] ** -0.5, self.last[1]) if self.narrows else self.last
        layers = [self.first, *[self.hidden] * (len(sizes) - 3), last]
        for (n_in, n_out), (weight, bias) in zip(pairwise(sizes), layers, strict=True):
            row = [weight * n_in**-0.5 if self.per_input else weight] * n_in + [bias]
            parts.append(np.tile(np.array(row, np.float32), n_out))
        return np.concatenate(parts)

    def draw(self, count: int, sizes: Sequence[int], random: np.random.Generator) -> Array:
        deviations = self.deviations(sizes)
        return deviations * random.standard_normal((count, len(deviations)), np.float32)


def parameter_count(sizes: Sequence[int]) -> int:
    return sum((n_in + 1) * n_out for n_in, n_out in pairwise(sizes))


def tanh_units(activation: str, width: int) -> int:
    """How many units of a layer, from the first on, are tanh.

    The others are x + √(x² + 1) − 1, a smooth ramp. It does not level off, so members go on
    drifting apart beyond the data, and a trend is carried past the data's edge.
    """
    return width if activation == "tanh" else width // 2


def chunks(count: int) -> Iterator[slice]:
    return (slice(start, start + _CHUNK) for start in range(0, count, _CHUNK))


class Networks:
    """Networks of one shape. Each has one row of `parameters`.

    Layer by layer, a row holds each unit's weights and then its bias. Data has one column for
    each sample.
    """

    def __init__(self, sizes: Sequence[int], activation: str, parameters: Array) -> None:
        self.sizes, self.activation = tuple(sizes), activation
        self.parameters = np.array(parameters, np.float32)
        self.layers = self.split(self.parameters)
        self._gradient = np.zeros_like(self.parameters)
        self._layer_gradients = self.split(self._gradient)
        self._workspaces: dict[int, list[Array]] = {}
        self._values: list[Array] = []
        self._dropped: list[tuple[Array, Array]] = []

    def __len__(self) -> int:
        return len(self.parameters)

    def split(self, parameters: Array) -> list[Array]:
        """Views of shape (networks, out, in + 1)."""
        shapes = [(n_out, n_in + 1) for n_in, n_out in pairwise(self.sizes)]
        parts = np.split(parameters, np.cumsum(np.prod(shapes, axis=1))[:-1], axis=1)
        return [part.reshape(-1, *shape) for part, shape in zip(parts, shapes, strict=True)]

    def with_parameters(self, parameters: Array) -> Networks:
        return Networks(self.sizes, self.activation, parameters)

    def _workspace(self, columns: int) -> list[Array]:
        """Room for each layer's input, whose last row is the 1 that the biases multiply."""
        if columns not in self._workspaces:
            if len(self._workspaces) >= _WORKSPACES:
                self._workspaces.clear()
            self._workspaces[columns] = [
                np.ones((len(self), width + 1, columns), np.float32) for width in self.sizes[:-1]
            ]
        return self._workspaces[columns]

    def forward(self, inputs: Array, masks: Sequence[Array] = ()) -> Array:
        """(in, n) or (networks, in, n) to (networks, out, n). Masks multiply the hidden layers."""
        self._values = values = self._workspace(inputs.shape[-1])
        self._dropped = []
        values[0][:, :-1] = inputs
        for index, (below, above) in enumerate(pairwise(values)):
            hidden = np.matmul(self.layers[index], below, out=above[:, :-1])
            self._activate(hidden)
            if masks:
                self._dropped.append((hidden.copy(), masks[index]))
                hidden *= masks[index]
        return self.layers[-1] @ values[-1]

    @property
    def last_hidden(self) -> Array:
        """What the last layer was given in the last `forward`, with the row of ones."""
        return self._values[-1]

    def backward(self, slope: Array) -> Array:
        """From a loss's derivative by the outputs of the last `forward`, that by the parameters.

        It uses that pass up, and the next call overwrites its result.
        """
        for index in range(len(self.layers) - 1, -1, -1):
            np.matmul(slope, self._values[index].mT, out=self._layer_gradients[index])
            if index:
                weights, hidden = self.layers[index][:, :, :-1].mT, self._values[index][:, :-1]
                # BLAS is slow at an outer product.
                slope = weights * slope if slope.shape[1] == 1 else weights @ slope
                if self._dropped:
                    hidden, mask = self._dropped[index - 1]
                    slope *= mask
                self._differentiate(hidden)
                slope *= hidden
        return self._gradient

    def _activate(self, hidden: Array) -> None:
        split = tanh_units(self.activation, hidden.shape[1])
        np.tanh(hidden[:, :split], out=hidden[:, :split])
        if split < hidden.shape[1]:
            ramp = hidden[:, split:]
            root = ramp * ramp
            root += 1
            ramp += np.sqrt(root, out=root)
            ramp -= 1

    def _differentiate(self, hidden: Array) -> None:
        """Replace the activations by their slopes."""
        split = tanh_units(self.activation, hidden.shape[1])
        tanh = hidden[:, :split]
        np.subtract(1, np.square(tanh, out=tanh), out=tanh)
        if split < hidden.shape[1]:
            ramp = hidden[:, split:]
            ramp += 1
            ramp *= ramp
            ramp /= 0.5 * ramp + 0.5

    def __call__(self, inputs: Array) -> Array:
        """(in, n) to (networks, out, n), for any n."""
        outputs = np.empty((len(self), self.sizes[-1], inputs.shape[1]), np.float32)
        for columns in chunks(inputs.shape[1]):
            outputs[..., columns] = self.forward(inputs[:, columns])
        return outputs
