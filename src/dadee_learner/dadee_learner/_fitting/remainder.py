"""The networks of a model from logs, which learn what the response leaves.

A log may hold less than a minute of driving, on which networks alone do worse than a line. So they
carry a line, learn only its errors, and count by the share that held-out stretches support.
"""

import math
from dataclasses import replace

import numpy as np

from dadee_core._types import Array
from dadee_core.model import NetworkStack
from dadee_core.settings import BufferSettings
from dadee_core.transitions import Transitions
from dadee_learner._arrays import Scaling
from dadee_learner._fitting.line import fit_line
from dadee_learner._parts.members import FOLDS
from dadee_learner._parts.methods import METHODS, Composition
from dadee_learner._parts.networks import Networks, Prior
from dadee_learner._parts.recipe import PRESETS
from dadee_learner._parts.samples import Samples, contract

MEMBERS = FOLDS  # each holds out one fold
_PRIOR = Prior(first=(0.7, 0.7), hidden=(1.0, 0.3), last=(1.0, 0.1))
_RECIPE = replace(
    PRESETS["default"],
    members=MEMBERS,
    hidden_units=24,
    activation="tanh",
    prior=_PRIOR,
    start=_PRIOR,
    heavy_tails=True,
)
_EPOCHS, _MOST_STEPS = 100, 4000
_LEAST_SHARE = 0.05  # of the networks' output; with none, they could not disagree
_LEAST_ERROR = 1e-4  # of the bounds
_SMALL = 0.01  # so small a signal passes a tanh unchanged

Layers = list[tuple[Array, Array]]


def _unscaled(networks: Networks, scaling: Scaling, gain: Array, shift: Array) -> Layers:
    layers = [(layer.mT[:, :-1].astype(float), layer.mT[:, -1:]) for layer in networks.layers]
    weights, biases = layers[0]
    layers[0] = (
        weights / scaling.scale[:, None],
        biases - (scaling.center / scaling.scale) @ weights[:, None],
    )
    layers[-1] = layers[-1][0] * gain, layers[-1][1] * gain + shift
    return layers


def _with_line(layers: Layers, slopes: Array) -> Layers:
    """Three more units in each layer carry z · slopes to F's first column."""
    count, widened = len(layers[0][0]), []
    for index, (weights, biases) in enumerate(layers):
        first, last = index == 0, index == len(layers) - 1
        more = (0, 0), (0, 3 * (not first)), (0, 3 * (not last))
        weights, biases = np.pad(weights, more), np.pad(biases, (more[0], more[0], more[2]))
        if last:
            weights[:, -3:, ::3] = np.eye(3) / _SMALL
        else:
            weights[:, (0 if first else -3) :, -3:] = _SMALL * slopes if first else np.eye(3)
        widened.append((weights, biases.reshape(count, 1, -1)))
    return widened


def fit_remainder(
    data: Transitions, left: Array, folds: Array, settings: BufferSettings, seed: int
) -> tuple[NetworkStack, NetworkStack]:
    """The members and the variance network, for the velocities (n, 3) that are left."""
    command = np.array([settings.max_speed, settings.max_turn_rate])
    velocity, regressor = np.insert(command, 0, command[0]), np.insert(command, 0, 1)
    sizes = np.concatenate(
        [*[velocity] * settings.velocity_history, *[command] * settings.command_history]
    )
    # By the bounds and not by the spread, which is nil for a part that never moves.
    scaling = Scaling(data.features.mean(axis=0, dtype=float), sizes / 2)
    lifted = np.insert(data.commands.astype(float), 0, 1, axis=1) / regressor
    basis = np.hstack([lifted[:, 1:], data.features / sizes])
    line = np.column_stack([fit_line(basis, part, folds) for part in left.T])
    errors = left - basis @ line
    unit = np.hypot(errors.std(axis=0), _LEAST_ERROR * velocity)
    samples = Samples.from_rows(scaling.apply(data.features), lifted, errors / unit, folds)
    epochs = min(_EPOCHS, math.ceil(_MOST_STEPS / _RECIPE.steps_per_epoch(len(data))))
    recipe = replace(_RECIPE, epochs=epochs)
    method = Composition(METHODS["dadee"], recipe.sizes(len(sizes), 9), recipe, seed)
    members, noise = method.members, method.noise
    assert noise is not None
    members.fit(samples)
    outputs = contract(members.networks(samples.inputs), samples.regressors)
    unseen = np.take_along_axis(outputs, folds[None, None], axis=0)[0]
    share = np.vecdot(unseen, samples.targets) / (np.vecdot(unseen, unseen) + 1e-9)
    members.networks.layers[-1] *= share.clip(_LEAST_SHARE, 1).repeat(3)[:, None]
    noise.fit(samples, members.residuals(samples))
    gain = np.outer(unit, 1 / regressor).ravel()
    gains = np.insert(line[:2] / command[:, None], 0, 0, axis=0).T.ravel()
    mean = _with_line(
        _unscaled(members.ensemble(), scaling, gain, gains), line[2:] / sizes[:, None]
    )
    variance = _unscaled(noise.networks, scaling, np.ones(9), 2 * np.log(gain))
    return NetworkStack._from_layers(mean), NetworkStack._from_layers(variance)
