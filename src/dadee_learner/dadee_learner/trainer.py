"""Learns the robot's dynamics in rounds, and turns the result into a published model."""

import numpy as np
import torch

from dadee_core._history import feature_count
from dadee_core._types import Array
from dadee_core.errors import DadeeError
from dadee_core.model import DynamicsModel, NetworkStack
from dadee_core.settings import LearnerSettings
from dadee_core.transitions import Transitions
from dadee_learner._dadee import Dadee, Samples
from dadee_learner._networks import Gains, StackedNetworks

# Smooth in z and wide in F. A narrower output makes the first models too sure of themselves.
_PRIOR_GAINS = Gains(first=0.5, hidden=1.15, last=2.5)
_PRIOR_LOG_VARIANCE = -4.0  # noise starts at about a seventh of the bounds
# A round has diverged if it leaves the fit to its own data this much worse than it found it.
_WORSE_ERROR_FACTOR = 1.5
_WORSE_SURPRISE = 1.0  # nats


class Trainer:
    """Collects transitions and trains on all that it holds, starting from the last round."""

    def __init__(self, settings: LearnerSettings) -> None:
        self._settings = settings
        inputs = feature_count(settings.velocity_history, settings.command_history)
        # Training sees everything as a share of the robot's bounds, whatever its size.
        command = [settings.max_speed, settings.max_turn_rate]
        velocity = [settings.max_speed, *command]
        self._feature_scale = np.array(
            velocity * settings.velocity_history + command * settings.command_history
        )
        self._regressor_scale, self._velocity_scale = np.array([1, *command]), np.array(velocity)
        prior_mean = torch.zeros(3, 3)
        if settings.prior == "unicycle":
            prior_mean[0, 1] = prior_mean[2, 2] = 1
        self._dadee = Dadee(
            [inputs, *[settings.hidden_units] * settings.hidden_layers, 9],
            members=settings.members,
            anchor_weight=settings.anchor_weight,
            learning_rate=settings.learning_rate,
            batch_size=settings.batch_size,
            prior_gains=_PRIOR_GAINS,
            prior_mean=prior_mean,
            prior_log_variance=_PRIOR_LOG_VARIANCE,
            seed=settings.seed,
        )
        self._data = Transitions._zeros(0, inputs)
        self._untrained = 0
        self._version = 0

    @property
    def due(self) -> bool:
        """Whether enough is new for a round. However much that is, one round takes it all."""
        return self._untrained >= self._settings.train_every

    def add(self, transitions: Transitions) -> None:
        """Take new transitions. Rows that are not finite are left out."""
        given, expected = transitions.features.shape[1], len(self._feature_scale)
        if given != expected:
            raise DadeeError(
                f"transitions have {given} features, not {expected}; give the buffer and the "
                "learner the same velocity_history and command_history"
            )
        usable = transitions[np.isfinite(np.column_stack(transitions._columns())).all(axis=1)]
        self._data = (self._data + usable)[-self._settings.capacity :]
        self._untrained += len(usable)

    def train(self) -> DynamicsModel | None:
        """Run one round. If it diverges it is undone, and the result is None."""
        if not len(self._data):
            raise DadeeError("there is nothing to train on; add transitions first")
        self._untrained = 0
        samples = self._samples()
        before = self._dadee.snapshot()
        old_error, old_surprise = self._dadee.score(samples)
        self._dadee.fit(samples, self._settings.epochs)
        error, surprise = self._dadee.score(samples)
        finite = all(parameters.isfinite().all() for parameters in self._dadee.snapshot())
        if not (
            finite
            and error <= _WORSE_ERROR_FACTOR * old_error
            and surprise <= old_surprise + _WORSE_SURPRISE
        ):
            self._dadee.restore(before)
            return None
        self._version += 1
        return self._model()

    def _samples(self) -> Samples:
        data = self._data
        lifted = np.column_stack([np.ones(len(data)), data.commands])
        scaled = (
            data.features / self._feature_scale,
            lifted / self._regressor_scale,
            data.velocities / self._velocity_scale,
        )
        return Samples(*(torch.tensor(part, dtype=torch.float32) for part in scaled))

    def _model(self) -> DynamicsModel:
        entry_scale = np.outer(self._velocity_scale, 1 / self._regressor_scale).ravel()
        return DynamicsModel(
            members=self._in_si_units(self._dadee.members, entry_scale, np.zeros(9)),
            variance=self._in_si_units(self._dadee.variance, np.ones(9), 2 * np.log(entry_scale)),
            period=1 / self._settings.rate,
            velocity_history=self._settings.velocity_history,
            command_history=self._settings.command_history,
            version=self._version,
            transitions=len(self._data),
            estimator=self._settings.estimator,
        )

    def _in_si_units(self, networks: StackedNetworks, gain: Array, shift: Array) -> NetworkStack:
        """Fold the scaling into the first and last layers, so that a reader needs none."""
        layers = [(w.detach().numpy(), b.detach().numpy()) for w, b in networks.layers()]
        layers[0] = (layers[0][0] / self._feature_scale[:, None], layers[0][1])
        layers[-1] = (layers[-1][0] * gain, layers[-1][1] * gain + shift)
        return NetworkStack._from_layers(layers)


def _use_one_thread() -> None:
    """These networks are too small to gain from threads, and one thread is repeatable."""
    torch.set_num_threads(1)
