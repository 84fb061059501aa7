"""The Laplace approximation, with the full Gauss-Newton curvature.

    Σ = (Jᵀ J / σ² + prior precision)⁻¹,    Var[f(x)] = J(x) Σ J(x)ᵀ

J is the Jacobian of the outputs by the weights, and σ² the mean squared training error.
"""

import numpy as np
import torch
from scipy import linalg

from dadee_core._base.types import Array
from dadee_core._settings.estimators import BASELINE
from dadee_core.errors import SettingsError
from dadee_core.model import Prediction
from dadee_learner._methods.networks import BatchedNetworks, Networks, chunks, parameter_count
from dadee_learner._methods.posterior import Arrays, pack, train, unpack
from dadee_learner._methods.recipe import Recipe

_MAX_PARAMETERS = 8000  # the curvature then takes 0.5 GB
_LEAST_NOISE = 1e-8


@torch.inference_mode(False)  # a caller may have turned autograd off
def _jacobians(network: Networks, inputs: Array) -> Array:
    """(n, k, parameters). Each input gets a copy of the network, and so a gradient of its own."""
    parameters = network.parameters.astype(float).repeat(len(inputs), axis=0)
    copies = BatchedNetworks(network.sizes, network.activation, parameters)
    sums = copies(torch.tensor(inputs[:, :, None])).sum(dim=(0, 2))
    gradients = [torch.autograd.grad(one, copies.weight, retain_graph=True)[0] for one in sums]
    return torch.stack(gradients, dim=1).numpy()


def fit(_: str, x: Array, y: Array, recipe: Recipe, seed: int) -> Arrays:
    size = parameter_count(recipe.sizes(x.shape[1], y.shape[1]))
    if size > _MAX_PARAMETERS:
        raise SettingsError(
            f"laplace inverts a matrix over all {size} weights, and takes {_MAX_PARAMETERS} at "
            "most; lower hidden_units or hidden_layers"
        )
    members = train(BASELINE, x, y, recipe, seed).members
    network = members.ensemble()
    noise = np.mean((network(x.T)[0].T - y) ** 2, axis=0) + _LEAST_NOISE
    precision = np.diag(members.recipe.prior.deviations(network.sizes).astype(float) ** -2)
    for rows in chunks(len(x)):
        scaled = (_jacobians(network, x[rows]) / np.sqrt(noise)[:, None]).reshape(-1, size)
        precision += scaled.T @ scaled
    # Rounding in the sum must not outweigh the prior where the noise is nil.
    precision[np.diag_indices(size)] *= 1 + 1e-12
    factor = linalg.cholesky(precision, lower=True, check_finite=False)
    arrays = {"parameter_count": np.array(size), "curvature": factor[np.tril_indices(size)]}
    return arrays | pack("members", network)


class LaplacePosterior:
    def __init__(self, arrays: Arrays) -> None:
        self._network = unpack("members", arrays)
        size = self._network.parameters.size
        self._factor = np.zeros((size, size))
        self._factor[np.tril_indices(size)] = arrays["curvature"]
        self.memory_bytes = self._network.parameters.nbytes + self._factor.nbytes

    def predict(self, inputs: Array) -> Prediction:
        mean = self._network(inputs.T)[0].T.astype(float)
        variance = np.empty_like(mean)
        for rows in chunks(len(inputs)):
            jacobians = _jacobians(self._network, inputs[rows]).reshape(-1, len(self._factor))
            whitened = linalg.solve_triangular(self._factor, jacobians.T, lower=True)
            variance[rows] = np.sum(whitened**2, axis=0).reshape(-1, mean.shape[1])
        return Prediction(mean, variance, np.zeros_like(mean))
