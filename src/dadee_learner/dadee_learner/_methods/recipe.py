"""The hyperparameters of the network methods. docs/estimators.md gives the reasons."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dadee_core._base.types import Array
from dadee_learner._methods.descent import Optimiser, annealing, batches
from dadee_learner._methods.networks import Networks, Prior

_LEAST_STEPS, _MOST_STEPS = 2500, 20_000
_USUAL_EPOCHS = 100


@dataclass(frozen=True, kw_only=True)
class Recipe:
    members: int  # networks of an ensemble; draws of MC-Dropout and SWAG
    hidden_layers: int
    hidden_units: int
    epochs: int  # 0 chooses them by the size of the data
    batch_size: int
    learning_rate: float
    # λ. With None it follows the noise, and the pull is in units of the prior's deviations.
    anchor_weight: float | None
    dropout: float = 0.2
    activation: str = "tanh"
    prior: Prior  # of the anchors
    start: Prior  # of the first weights of a network that does not start at an anchor
    starts_at_anchor: bool = True
    start_log_variance: float = 0.0
    least_batches: int = 1  # in an epoch
    # For a single fit: the rate is in units of the prior's deviations and falls to zero, and the
    # last layer is then solved exactly.
    converges: bool = False
    # The noise is learnt from held-out errors, by a small network that is stopped early. They
    # also choose how rough the prior is.
    holds_out: bool = False
    # The stop is then chosen by Student's likelihood, so that a few jolts do not decide it.
    heavy_tails: bool = False

    def sizes(self, inputs: int, outputs: int) -> tuple[int, ...]:
        return (inputs, *[self.hidden_units] * self.hidden_layers, outputs)

    def optimiser(self, networks: Networks, deviations: Array) -> Optimiser:
        weight = networks.module.weight
        return Optimiser(weight, deviations, 0.95) if self.converges else Optimiser(weight)

    def steps_per_epoch(self, count: int) -> int:
        return max(math.ceil(count / self.batch_size), min(self.least_batches, count // 2))

    def plan(
        self, count: int, random: np.random.Generator, orders: int = 1
    ) -> Iterator[tuple[Array, float]]:
        """The columns and the learning rate of each step of one fit."""
        per_epoch = self.steps_per_epoch(count)
        usual = min(max(_USUAL_EPOCHS * per_epoch, _LEAST_STEPS), _MOST_STEPS)
        epochs = self.epochs or math.ceil(usual / per_epoch)
        for step, columns in enumerate(batches(count, per_epoch, epochs, random, orders)):
            share = annealing(step, epochs * per_epoch) if self.converges else 1.0
            yield columns, share * self.learning_rate


# Wide, for honest doubt beyond the data. With more inputs there is more room between the samples,
# where so wide a prior would cost accuracy, so it narrows.
_WIDE = Prior(first=(1.0, 2.0), hidden=(0.7, 0.7), last=(14.0, 1.0), narrows=True)

PRESETS = {
    "default": Recipe(
        members=10,
        hidden_layers=2,
        hidden_units=40,
        epochs=0,
        batch_size=128,
        learning_rate=0.05,
        anchor_weight=None,
        dropout=0.05,
        activation="mixed",
        prior=_WIDE,
        start=_WIDE._replace(last=(1.0, 0.1), narrows=False),
        converges=True,
        holds_out=True,
    ),
    "paper": Recipe(
        members=5,
        hidden_layers=4,
        hidden_units=10,
        epochs=1000,
        batch_size=20,
        learning_rate=1e-4,
        anchor_weight=10.0,
        prior=Prior((1.0, 1.0), (1.0, 1.0), (1.0, 1.0), per_input=False),
        start=Prior(),
        starts_at_anchor=False,
    ),
}
