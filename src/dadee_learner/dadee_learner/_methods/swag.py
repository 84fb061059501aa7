"""SWAG: a Gaussian over the weights that plain descent visits round a minimum, and its draws."""

import numpy as np

from dadee_core._base.types import Array
from dadee_learner._methods.descent import batches, plain_step
from dadee_learner._methods.members import Members
from dadee_learner._methods.networks import Networks
from dadee_learner._methods.samples import Samples

_SNAPSHOTS = 10  # one an epoch
_RATE = 0.03


def draw_weights(snapshots: Array, count: int, random: np.random.Generator) -> Array:
    """The covariance is half that of the snapshots and half its diagonal."""
    mean = snapshots.mean(axis=0)
    offsets = (snapshots - mean) / np.sqrt(len(snapshots) - 1)
    diagonal = np.linalg.norm(offsets, axis=0) * random.standard_normal((count, len(mean)))
    low_rank = random.standard_normal((count, len(snapshots))) @ offsets
    return mean + (diagonal + low_rank) / np.sqrt(2)


class Swag(Members):
    _draws: Array | None = None

    def _finish(self, samples: Samples) -> None:
        super()._finish(samples)
        parameters = self.networks.parameters
        converged, snapshots = parameters.copy(), []
        per_epoch = self.recipe.steps_per_epoch(samples.size)
        for _ in range(_SNAPSHOTS):
            for columns in batches(samples.size, per_epoch, 1, self._random):
                loss = 2 * self.loss(samples.batch(columns), samples.size)[0]
                plain_step(loss, self.networks.module.weight, _RATE)
            snapshots.append(parameters[0].copy())
        parameters[:] = converged  # the next fit goes on from the minimum
        self._draws = draw_weights(np.array(snapshots), self.recipe.members, self._random)

    def ensemble(self) -> Networks:
        if self._draws is None:
            return super().ensemble()
        return self.networks.with_parameters(self._draws)
