"""The published dynamics model, evaluated in NumPy, and its file.

For each member, the body-frame velocity over the next period is what its `Response` gives, plus
F(z)·[1, v, ω], with the 3 × 3 matrix F from its network. The members' spread is what the model does
not know. The variance network gives the logarithm of a noise variance for each entry of F.

A model with a response is stored as format 2. One without, as the paper's is, is format 1.
"""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dadee_core._base.types import Array
from dadee_core._dynamics.history import feature_count
from dadee_core._dynamics.motion import next_velocities
from dadee_core._dynamics.response import Response
from dadee_core._dynamics.words import in_words
from dadee_core._storage.archive import check_version, open_archive, write_archive
from dadee_core._storage.input import is_number, user_path
from dadee_core.errors import ModelError

_FORMAT_VERSION = 2
_FEATURES = ("history", "pose")
_MAX_PARAMETERS = 2_000_000
_MAX_HISTORY = 16
_LOG_VARIANCE_RANGE = (-30.0, 10.0)

_Layers = list[tuple[Array, Array]]


@dataclass(frozen=True, eq=False)
class NetworkStack:
    """`count` tanh networks with the layer widths `sizes`.

    `parameters` holds, layer by layer, the weights (count, in, out) and the biases (count, out).
    """

    count: int
    sizes: tuple[int, ...]
    parameters: Array

    def __post_init__(self) -> None:
        whole = all(isinstance(n, numbers.Integral) and n > 0 for n in (self.count, *self.sizes))
        if not whole or len(self.sizes) < 2:
            raise ModelError(f"{self.count} networks of widths {list(self.sizes)} make no stack")
        needed = self.count * sum((n_in + 1) * n_out for n_in, n_out in pairwise(self.sizes))
        if needed > _MAX_PARAMETERS:
            raise ModelError(f"it has {needed} parameters; the limit is {_MAX_PARAMETERS}")
        with np.errstate(over="ignore"):
            parameters = np.array(self.parameters, np.float32)
        if parameters.shape != (needed,):
            raise ModelError(f"its shape calls for {needed} parameters, not {parameters.size}")
        if not np.isfinite(parameters).all():
            raise ModelError("it has parameters that are not finite")
        object.__setattr__(self, "parameters", parameters)

    @classmethod
    def _from_layers(cls, layers: _Layers) -> NetworkStack:
        sizes = (layers[0][0].shape[1], *(weights.shape[2] for weights, _ in layers))
        flat = np.concatenate([part.ravel() for layer in layers for part in layer])
        return cls(len(layers[0][0]), sizes, flat)

    @cached_property
    def _layers(self) -> _Layers:
        layers, rest = [], self.parameters
        for n_in, n_out in pairwise(self.sizes):
            ends = [self.count * n_in * n_out, self.count * (n_in + 1) * n_out]
            weights, biases, rest = np.split(rest, ends)
            layers.append((weights.reshape(-1, n_in, n_out), biases.reshape(-1, 1, n_out)))
        return layers

    def _matrices(self, inputs: Array) -> Array:
        """(n, in) to (networks, n, 3, 3)."""
        *inner, (last_weights, last_biases) = self._layers
        hidden = inputs
        for weights, biases in inner:
            hidden = np.tanh(hidden @ weights + biases)
        return (hidden @ last_weights + last_biases).astype(float).reshape(self.count, -1, 3, 3)


class Prediction(NamedTuple):
    """Predicted values, such as velocities (n, 3), and the two parts of their variance."""

    mean: Array
    epistemic: Array
    aleatoric: Array

    @property
    def variance(self) -> Array:
        return self.epistemic + self.aleatoric


@dataclass(frozen=True, eq=False, kw_only=True)
class DynamicsModel:
    """A valid model: construction refuses wrong shapes and non-finite values."""

    members: NetworkStack
    variance: NetworkStack | None
    period: float  # s
    velocity_history: int
    command_history: int
    version: int = 0
    transitions: int = 0  # how many it was trained on
    estimator: str = "dadee"
    features: str = "history"  # or "pose": z is then the sine and cosine of the heading
    response: Response | None = None  # without one, the model says nothing of how the robot stops

    def __post_init__(self) -> None:
        if not is_number(self.period) or self.period <= 0:
            raise ModelError(f"its period is {self.period!r}, not a positive time")
        for name, low, high in (
            ("velocity_history", 1, _MAX_HISTORY),
            ("command_history", 0, _MAX_HISTORY),
            ("version", 0, 2**32 - 1),
            ("transitions", 0, 2**32 - 1),
        ):
            value = getattr(self, name)
            if not isinstance(value, int) or not low <= value <= high:
                raise ModelError(f"its {name} is {value!r}, not a count from {low} to {high}")
        if self.features not in _FEATURES:
            known = " and ".join(map(repr, _FEATURES))
            raise ModelError(f"its features are {self.features!r}, but this release knows {known}")
        inputs = feature_count(self)
        for name, stack in (("members", self.members), ("variance", self.variance)):
            if stack and (stack.sizes[0], stack.sizes[-1]) != (inputs, 9):
                raise ModelError(
                    f"its {name} map {stack.sizes[0]} inputs to {stack.sizes[-1]} outputs, "
                    f"not {inputs} to 9"
                )
        if self.variance and self.variance.count != 1:
            raise ModelError(f"it has {self.variance.count} variance networks, not one")
        if self.response and (len(self.response), self.features) != (self.members.count, "history"):
            raise ModelError("a response needs one network a member, and the features 'history'")

    @property
    def _format_version(self) -> int:
        return _FORMAT_VERSION if self.response else 1

    def describe(self, max_speed: float = 1.0, max_turn_rate: float = 1.0) -> str:
        """What has been learnt, in plain words, for a robot with these bounds."""
        if self.response is None:
            return "a model of format 1, which says nothing of how the robot stops"
        return in_words(self.response, max_speed, max_turn_rate)

    def _evaluate(self, features: Any) -> tuple[Array, Array, Array]:
        """For n inputs, F's mean, spread and noise: (n, 3, 3), (members, n, 3, 3) and (n, 3, 3)."""
        inputs = np.asarray(features, np.float32)
        members = self.members._matrices(inputs)
        mean = members.mean(axis=0)
        spread = (members - mean) * max(len(members) - 1, 1) ** -0.5
        return mean, spread, self._noise(inputs)

    def _noise(self, features: Array) -> Array:
        if self.variance is None:
            return np.zeros((len(features), 3, 3))
        logarithms = self.variance._matrices(np.asarray(features, np.float32))[0]
        return np.exp(logarithms.clip(*_LOG_VARIANCE_RANGE))

    def predict(self, features: Array, commands: Array) -> Prediction:
        """Predict the velocities that follow features (n, d) and commands (n, 2)."""
        shapes, inputs = (np.shape(features), np.shape(commands)), self.members.sizes[0]
        if shapes != ((len(features), inputs), (len(features), 2)):
            raise ModelError(f"predict takes shapes (n, {inputs}) and (n, 2), not {shapes}")
        mean, spread, noise = self._evaluate(features)
        lifted = np.column_stack([np.ones(len(commands)), commands])[:, :, None]
        centre, offsets = (mean @ lifted)[..., 0], (spread @ lifted)[..., 0]
        if self.response:
            rows = np.asarray(features, float), np.asarray(commands, float)
            each = next_velocities(self.response, *rows, self.velocity_history, self.period)
            centre += each.mean(axis=0)
            offsets += (each - each.mean(axis=0)) * max(len(each) - 1, 1) ** -0.5
        return Prediction(centre, np.sum(offsets**2, axis=0), (noise @ lifted**2)[..., 0])


_SCALARS = (
    "period",
    "velocity_history",
    "command_history",
    "version",
    "transitions",
    "estimator",
    "features",
)


def _from_message(message: Any) -> DynamicsModel:
    """From a dadee_msgs/DynamicsModel. Raises `ModelError` for one that cannot be used."""

    def stack(name: str) -> NetworkStack:
        networks = getattr(message, name)
        sizes = tuple(map(int, networks.sizes))
        try:
            return NetworkStack(networks.count, sizes, np.asarray(networks.parameters))
        except ModelError as fault:
            raise ModelError(f"{name}: {fault}") from None

    check_version(message.format_version, _FORMAT_VERSION)
    members, response = stack("members"), None
    if message.format_version > 1:
        response = Response._from_flat(members.count, np.asarray(message.response, float))
    return DynamicsModel(
        members=members,
        response=response,
        variance=stack("variance") if message.variance.count else None,
        **{name: getattr(message, name) for name in _SCALARS},
    )


def _check_rate(model: DynamicsModel, rate: float, source: object) -> None:
    if not math.isclose(model.period * rate, 1, rel_tol=1e-3):
        raise ModelError(f"{source}: is for {1 / model.period:g} Hz, but 'rate' is {rate:g}")


def _starting_model(path: str, rate: float) -> DynamicsModel:
    """The file that the parameter `model` names. Version 0 would stand for no model."""
    model = load_model(user_path(path, ModelError))
    _check_rate(model, rate, path)
    return replace(model, version=1)


def save_model(model: DynamicsModel, path: str | Path) -> None:
    """Write a model as `.npz`, atomically. docs/architecture.md gives the format."""
    header: dict[str, Any] = {"format_version": model._format_version}
    header |= {name: getattr(model, name) for name in _SCALARS}
    arrays: dict[str, Any] = {}
    for name, stack in (("members", model.members), ("variance", model.variance)):
        if stack:
            header[name] = {"count": stack.count, "sizes": stack.sizes}
            arrays[name] = stack.parameters
    if model.response:
        arrays["response"] = model.response._flat()
    write_archive(path, header, arrays)


def load_model(path: str | Path) -> DynamicsModel:
    """Read a model file. Nothing in it is executed."""
    with open_archive(path, "dadee model") as (header, archive):
        if "format" in header:
            raise ModelError(f"holds a {header['format']}, not a robot's model")
        check_version(header["format_version"], _FORMAT_VERSION)

        def stack(name: str) -> NetworkStack:
            shape = header[name]
            return NetworkStack(shape["count"], tuple(shape["sizes"]), archive[name])

        members, response = stack("members"), None
        if header["format_version"] > 1:
            response = Response._from_flat(members.count, archive["response"])
        return DynamicsModel(
            members=members,
            response=response,
            variance=stack("variance") if "variance" in header else None,
            **{name: header[name] for name in _SCALARS},
        )
