"""Many small networks as one batched torch module, and their parameters as NumPy arrays."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from dadee_core._base.types import Array

ACTIVATIONS = ("tanh", "mixed")
_CHUNK = 512  # rows that are evaluated at once; their activations stay in the cache
_LANES = 4  # matrix products are up to twice as fast if a width is a multiple of this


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


def as_tensor(array: Array) -> Tensor:
    """In single precision. It shares the array's memory if it can."""
    return torch.from_numpy(np.require(array, np.float32, ("C", "W")))


def _split(sizes: Sequence[int], parameters: Array) -> list[Array]:
    shapes = [(n_out, n_in + 1) for n_in, n_out in pairwise(sizes)]
    parts = np.split(parameters, np.cumsum(np.prod(shapes, axis=1))[:-1], axis=1)
    return [part.reshape(-1, *shape) for part, shape in zip(parts, shapes, strict=True)]


class BatchedNetworks(nn.Module):
    """Networks of one shape, each with one row of `weight`, which shares the array's memory.

    The hidden layers have one width. A layer is one batched matrix product and one activation,
    with no other pass over the data:

    - A hidden layer starts with padding: units without weights, which give the constant σ(0) = ½.
      The next layer's biases multiply that, as one more column of its matrix.
    - tanh(x) is computed as 2σ(2x) − 1, because torch's tanh can take seven times as long as its
      sigmoid σ. The factors and the constant go into the small matrices, not into the data.
    """

    def __init__(self, sizes: Sequence[int], activation: str, parameters: Array) -> None:
        super().__init__()
        if len(set(sizes[1:-1])) != 1:
            raise ValueError(f"the hidden layers must have one width, but the sizes are {sizes}")
        self.weight = nn.Parameter(torch.from_numpy(parameters))
        self._sizes, width = tuple(sizes), sizes[1]
        self._padding, self._input_padding = (_LANES - n % _LANES for n in (width, sizes[0]))
        tanh = tanh_units(activation, width)
        self._sigmoids, self._ramps = self._padding + tanh, width - tanh
        constant = self.weight.new_tensor
        gains = np.ones((1, parameters.shape[1]))
        for layer in _split(sizes, gains)[:-1]:
            layer[:, :tanh] = 2
        self._gains, self._one = constant(gains), constant(1)
        # From a hidden layer's computed values to its units' outputs, and then a one.
        readout = np.eye(width + 1, self._padding + width, self._padding)
        readout[:tanh] *= 2
        readout[:-1, 0], readout[-1, 0] = -2, 2  # times the padding's ½
        self._readout = constant(readout).expand(len(parameters), -1, -1)
        # The computed values at which those outputs are zero.
        self._rest = constant([[0.5]] * self._sigmoids + [[1.0]] * self._ramps)

    def forward(self, inputs: Tensor, masks: Sequence[Tensor] = ()) -> Tensor:
        """(in, n) or (networks, in, n) to (networks, out, n). Masks multiply the hidden layers."""
        *matrices, last = self._matrices()
        return last.bmm(self._hidden(matrices, inputs, masks))

    def in_chunks(self, inputs: Tensor) -> Tensor:
        """The same for many columns."""
        *matrices, last = self._matrices()
        parts = inputs.split(_CHUNK, dim=-1)
        return torch.cat([last.bmm(self._hidden(matrices, part)) for part in parts], dim=2)

    def last_hidden(self, inputs: Tensor) -> Tensor:
        """What the last layer's parameters multiply, with a row of ones for its biases."""
        return self._readout.bmm(self._hidden(self._matrices()[:-1], inputs))

    def _matrices(self) -> list[Tensor]:
        """For each layer, from the computed values below it to its own before the activation."""
        inputs, width, *others, outputs = self._sizes
        weight = self.weight * self._gains
        (count, total), length = weight.shape, width * (inputs + 1)
        first, later = weight.split_with_sizes((length, total - length), 1)
        first = first.view(count, width, -1)
        first = torch.constant_pad_nd(first, (0, self._input_padding - 1, self._padding, 0))
        later = later.view(count, -1, width + 1).bmm(self._readout)
        if not others:
            return [first, later]
        middle, last = later.split_with_sizes((sum(others), outputs), 1)
        middle = middle.view(count, len(others), width, -1)
        return [first, *torch.constant_pad_nd(middle, (0, 0, self._padding, 0)).unbind(1), last]

    def _hidden(
        self, matrices: Sequence[Tensor], inputs: Tensor, masks: Sequence[Tensor] = ()
    ) -> Tensor:
        """The last hidden layer's computed values."""
        ones = inputs.new_ones(*inputs.shape[:-2], self._input_padding, inputs.shape[-1])
        values = torch.cat([inputs, ones], dim=-2)  # older versions of torch pad nothing empty
        values = values.expand(matrices[0].shape[0], -1, -1)
        for index, matrix in enumerate(matrices):
            values = self._activate(matrix.bmm(values))
            if masks:
                mask = torch.constant_pad_nd(masks[index], (0, 0, self._padding, 0))
                values = self._rest.lerp(values, mask)
        return values

    def _activate(self, values: Tensor) -> Tensor:
        if not self._ramps:
            return values.sigmoid_()
        tanh, ramp = values.split_with_sizes((self._sigmoids, self._ramps), 1)
        return torch.cat([tanh.sigmoid(), ramp + ramp.hypot(self._one)], dim=1)


class Networks:
    """Networks of one shape. Each has one row of `parameters`.

    Layer by layer, a row holds each unit's weights and then its bias. `parameters`, `layers` and
    the weight of `module` are views of the same numbers. Data has one column for each sample.
    """

    def __init__(self, sizes: Sequence[int], activation: str, parameters: Array) -> None:
        self.sizes, self.activation = tuple(sizes), activation
        self.parameters = np.array(parameters, np.float32, order="C")
        self.layers = self.split(self.parameters)
        self.module = BatchedNetworks(sizes, activation, self.parameters)

    def __len__(self) -> int:
        return len(self.parameters)

    def split(self, parameters: Array) -> list[Array]:
        """Views of shape (networks, out, in + 1)."""
        return _split(self.sizes, parameters)

    def with_parameters(self, parameters: Array) -> Networks:
        return Networks(self.sizes, self.activation, parameters)

    def forward(self, inputs: Array, masks: Sequence[Array] = ()) -> Tensor:
        """The module's outputs for one batch, which autograd can differentiate."""
        return self.module(as_tensor(inputs), [torch.from_numpy(mask) for mask in masks])

    @torch.no_grad()
    def last_hidden(self, inputs: Array) -> Array:
        """(in, n) to (networks, width + 1, n)."""
        return self.module.last_hidden(as_tensor(inputs)).numpy()

    @torch.no_grad()
    def __call__(self, inputs: Array) -> Array:
        """(in, n) to (networks, out, n), for any n."""
        return self.module.in_chunks(as_tensor(inputs)).numpy()
