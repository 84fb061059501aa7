"""Many small tanh networks as one batched computation."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import torch
from torch import Tensor

_BIAS_DEVIATION = 0.1


class Gains(NamedTuple):
    """The prior: a weight's standard deviation is its layer's gain over √(inputs)."""

    first: float = 1.0
    hidden: float = 1.0
    last: float = 1.0


class StackedNetworks:
    """`count` networks of one shape, whose parameters all lie in one flat tensor.

    The layout is that of `dadee_core.model.NetworkStack`. One tensor means one optimiser update
    and one anchor term for the whole stack. Parameters start as a draw from the prior.
    """

    def __init__(
        self, count: int, sizes: Sequence[int], gains: Gains, random: torch.Generator
    ) -> None:
        self.count = count
        self._shapes: list[tuple[int, int, int]] = []
        draws = []
        layer_gains = [gains.first, *[gains.hidden] * (len(sizes) - 3), gains.last]
        for (n_in, n_out), gain in zip(pairwise(sizes), layer_gains, strict=True):
            for rows, deviation in ((n_in, gain * n_in**-0.5), (1, _BIAS_DEVIATION)):
                self._shapes.append((count, rows, n_out))
                draws.append(deviation * torch.randn(count * rows * n_out, generator=random))
        self._lengths = [len(draw) for draw in draws]
        self.parameters = torch.cat(draws).requires_grad_()

    def layers(self) -> list[tuple[Tensor, Tensor]]:
        """Views of each layer's weights (count, in, out) and biases (count, 1, out)."""
        parts = self.parameters.split(self._lengths)
        views = [part.view(shape) for part, shape in zip(parts, self._shapes, strict=True)]
        return list(zip(views[::2], views[1::2], strict=True))

    def __call__(self, inputs: Tensor) -> Tensor:
        """(n, in) to (count, n, out)."""
        *hidden_layers, (last_weights, last_biases) = self.layers()
        hidden = inputs.expand(self.count, -1, -1)
        for weights, biases in hidden_layers:
            hidden = torch.baddbmm(biases, hidden, weights).tanh_()
        return torch.baddbmm(last_biases, hidden, last_weights)
