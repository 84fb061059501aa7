"""MC-Dropout: one network trained with units left out at random, and thinned copies of it."""

from collections.abc import Sequence

import numpy as np

from dadee_core._base.types import Array
from dadee_learner._methods.members import Members
from dadee_learner._methods.networks import Networks
from dadee_learner._methods.samples import Samples


def draw_masks(
    networks: Networks, count: int, columns: int, dropout: float, random: np.random.Generator
) -> list[Array]:
    """For each hidden layer (count, width, columns), with a mean of one."""
    return [
        (random.random((count, width, columns), np.float32) >= dropout) / np.float32(1 - dropout)
        for width in networks.sizes[1:-1]
    ]


class Dropout(Members):
    """Each ensemble has masks of its own."""

    def _masks(self, columns: int) -> Sequence[Array]:
        return draw_masks(self.networks, 1, columns, self.recipe.dropout, self._random)

    def _finish(self, samples: Samples) -> None:
        """Nothing: the best last layer for the whole network is not that for the thinned ones."""

    def _frozen_masks(self) -> list[Array]:
        return draw_masks(self.networks, self.recipe.members, 1, self.recipe.dropout, self._random)

    def ensemble(self) -> Networks:
        copies = self.networks.parameters.repeat(self.recipe.members, axis=0)
        thinned = self.networks.with_parameters(copies)
        for layer, mask in zip(thinned.layers[1:], self._frozen_masks(), strict=True):
            layer[:, :, :-1] *= mask.swapaxes(-1, -2)
        return thinned


class FixedDropout(Dropout):
    """Every ensemble has the masks of the first."""

    _kept: list[Array] | None = None

    def _frozen_masks(self) -> list[Array]:
        self._kept = self._kept or super()._frozen_masks()
        return self._kept
