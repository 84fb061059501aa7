"""A model from a whole log at once: a linear fit, and DADEE on what that leaves.

A log may hold a minute of driving, on which networks alone do worse than a line. So they learn
only the line's errors, and their share is what held-out stretches of the log support.
"""

from dataclasses import replace
from functools import reduce

import numpy as np

from dadee_core._types import Array
from dadee_core.model import DynamicsModel, NetworkStack
from dadee_core.settings import BufferSettings
from dadee_core.transitions import Transitions
from dadee_learner._arrays import Scaling
from dadee_learner._parts.members import FOLDS
from dadee_learner._parts.methods import METHODS, Composition
from dadee_learner._parts.networks import Networks, Prior
from dadee_learner._parts.recipe import PRESETS
from dadee_learner._parts.samples import Samples, contract
from dadee_learner._threads import one_thread

_PRIOR = Prior(first=(0.7, 0.7), hidden=(1.0, 0.3), last=(1.0, 0.1))
_RECIPE = replace(
    PRESETS["default"],
    members=FOLDS,
    hidden_units=24,
    activation="tanh",
    prior=_PRIOR,
    start=_PRIOR,
    heavy_tails=True,
)
_MOST_TRANSITIONS = 20_000
_STRETCH, _LEAST_STRETCHES = 50, 10  # transitions that are held out together; neighbours are alike
_RIDGES = (1e-4, 1e-3, 1e-2, 1e-1, 1e6)  # on all but the command and the last velocity
_LEAST_RIDGE = 1e-6
_LEAST_SHARE = 0.2  # of the networks' output; with none, the members could not disagree
_LEAST_ERROR = 1e-4  # of the bounds
_SMALL = 0.01  # so small a signal passes a tanh unchanged

Layers = list[tuple[Array, Array]]


def _ridge(basis: Array, target: Array, folds: Array) -> Array:
    """The weights, under the ridge that does best on held-out folds."""
    fits = []
    for ridge in _RIDGES:
        penalty = np.diag([_LEAST_RIDGE] * 6 + [ridge] * (basis.shape[1] - 6)) * len(basis)

        def solve(rows: Array, penalty: Array = penalty) -> Array:
            return np.linalg.solve(
                basis[rows].T @ basis[rows] + penalty, basis[rows].T @ target[rows]
            )

        each = np.array([solve(folds != fold) for fold in range(FOLDS)])
        errors = target - np.vecdot(basis, each[folds])
        fits.append((float(np.abs(errors).mean() * errors.std()), solve(folds >= 0)))
    return min(fits, key=lambda fit: fit[0])[1]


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


def fit_model(logs: list[Transitions], settings: BufferSettings, seed: int) -> DynamicsModel:
    data = reduce(Transitions.__add__, logs)
    stretches = np.arange(len(data)) // min(_STRETCH, max(len(data) // _LEAST_STRETCHES, 1))
    kept = stretches % -(-len(data) // _MOST_TRANSITIONS) == 0
    data, folds = data[kept], np.unique(stretches[kept], return_inverse=True)[1] % FOLDS
    command = np.array([settings.max_speed, settings.max_turn_rate])
    velocity, regressor = np.insert(command, 0, command[0]), np.insert(command, 0, 1)
    sizes = np.concatenate(
        [*[velocity] * settings.velocity_history, *[command] * settings.command_history]
    )
    # By the bounds and not by the spread, which is nil for a part that never moves.
    scaling = Scaling(data.features.mean(axis=0, dtype=float), sizes / 2)
    lifted = np.insert(data.commands.astype(float), 0, 1, axis=1) / regressor
    with one_thread(), np.errstate(all="ignore"):
        basis = np.hstack([lifted, data.features / sizes])
        line = np.column_stack([_ridge(basis, part, folds) for part in data.velocities.T])
        errors = data.velocities - basis @ line
        unit = np.hypot(errors.std(axis=0), _LEAST_ERROR * velocity)
        samples = Samples.from_rows(scaling.apply(data.features), lifted, errors / unit, folds)
        method = Composition(METHODS["dadee"], _RECIPE.sizes(len(sizes), 9), _RECIPE, seed)
        members, noise = method.members, method.noise
        assert noise is not None
        members.fit(samples)
        outputs = contract(members.networks(samples.inputs), samples.regressors)
        unseen = np.take_along_axis(outputs, folds[None, None], axis=0)[0]
        share = np.vecdot(unseen, samples.targets) / (np.vecdot(unseen, unseen) + 1e-9)
        members.networks.layers[-1] *= share.clip(_LEAST_SHARE, 1).repeat(3)[:, None]
        noise.fit(samples, members.residuals(samples))
    gain, gains = np.outer(unit, 1 / regressor).ravel(), (line[:3] / regressor[:, None]).T.ravel()
    mean = _with_line(
        _unscaled(members.ensemble(), scaling, gain, gains), line[3:] / sizes[:, None]
    )
    variance = _unscaled(noise.networks, scaling, np.ones(9), 2 * np.log(gain))
    return DynamicsModel(
        members=NetworkStack._from_layers(mean),
        variance=NetworkStack._from_layers(variance),
        period=1 / settings.rate,
        velocity_history=settings.velocity_history,
        command_history=settings.command_history,
        version=1,
        transitions=len(data),
    )
