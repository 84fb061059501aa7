"""The network methods, each a choice of members and of a way to learn the noise."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch

from dadee_core._types import Array
from dadee_learner._parts.dropout import Dropout, FixedDropout
from dadee_learner._parts.members import Members
from dadee_learner._parts.noise import Noise, surprise
from dadee_learner._parts.recipe import Recipe
from dadee_learner._parts.samples import Samples
from dadee_learner._parts.swag import Swag


class Method(NamedTuple):
    members: type[Members] = Members
    several: bool = False  # trains `recipe.members` networks, not one
    anchored: bool = False
    noise: str = ""  # learnt "after" the mean, from its errors, or "with" it, by one likelihood


METHODS = {
    "dadee": Method(several=True, anchored=True, noise="after"),
    "anchored": Method(several=True, anchored=True),
    "ensemble": Method(several=True),
    "deup": Method(noise="after"),
    "mllv": Method(noise="with"),
    "mllv_anchored": Method(several=True, anchored=True, noise="with"),
    "mc_dropout": Method(Dropout),
    "mc_dropout_fixed": Method(FixedDropout),
    "swag": Method(Swag),
    "baseline": Method(),
}


class Composition:
    """A method with its networks. Each `fit` goes on from the last."""

    def __init__(self, method: Method, sizes: Sequence[int], recipe: Recipe, seed: int) -> None:
        self._recipe, self._joint = recipe, method.noise == "with"
        # Streams of their own, so that a part is the same in every method that has it.
        self._random, for_noise = np.random.default_rng(seed).spawn(2)
        self.members = method.members(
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
