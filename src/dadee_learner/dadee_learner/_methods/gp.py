"""Gaussian processes through GPyTorch: one for each target, with an RBF kernel and even noise.

The sparse one is Titsias's bound, on a tenth of the inputs. Hyperparameters climb the marginal
likelihood from one fixed start.
"""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import gpytorch
import numpy as np
import torch
from linear_operator.utils.errors import NanError, NotPSDError
from linear_operator.utils.warnings import NumericalWarning
from torch import Tensor

from dadee_core._base.types import Array
from dadee_core.errors import DataError
from dadee_core.model import Prediction
from dadee_learner._methods.networks import chunks
from dadee_learner._methods.posterior import Arrays
from dadee_learner._methods.recipe import Recipe

_MAX_EXACT_ROWS = 4000
_INDUCING_SHARE, _LEAST_INDUCING, _MOST_INDUCING = 0.1, 10, 500
_ITERATIONS = 60
# The bounds keep the kernel's matrix invertible where the data has no noise.
_LENGTHS, _SIGNALS, _NOISES = (1e-3, 1e4), (1e-6, 1e4), (1e-6, 1e2)


@contextmanager
def _exactly() -> Iterator[None]:
    """Cholesky factors at every size; GPyTorch's faster ways are random and approximate."""
    with (
        gpytorch.settings.fast_computations(False, False, False),
        gpytorch.settings.max_cholesky_size(2**31),
        gpytorch.settings.debug(False),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore", NumericalWarning)  # it has added jitter
        try:
            yield
        except (NanError, NotPSDError) as fault:
            raise DataError(f"the GP's kernel cannot be inverted on this data: {fault}") from None


class _Logarithmic(gpytorch.constraints.Interval):
    """Steps in the logarithm, which suits a scale, within hard bounds."""

    def transform(self, tensor: Tensor) -> Tensor:
        return tensor.clamp(self.lower_bound.log(), self.upper_bound.log()).exp()

    def inverse_transform(self, tensor: Tensor) -> Tensor:
        return tensor.log()

    def check_raw(self, tensor: Tensor) -> bool:
        return True


class _Process(gpytorch.models.ExactGP):
    def __init__(self, x: Array, y: Array, inducing: Array, values: Array) -> None:
        """`values` holds the signal's and the noise's variance, then each input's length."""
        likelihood = gpytorch.likelihoods.GaussianLikelihood(
            noise_constraint=_Logarithmic(*_NOISES)
        )
        super().__init__(torch.tensor(x), torch.tensor(y), likelihood)
        rbf = gpytorch.kernels.RBFKernel(
            ard_num_dims=x.shape[1], lengthscale_constraint=_Logarithmic(*_LENGTHS)
        )
        scaled = gpytorch.kernels.ScaleKernel(rbf, outputscale_constraint=_Logarithmic(*_SIGNALS))
        self.covar_module = scaled
        if len(inducing):
            points = torch.tensor(inducing)
            self.covar_module = gpytorch.kernels.InducingPointKernel(scaled, points, likelihood)
            self.covar_module.inducing_points.requires_grad_(False)
        self.double()
        self._raw = [scaled.raw_outputscale, likelihood.raw_noise, rbf.raw_lengthscale]
        for raw, value in zip(self._raw, np.split(np.log(values), [1, 2]), strict=True):
            raw.data.copy_(torch.tensor(value).view_as(raw))

    def forward(self, x: Tensor) -> gpytorch.distributions.MultivariateNormal:
        return gpytorch.distributions.MultivariateNormal(x.new_zeros(len(x)), self.covar_module(x))

    def optimise(self) -> Array:
        evidence = gpytorch.mlls.ExactMarginalLogLikelihood(self.likelihood, self)
        optimiser = torch.optim.LBFGS(
            self._raw, max_iter=_ITERATIONS, tolerance_change=1e-7, line_search_fn="strong_wolfe"
        )

        def loss() -> Tensor:
            optimiser.zero_grad()
            value = -evidence(self(*self.train_inputs), self.train_targets)
            value.backward()
            return value

        optimiser.step(loss)
        logarithms = torch.cat([raw.detach().flatten() for raw in self._raw]).numpy()
        bounds = np.log([_SIGNALS, _NOISES, *[_LENGTHS] * (len(logarithms) - 2)])
        return np.exp(logarithms.clip(*bounds.T))


def _spread_out(x: Array, count: int, seed: int) -> Array:
    """Up to `count` different rows, each the farthest from those before it."""
    chosen = [int(np.random.default_rng(seed).integers(len(x)))]
    distances = np.full(len(x), np.inf)
    while len(chosen) < count:
        distances = np.minimum(distances, np.sum((x - x[chosen[-1]]) ** 2, axis=1))
        if not distances.any():
            break
        chosen.append(int(distances.argmax()))
    return x[chosen]


def fit(name: str, x: Array, y: Array, _: Recipe, seed: int) -> Arrays:
    inducing = x[:0]
    if name == "gp_sparse":
        count = min(max(round(_INDUCING_SHARE * len(x)), _LEAST_INDUCING), _MOST_INDUCING)
        inducing = _spread_out(x, count, seed)
    elif len(x) > _MAX_EXACT_ROWS:
        raise DataError(
            f"the exact GP's cost grows with the cube of the rows, so it takes {_MAX_EXACT_ROWS} "
            f"at most, not {len(x)}; use gp_sparse"
        )
    start = np.array([1.0, 0.1, *[0.5 * math.sqrt(x.shape[1])] * x.shape[1]])
    with _exactly(), torch.enable_grad():
        values = np.array([_Process(x, target, inducing, start).optimise() for target in y.T])
    return {
        "parameter_count": np.array(values.size),
        "inputs": x,
        "targets": y,
        "inducing": inducing,
        "hyperparameters": values,
    }


class ProcessPosterior:
    def __init__(self, arrays: Arrays) -> None:
        x, inducing, values = arrays["inputs"], arrays["inducing"], arrays["hyperparameters"]
        self._noise = values[:, 1]
        self._processes = [
            _Process(x, target, inducing, own).eval()
            for target, own in zip(arrays["targets"].T, values, strict=True)
        ]
        rows = len(inducing) or len(x)
        self.memory_bytes = 8 * rows * (x.shape[1] + len(values) * (rows + 1))

    def predict(self, inputs: Array) -> Prediction:
        mean, variance = np.empty((2, len(inputs), len(self._processes)))
        with _exactly(), torch.no_grad(), gpytorch.settings.fast_pred_var():
            for target, process in enumerate(self._processes):
                for rows in chunks(len(inputs)):
                    normal = process(torch.tensor(inputs[rows]))
                    mean[rows, target], variance[rows, target] = normal.mean, normal.variance
        return Prediction(mean, variance, np.tile(self._noise, (len(inputs), 1)))
