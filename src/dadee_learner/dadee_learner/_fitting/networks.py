"""The networks of the online model, which learn what the response leaves."""

import numpy as np

from dadee_core._base.types import Array
from dadee_core._dynamics.history import feature_count
from dadee_core._settings.estimators import NETWORKS
from dadee_core.model import NetworkStack
from dadee_core.settings import LearnerSettings
from dadee_core.transitions import Transitions
from dadee_learner._methods.methods import Composition
from dadee_learner._methods.networks import Networks, Prior
from dadee_learner._methods.recipe import Recipe
from dadee_learner._methods.samples import Samples

# Smooth in z and wide in F. A narrower output makes the first models too sure of themselves.
_PRIOR = Prior(first=(0.5, 0.1), hidden=(1.15, 0.1), last=(2.5, 0.1))
# The first log-variance and the least batches of an epoch. Networks that stand alone work in shares
# of the bounds, and need many steps on little data. Beside a response they work in its errors.
_ALONE, _BESIDE = (-4.0, 8), (0.0, 2)
_LEAST_UNIT = 0.002  # of the bounds
# A round has diverged if it leaves the fit to its own data this much worse than it found it.
_WORSE_ERROR_FACTOR = 1.5
_WORSE_SURPRISE = 1.0  # nats
_MOST_JUDGED = 2_000  # transitions, evenly spread, by which that is told
# Odometry without noise can be fitted so closely that any step is worse. This much is always fine.
_FINE_ERROR = 0.005  # of the bounds


def recipe_for(settings: LearnerSettings) -> Recipe:
    log_variance, least_batches = _ALONE if settings.features == "pose" else _BESIDE
    return Recipe(
        members=settings.members,
        hidden_layers=settings.hidden_layers,
        hidden_units=settings.hidden_units,
        epochs=settings.epochs,
        batch_size=settings.batch_size,
        learning_rate=settings.learning_rate,
        anchor_weight=settings.anchor_weight,
        dropout=settings.dropout,
        prior=_PRIOR,
        start=_PRIOR,
        start_log_variance=log_variance,
        least_batches=least_batches,
    )


class OnlineNetworks:
    """Each `fit` goes on from the last. It sees z and the command as shares of the bounds."""

    def __init__(self, settings: LearnerSettings) -> None:
        inputs, self._alone = feature_count(settings), settings.features == "pose"
        command = [settings.max_speed, settings.max_turn_rate]
        velocity = [settings.max_speed, *command]
        history = velocity * settings.velocity_history + command * settings.command_history
        self._feature_scale = np.ones(inputs) if self._alone else np.array(history)
        self._regressor_scale = np.array([1, *command])
        self._bounds = self._unit = np.array(velocity)
        self._prior_mean = np.zeros((3, 3))
        if self._alone and settings.prior == "unicycle":
            self._prior_mean[0, 1] = self._prior_mean[2, 2] = 1
        recipe = recipe_for(settings)
        self.method = Composition(
            NETWORKS[settings.estimator], recipe.sizes(inputs, 9), recipe, settings.seed
        )

    def fit(self, data: Transitions, targets: Array) -> bool:
        """Returns False, with the weights as they were, if the fit diverges."""
        method, samples = self.method, self.samples(data, targets)
        judged = samples.batch(np.arange(0, samples.size, -(-samples.size // _MOST_JUDGED)))
        before, fine = method.snapshot(), _FINE_ERROR * float(np.min(self._bounds / self._unit))
        old_error, old_surprise = method.score(judged, fine)
        method.fit(samples)
        error, surprise = method.score(judged, fine)
        if (
            all(np.isfinite(parameters).all() for parameters in method.snapshot())
            and error <= max(_WORSE_ERROR_FACTOR * old_error, fine)
            and surprise <= old_surprise + _WORSE_SURPRISE
        ):
            return True
        method.restore(before)
        return False

    def take_hidden_layers(self, snapshot: list[Array]) -> None:
        """From networks that stood alone. Their last layers gave velocities, so start anew."""
        last = 9 * (self.method.members.networks.sizes[-2] + 1)
        pairs = zip(snapshot, self.method.snapshot(), strict=True)
        self.method.restore([np.hstack([old[:, :-last], new[:, -last:]]) for old, new in pairs])

    def samples(self, data: Transitions, targets: Array) -> Samples:
        if not self._alone:
            self._unit = np.sqrt(np.mean(targets**2, axis=0) + (_LEAST_UNIT * self._bounds) ** 2)
        lifted = np.column_stack([np.ones(len(data)), data.commands])
        return Samples.from_rows(
            data.features / self._feature_scale,
            lifted / self._regressor_scale,
            (targets - lifted @ self._prior_mean.T) / self._unit,
            np.arange(len(data)),
        )

    def stacks(self) -> tuple[NetworkStack, NetworkStack | None]:
        """The members, and the variance network if there is one."""
        scale, variance = np.outer(self._unit, 1 / self._regressor_scale).ravel(), None
        if noise := self.method.noise:
            variance = self._in_si_units(noise.networks, np.ones(9), 2 * np.log(scale))
        members = self.method.members.ensemble()
        return self._in_si_units(members, scale, self._prior_mean.ravel()), variance

    def _in_si_units(self, networks: Networks, gain: Array, shift: Array) -> NetworkStack:
        """Fold the scaling into the first and last layers, so that a reader needs none."""
        layers = [
            (layer.swapaxes(-1, -2)[:, :-1], layer.swapaxes(-1, -2)[:, -1:])
            for layer in networks.layers
        ]
        layers[0] = (layers[0][0] / self._feature_scale[:, None], layers[0][1])
        layers[-1] = (layers[-1][0] * gain, layers[-1][1] * gain + shift)
        return NetworkStack._from_layers(layers)
