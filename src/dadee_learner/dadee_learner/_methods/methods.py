"""The network methods, each a choice of members and of a way to learn the noise."""

from collections.abc import Sequence

import numpy as np
import torch

from dadee_core._base.types import Array
from dadee_core._settings.estimators import Method
from dadee_learner._methods.dropout import Dropout, FixedDropout
from dadee_learner._methods.members import Members
from dadee_learner._methods.noise import Noise, surprise
from dadee_learner._methods.recipe import Recipe
from dadee_learner._methods.samples import Samples
from dadee_learner._methods.swag import Swag

MEMBERS: dict[str, type[Members]] = {
    "plain": Members,
    "dropout": Dropout,
    "fixed_dropout": FixedDropout,
    "swag": Swag,
}


class Composition:
    """A method with its networks. Each `fit` goes on from the last."""

    def __init__(self, method: Method, sizes: Sequence[int], recipe: Recipe, seed: int) -> None:
        self._recipe, self._joint = recipe, method.noise == "with"
        # Streams of their own, so that a part is the same in every method that has it.
        self._random, for_noise = np.random.default_rng(seed).spawn(2)
        self.members = MEMBERS[method.kind](
            sizes,
            recipe,
            self._random,
            count=recipe.members if method.several else 1,
            anchored=method.anchored,
            validated=recipe.holds_out
            and not self._joint
            and (method.anchored or method.noise == "after"),
        )
        self.noise = Noise(sizes, recipe, for_noise) if method.noise else None
        self._parts: list[Members | Noise] = [self.members, *filter(None, [self.noise])]

    @property
    def parameter_count(self) -> int:
        """Those of the networks that predict; helpers for validation are not counted."""
        members = self.members.count * self.members.networks.parameters.shape[1]
        return members + (self.noise.networks.parameters.size if self.noise else 0)

    def fit(self, samples: Samples) -> None:
        if self.noise and self._joint:
            self._fit_jointly(samples, self.noise)
            return
        self.members.fit(samples)
        if self.noise:
            self.noise.fit(samples, self.members.residuals(samples))

    @torch.enable_grad()
    def _fit_jointly(self, samples: Samples, noise: Noise) -> None:
        for columns, rate in self._recipe.plan(samples.size, self._random):
            batch = samples.batch(columns)
            variance = noise.forward(batch)
            loss, squared = self.members.loss(batch, samples.size, variance.detach().numpy())
            self.members.optimiser.step(loss, rate)
            noise.optimiser.step(noise.loss(variance, squared.mean(axis=0), samples.size), rate)

    def score(self, samples: Samples, floor: float = 0.0) -> tuple[float, float]:
        """The mean's RMS error, and the negative log-likelihood of its errors under the noise.

        `floor` is a deviation that is added to that noise.
        """
        squared, misfit = self.members.residuals(samples).squared, 0.0
        if self.noise:
            misfit = surprise(self.noise.variance(samples) + floor**2, squared).mean()
        return float(np.sqrt(squared.mean())), float(misfit)

    def snapshot(self) -> list[Array]:
        return [part.networks.parameters.copy() for part in self._parts]

    def restore(self, snapshot: list[Array]) -> None:
        for part, parameters in zip(self._parts, snapshot, strict=True):
            part.networks.parameters[:] = parameters
            part.optimiser.reset()
