"""A user's torch module in place of our networks, for offline estimation.

Each member is a copy with weights drawn anew. An anchored one is pulled towards those, as in
members.py. The noise is learnt by our own small network, from errors on held-out rows.
"""

from copy import deepcopy

import numpy as np
import torch
from torch import Tensor, nn

from dadee_core._base.types import Array
from dadee_core._settings.estimators import NETWORKS
from dadee_core.errors import ModelError, SettingsError
from dadee_core.model import Prediction
from dadee_learner._methods.members import FOLDS, Residuals
from dadee_learner._methods.networks import as_tensor, chunks
from dadee_learner._methods.noise import Noise, exponential
from dadee_learner._methods.posterior import Arrays, pack, unpack
from dadee_learner._methods.recipe import Recipe
from dadee_learner._methods.samples import Samples

LEARNING_RATE = 0.01  # unless the user gives one; it is in the weights' own units
_TAKEN = [name for name, method in NETWORKS.items() if method.several and method.noise != "with"]
_WIDENING = 10.0  # of the first weights' spread, as the prior's; torch's own is made for training


def check(module: object, name: str) -> None:
    if not isinstance(module, nn.Module):
        raise SettingsError(f"module must be a torch.nn.Module, but is a {type(module).__name__}")
    if name not in _TAKEN:
        raise SettingsError(f"'{name}' takes no module; these do: {', '.join(_TAKEN)}")
    if not any(hasattr(part, "reset_parameters") for part in module.modules()):
        raise SettingsError("the module needs reset_parameters(), or its copies would be alike")


def _outputs(member: nn.Module, inputs: Tensor, width: int) -> Tensor:
    try:
        outputs: Tensor = member(inputs)
        shape = tuple(outputs.shape)
    except (RuntimeError, TypeError, AttributeError) as fault:
        raise ModelError(f"the module fails on {tuple(inputs.shape)} inputs: {fault}") from None
    if shape not in ((len(inputs), width), (len(inputs) * width,)):
        raise ModelError(f"the module must give {(len(inputs), width)}, but gives {shape}")
    return outputs.reshape(len(inputs), width)


@torch.no_grad()
def _predictions(members: list[nn.Module], x: Array, width: int) -> Array:
    """(members, n, k)."""
    inputs, outputs = as_tensor(x), np.empty((len(members), len(x), width))
    for own, member in zip(outputs, members, strict=True):
        for rows in chunks(len(x)):
            own[rows] = _outputs(member.eval(), inputs[rows], width).numpy()
    return outputs


def _drawn_anew(module: nn.Module) -> nn.Module:
    member = deepcopy(module).to("cpu", torch.float32).train()
    for part in member.modules():
        # A part that the user has frozen, such as a trained encoder, stays as it is.
        if callable(reset := getattr(part, "reset_parameters", None)) and all(
            weight.requires_grad for weight in part.parameters()
        ):
            reset()
    return member


def _train(
    member: nn.Module, x: Array, y: Array, recipe: Recipe, anchored: bool, seed: int
) -> None:
    weights = [weight for weight in member.parameters() if weight.requires_grad]
    if not weights:
        raise SettingsError("the module has no weights to train")
    anchors = [weight.detach().clone() for weight in weights]
    variances = [_WIDENING**2 * (float(anchor.square().mean()) or 1.0) for anchor in anchors]
    optimiser, inputs, targets = torch.optim.Adam(weights, foreach=True), as_tensor(x), as_tensor(y)
    for rows, rate in recipe.plan(len(x), np.random.default_rng(seed)):
        rows = rows.ravel()
        loss = (_outputs(member, inputs[rows], y.shape[1]) - targets[rows]).square().mean()
        optimiser.zero_grad()
        loss.backward()
        # The gradient of (λ/N)·‖θ − anchor‖², where λ follows the noise unless it is given.
        pull = 2 * anchored * (recipe.anchor_weight or loss.item()) / len(x)
        for weight, anchor, variance in zip(weights, anchors, variances, strict=True):
            if weight.grad is not None:
                weight.grad.add_(weight.detach() - anchor, alpha=pull / variance)
        optimiser.param_groups[0]["lr"] = rate
        optimiser.step()


@torch.inference_mode(False)  # a caller may have turned autograd off
@torch.enable_grad()
def fit(module: nn.Module, name: str, x: Array, y: Array, recipe: Recipe, seed: int) -> Arrays:
    method, random, count = NETWORKS[name], np.random.default_rng(seed), recipe.members
    numbers, folds = random.permutation(len(x)), min(FOLDS, count)
    unseen = (numbers % folds == np.arange(count)[:, None] % folds) & bool(method.noise)
    with torch.random.fork_rng([]):  # the caller's own random numbers stay as they were
        torch.manual_seed(seed)
        members = [_drawn_anew(module) for _ in range(count)]
        for member, out in zip(members, unseen, strict=True):
            _train(member, x[~out], y[~out], recipe, method.anchored, int(random.integers(2**32)))
    states = [member.state_dict() for member in members]
    arrays = {f"module.{key}": np.array([one[key].numpy() for one in states]) for key in states[0]}
    size = sum(array.size for array in arrays.values())
    if method.noise:
        errors, weights = _predictions(members, x, y.shape[1]) - y, unseen[..., None]
        counts = weights.sum(axis=0)
        mean = (errors * weights).sum(axis=0) / counts
        spread = ((errors - mean) ** 2 * weights).sum(axis=0) / np.maximum(counts - 1, 1)
        noise = Noise(recipe.sizes(x.shape[1], y.shape[1]), recipe, random)
        samples = Samples.from_rows(x, np.ones((len(x), 1)), y, numbers)
        noise.fit(samples, Residuals(*(part.T.astype(np.float32) for part in (mean**2, spread))))
        arrays |= pack("variance", noise.networks)
        arrays["input_range"] = np.array([x.min(axis=0), x.max(axis=0)])
        size += noise.networks.parameters.size
    return arrays | {"parameter_count": np.array(size)}


class ModulePosterior:
    def __init__(self, module: nn.Module, arrays: Arrays) -> None:
        stored = {key.removeprefix("module."): arrays[key] for key in arrays if "module." in key}
        self._members = []
        for weights in zip(*stored.values(), strict=True):
            self._members.append(member := deepcopy(module).to("cpu", torch.float32))
            try:
                member.load_state_dict(dict(zip(stored, map(torch.tensor, weights), strict=True)))
            except RuntimeError as fault:
                raise ModelError(f"it was fitted with another module: {fault}") from None
        self._width = arrays["y_scaling"].shape[1]
        self._variance = unpack("variance", arrays) if "variance" in arrays else None
        self._range = arrays["input_range"] if self._variance else ()
        self.memory_bytes = sum(array.nbytes for array in stored.values())

    def predict(self, inputs: Array) -> Prediction:
        outputs = _predictions(self._members, inputs, self._width)
        mean, epistemic = outputs.mean(axis=0), outputs.var(axis=0, ddof=1)
        if self._variance is None:
            return Prediction(mean, epistemic, np.zeros_like(mean))
        noise = exponential(self._variance(inputs.clip(*self._range).T))
        return Prediction(mean, epistemic, noise[0].T.astype(float))
