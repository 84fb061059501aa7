"""What is believed of F, in ν = F·ū, at one step: by a model, or before there is one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dadee_core._base.types import Array
from dadee_core.model import DynamicsModel
from dadee_core.settings import ControllerSettings


class Belief(NamedTuple):
    mean: Array  # (3, 3)
    spread: Array  # (members, 3, 3), centred and divided by √(members - 1)
    noise: Array  # (3, 3), variances

    @property
    def members(self) -> Array:
        return self.mean + self.spread * max(len(self.spread) - 1, 1) ** 0.5


def learnt_belief(model: DynamicsModel, features: Sequence[float]) -> Belief:
    mean, spread, noise = model._evaluate([features])
    return Belief(mean[0].astype(float), spread[:, 0].astype(float), noise[0].astype(float))


def assumed_belief(settings: ControllerSettings) -> Belief:
    """What stands in for a model: the prior, or a robot that does as it is told, for certain."""
    if settings.dynamics == "unicycle":
        return prior_belief("unicycle")._replace(noise=np.zeros((3, 3)))
    return prior_belief(settings.prior)


def prior_belief(prior: str) -> Belief:
    """What is assumed of F before the first model. A robot at rest is taken to stay there."""
    mean = np.zeros((3, 3))
    # Gains from [1, v, ω] to [forward, lateral, yaw rate]. With no prior, even signs are unknown.
    deviation = np.array(((0.01, 1.0, 0.3), (0.01, 0.2, 0.3), (0.01, 0.3, 1.0)))
    if prior == "unicycle":
        mean[0, 1] = mean[2, 2] = 1.0
        deviation[:, 1:] /= 2
    return Belief(mean, np.zeros((0, 3, 3)), deviation**2)
