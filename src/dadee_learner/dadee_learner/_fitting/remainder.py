"""The networks of a model from logs, which learn what the response leaves.

A log may hold less than a minute of driving, on which networks alone do worse than a line. So they
carry a line, learn only its errors, and count only as far as held-out stretches support them.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dadee_core._base.types import Array
from dadee_core._dynamics.motion import next_velocities
from dadee_core._dynamics.response import Response
from dadee_core._settings.estimators import NETWORKS
from dadee_core.model import DynamicsModel, NetworkStack
from dadee_core.settings import BufferSettings
from dadee_core.transitions import Transitions
from dadee_learner._data.arrays import Scaling
from dadee_learner._fitting.line import LEAST_ERROR, clearly_smaller, fit_line
from dadee_learner._methods.members import FOLDS, Members
from dadee_learner._methods.methods import Composition
from dadee_learner._methods.networks import Networks, Prior
from dadee_learner._methods.recipe import PRESETS
from dadee_learner._methods.samples import Samples, contract
from dadee_learner.metrics import Z_90

MEMBERS = FOLDS  # each holds out one fold
# The entries of F that the networks learn. Speed and turn rate are each corrected in proportion to
# their own command, so what was learnt while driving is not predicted of a robot that only turns.
_LEARNT = np.array([[0, 1, 0], [0, 1, 1], [0, 0, 1]], bool).ravel()
_HELD = 1e-3  # of the prior's deviations, for the other entries
_EPOCHS, _MOST_STEPS = 100, 4000
_LEAST_SHARE = 0.05  # of the networks' output; with none, they could not disagree
_NOVICE = 300  # transitions at which they count by half; few show little of what the robot may do
_LEVEL_RANGE = (0.1, 10.0)  # of the factor on the noise's variance
_NOTHING = 1e-3  # of the usual error
_ALLOWANCE = 0.3  # over √n, added to the 90%: the model has seen the n errors that are counted
_SMALL = 0.01  # so small a signal passes a tanh unchanged

Layers = list[tuple[Array, Array]]


class _Prior(Prior):
    """It holds the entries that are not learnt near zero."""

    def deviations(self, sizes: Sequence[int]) -> Array:
        deviations = super().deviations(sizes)
        deviations[-sizes[-1] * (sizes[-2] + 1) :].reshape(sizes[-1], -1)[~_LEARNT] *= _HELD
        return deviations


_PRIOR = _Prior(first=(0.7, 0.7), hidden=(1.0, 0.3), last=(1.0, 0.1))
_RECIPE = replace(
    PRESETS["default"],
    members=MEMBERS,
    hidden_units=24,
    activation="tanh",
    prior=_PRIOR,
    start=_PRIOR,
    heavy_tails=True,
)


def _unscaled(networks: Networks, scaling: Scaling, gain: Array, shift: Array) -> Layers:
    layers = [
        (layer.swapaxes(-1, -2)[:, :-1].astype(float), layer.swapaxes(-1, -2)[:, -1:])
        for layer in networks.layers
    ]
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


def _keep_what_helps(members: Members, samples: Samples) -> None:
    """Scale each velocity's output to the share that is right on held-out data."""
    last, folds = members.networks.layers[-1], samples.numbers
    last[:, ~_LEARNT] = 0
    outputs = contract(members.networks(samples.inputs), samples.regressors)
    held_out = np.take_along_axis(outputs, folds[None, None], axis=0)[0]
    experience = samples.size**2 / (samples.size**2 + _NOVICE**2)
    for part, (output, target) in enumerate(zip(held_out, samples.targets, strict=True)):
        share = np.clip(output @ target / (output @ output + 1e-9), 0, 1) * experience
        helps = clearly_smaller(target - share * output, target, folds)
        last[:, 3 * part : 3 * part + 3] *= max(share * helps, _LEAST_SHARE)


def _levels(squared: Array, spread: Array, noise: Array) -> Array:
    """The factors on the noise by which 90% intervals hold 90% of the errors. All are (3, n).

    Real errors have heavy tails, so their variance gives too wide an interval. Errors of next to
    nothing, as at rest, are in any interval and do not count.
    """
    levels = []
    for errors, known, unknown in zip(squared, spread, noise, strict=True):
        needed = ((errors / Z_90**2 - known) / unknown)[errors > _NOTHING**2]
        share = min(0.9 + _ALLOWANCE / math.sqrt(len(needed) + 1), 1)
        levels.append(np.quantile(needed, share) if len(needed) else 1.0)
    return np.clip(levels, *_LEVEL_RANGE)


def fit_remainder(
    response: Response, data: Transitions, folds: Array, settings: BufferSettings, seed: int
) -> DynamicsModel:
    """The response with its networks. Each transition is held out by the member of its fold."""
    period, history = 1 / settings.rate, settings.velocity_history
    known = next_velocities(response, data.features, data.commands, history, period)
    left = data.velocities - known.mean(axis=0)
    line = fit_line(data, left, folds, response, settings)
    lifted = np.insert(data.commands.astype(float), 0, 1, axis=1)
    errors = left - np.hstack([lifted, data.features]) @ line

    command = np.array([settings.max_speed, settings.max_turn_rate])
    velocity, regressor = np.insert(command, 0, command[0]), np.insert(command, 0, 1)
    sizes = np.concatenate([*[velocity] * history, *[command] * settings.command_history])
    # By the bounds and not by the spread, which is nil for a part that never moves.
    scaling = Scaling(data.features.mean(axis=0, dtype=float), sizes / 2)
    unit = np.hypot(errors.std(axis=0), LEAST_ERROR * velocity)
    inputs = scaling.apply(data.features)
    samples = Samples.from_rows(inputs, lifted / regressor, errors / unit, folds)
    epochs = min(_EPOCHS, math.ceil(_MOST_STEPS / _RECIPE.steps_per_epoch(len(data))))
    recipe = replace(_RECIPE, epochs=epochs)
    method = Composition(NETWORKS["dadee"], recipe.sizes(len(sizes), 9), recipe, seed)
    members, noise = method.members, method.noise
    assert noise is not None
    members.fit(samples)
    _keep_what_helps(members, samples)
    residuals = members.residuals(samples)
    noise.fit(samples, residuals)

    each = known.swapaxes(-1, -2) / unit[:, None] + contract(
        members.networks(samples.inputs), samples.regressors
    )
    levels = _levels(residuals.squared, each.var(axis=0, ddof=1), noise.variance(samples)[0])
    gain = np.outer(unit, 1 / regressor).ravel()
    mean = _with_line(_unscaled(members.ensemble(), scaling, gain, line[:3].T.ravel()), line[3:])
    variance = _unscaled(noise.networks, scaling, np.ones(9), np.log(gain**2 * levels.repeat(3)))
    return DynamicsModel(
        members=NetworkStack._from_layers(mean),
        variance=NetworkStack._from_layers(variance),
        response=response,
        period=period,
        velocity_history=history,
        command_history=settings.command_history,
        version=1,
        transitions=len(data),
    )
