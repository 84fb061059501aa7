"""What a fit leaves: enough to predict, as named arrays that a file can hold."""

import zlib
from collections.abc import Mapping
from typing import Protocol

import numpy as np
import torch

from dadee_core._base.types import Array
from dadee_core._settings.estimators import NETWORKS, Method
from dadee_core.model import Prediction
from dadee_learner._methods.dropout import Dropout, draw_masks
from dadee_learner._methods.methods import Composition
from dadee_learner._methods.networks import ACTIVATIONS, Networks, chunks, parameter_count
from dadee_learner._methods.noise import exponential
from dadee_learner._methods.recipe import Recipe
from dadee_learner._methods.roughness import with_fitting_roughness
from dadee_learner._methods.samples import Samples

Arrays = Mapping[str, Array]


class Posterior(Protocol):
    """Made from its arrays. Bad ones raise KeyError, TypeError or ValueError."""

    memory_bytes: int

    def predict(self, inputs: Array) -> Prediction:
        """(n, d) to three of (n, k)."""


def pack(name: str, networks: Networks) -> dict[str, Array]:
    return {
        name: networks.parameters,
        f"{name}_sizes": np.array(networks.sizes),
        "activation": np.array(networks.activation),
    }


def unpack(name: str, arrays: Arrays) -> Networks:
    sizes, activation = arrays[f"{name}_sizes"].tolist(), str(arrays["activation"])
    if activation not in ACTIVATIONS or arrays[name].shape[1:] != (parameter_count(sizes),):
        raise ValueError(f"its {name} do not match their description")
    return Networks(sizes, activation, arrays[name])


@torch.inference_mode(False)  # a caller may have turned autograd off
def train(method: Method, x: Array, y: Array, recipe: Recipe, seed: int) -> Composition:
    numbers = np.random.default_rng([seed, 1]).permutation(len(x))
    samples = Samples.from_rows(x, np.ones((len(x), 1)), y, numbers)
    sizes = recipe.sizes(x.shape[1], y.shape[1])
    if recipe.holds_out:
        recipe = with_fitting_roughness(recipe, sizes, samples, seed)
    composition = Composition(method, sizes, recipe, seed)
    composition.fit(samples)
    return composition


def fit(name: str, x: Array, y: Array, recipe: Recipe, seed: int) -> Arrays:
    composition = train(NETWORKS[name], x, y, recipe, seed)
    members = composition.members
    arrays = {"parameter_count": np.array(composition.parameter_count)}
    if type(members) is Dropout:
        arrays |= {"dropout": np.array(recipe.dropout), "draws": np.array([recipe.members, seed])}
        return arrays | pack("members", members.networks)
    if composition.noise:
        arrays |= pack("variance", composition.noise.networks)
        arrays["input_range"] = np.array([x.min(axis=0), x.max(axis=0)])
    return arrays | pack("members", members.ensemble())


class NetworkPosterior:
    def __init__(self, arrays: Arrays) -> None:
        self._members = unpack("members", arrays)
        self._variance = unpack("variance", arrays) if "variance" in arrays else None
        self._range = arrays["input_range"] if self._variance else ()
        stacks = filter(None, (self._members, self._variance))
        self.memory_bytes = sum(stack.parameters.nbytes for stack in stacks)
        self._dropout = float(arrays.get("dropout", 0.0))
        if self._dropout:
            count, self._seed = arrays["draws"].tolist()
            self._members = self._members.with_parameters(self._members.parameters.repeat(count, 0))

    def predict(self, inputs: Array) -> Prediction:
        outputs = (self._thinned(inputs) if self._dropout else self._members(inputs.T)).astype(
            float
        )
        mean = outputs.mean(axis=0).T
        epistemic = outputs.var(axis=0, ddof=min(len(outputs) - 1, 1)).T
        if self._variance is None:
            return Prediction(mean, epistemic, np.zeros_like(mean))
        # Nothing is known of the noise beyond the data, so it stays as it was at the edge.
        noise = exponential(self._variance(inputs.clip(*self._range).T))
        return Prediction(mean, epistemic, noise[0].T.astype(float))

    @torch.no_grad()
    def _thinned(self, inputs: Array) -> Array:
        """New masks for every row. The inputs seed them, so that a call can be repeated."""
        members = self._members
        random = np.random.default_rng([self._seed, zlib.crc32(inputs.tobytes())])
        outputs = np.empty((len(members), members.sizes[-1], len(inputs)))
        for rows in chunks(len(inputs)):
            masks = draw_masks(members, len(members), len(inputs[rows]), self._dropout, random)
            outputs[..., rows] = members.forward(inputs[rows].T, masks).numpy()
        return outputs
