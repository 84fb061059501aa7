"""The three that are compared on a log: a model, a linear fit and an ideal unicycle."""

from collections.abc import Callable
from functools import partial

import numpy as np

from dadee_core._base.types import Array
from dadee_core.model import DynamicsModel, Prediction
from dadee_core.transitions import Transitions

_BLOCK = 5000  # transitions that a model is given at once

# From the last velocities (n, 3) and the commands (n, 2), the next velocities.
Rival = Callable[[Array, Array], Array]


def predict(model: DynamicsModel, data: Transitions) -> Prediction:
    blocks = (data[start : start + _BLOCK] for start in range(0, len(data), _BLOCK))
    parts = [model.predict(block.features, block.commands) for block in blocks]
    return Prediction(*map(np.concatenate, zip(*parts, strict=True)))


def last_velocities(model: DynamicsModel, data: Transitions) -> Array:
    if model.features == "history":
        return data.features[:, :3]
    return np.roll(data.velocities, 1, axis=0)


def unicycle(_last: Array, commands: Array) -> Array:
    return np.insert(commands, 1, 0, axis=1)


def _basis(last: Array, commands: Array) -> Array:
    return np.column_stack([np.ones(len(last)), commands, last])


def _linear(weights: Array, last: Array, commands: Array) -> Array:
    return np.asarray(_basis(last, commands) @ weights)


def linear_fit(model: DynamicsModel, parts: list[Transitions]) -> Rival:
    """Least squares on a constant, the command and the last velocity."""
    basis = np.vstack([_basis(last_velocities(model, data), data.commands) for data in parts])
    targets = np.vstack([data.velocities for data in parts])
    return partial(_linear, np.linalg.lstsq(basis, targets.astype(float))[0])
