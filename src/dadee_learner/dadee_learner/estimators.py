"""Every uncertainty estimator of the paper, behind one interface. It needs no ROS.

    p = make_estimator("dadee", seed=0).fit(x, y).predict(x_new)
    p.mean, p.variance, p.aleatoric, p.epistemic

docs/estimators.md says which to choose.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dadee_core._base.extras import require
from dadee_core._base.threads import one_thread
from dadee_core._base.types import Array
from dadee_core._settings.declaration import Declaration
from dadee_core._settings.estimators import DRIVING, REFUSED
from dadee_core._storage.archive import check_version, open_archive, write_archive
from dadee_core._storage.input import suggest
from dadee_core.errors import DataError, ModelError, SettingsError
from dadee_core.model import Prediction
from dadee_core.settings import _DECLARED
from dadee_learner._data.arrays import Scaling, as_table

if TYPE_CHECKING:
    from dadee_learner._methods.posterior import Arrays, Posterior
    from dadee_learner._methods.recipe import Recipe

    _Fit = Callable[[str, Array, Array, Recipe, int], Arrays]

ESTIMATORS: tuple[str, ...] = (*DRIVING, *REFUSED)

_FORMAT, _FORMAT_VERSION = "dadee estimator", 1
_MAX_BYTES = 4 * 2**30  # of a file; the matrices of Laplace and the GPs are large
_LEAST_ROWS = 10
_CONSTANT_TARGET = 1e-9  # of its size, the scale that a constant target is given
_OPTIONS = {
    **{name: _DECLARED[name] for name in ("epochs", "batch_size", "learning_rate")},
    **{name: _DECLARED[name] for name in ("hidden_layers", "anchor_weight", "dropout")},
    "members": replace(_DECLARED["members"], limits=(2, 1000)),
    "hidden_units": replace(_DECLARED["hidden_units"], limits=(2, 1024)),
}
_CHOICES = {
    "estimator": Declaration("dadee", "", choices=ESTIMATORS),
    "preset": Declaration("default", "", choices=("default", "paper")),
}


def _needs(name: str) -> tuple[str, ...]:
    """The packages that a method imports, and that an install may lack."""
    return ("torch", "gpytorch") if name in ("gp", "gp_sparse") else ("torch",)


def _implementation(name: str) -> tuple[_Fit, Callable[[Arrays], Posterior]]:
    """It is imported late: torch takes seconds to load, and the metrics do without it."""
    require(f"the estimator '{name}'", *_needs(name))
    if name == "laplace":
        from dadee_learner._methods import laplace

        return laplace.fit, laplace.LaplacePosterior
    if name in REFUSED:
        from dadee_learner._methods import gp

        return gp.fit, gp.ProcessPosterior
    from dadee_learner._methods import posterior

    return posterior.fit, posterior.NetworkPosterior


def _recipe(preset: str, options: dict[str, Any]) -> Recipe:
    from dadee_learner._methods.recipe import PRESETS

    return replace(PRESETS[preset], **options)


class Estimator:
    """Regression with uncertainty. `make_estimator` and `load_estimator` give one."""

    def __init__(
        self,
        name: str,
        seed: int = 0,
        preset: str = "default",
        *,
        module: Any = None,
        **options: Any,
    ) -> None:
        self.name: str = _CHOICES["estimator"].check("estimator", name)
        self.seed: int = _DECLARED["seed"].check("seed", seed)
        self.preset: str = _CHOICES["preset"].check("preset", preset)
        for option in options.keys() - _OPTIONS.keys():
            raise SettingsError(f"there is no option '{option}'; {suggest(option, _OPTIONS)}")
        self.options = {key: _OPTIONS[key].check(key, value) for key, value in options.items()}
        self._fit, self._make_posterior = _implementation(name)
        self._has_module = module is not None
        if self._has_module:
            from dadee_learner._methods import own_module

            own_module.check(module, name)
            self.options.setdefault("learning_rate", own_module.LEARNING_RATE)
            self._fit = partial(own_module.fit, module)
            self._make_posterior = partial(own_module.ModulePosterior, module)
        self._fitted: tuple[Arrays, Posterior] | None = None

    def __repr__(self) -> str:
        arguments = {"seed": self.seed, "preset": self.preset} | self.options
        listed = "".join(f", {key}={value!r}" for key, value in arguments.items())
        return f"Estimator({self.name!r}{listed})"

    def fit(self, x: Any, y: Any) -> Estimator:
        """Learn y (n, k) from x (n, d), from scratch. A flat array is one column."""
        inputs, targets = as_table("x", x), as_table("y", y)
        if len(inputs) != len(targets):
            raise DataError(
                f"x has the shape {np.shape(x)} and y {np.shape(y)}; each needs a row per sample"
            )
        if len(inputs) < _LEAST_ROWS:
            raise DataError(f"{len(inputs)} rows are too few; a fit needs {_LEAST_ROWS} or more")
        x_scaling, y_scaling = Scaling.of(inputs, 1.0), Scaling.of(targets, _CONSTANT_TARGET)
        recipe = _recipe(self.preset, self.options)
        with one_thread(), np.errstate(all="ignore"):
            arrays = self._fit(
                self.name, x_scaling.apply(inputs), y_scaling.apply(targets), recipe, self.seed
            )
        if not _finite(arrays):
            raise ModelError(f"the fit of {self.name} diverged; lower learning_rate")
        frame = {"x_scaling": x_scaling, "y_scaling": y_scaling, "flat": np.ndim(y) == 1}
        return self._adopt({**arrays, **{key: np.array(value) for key, value in frame.items()}})

    def _adopt(self, arrays: Arrays) -> Estimator:
        self._fitted = arrays, self._make_posterior(arrays)
        return self

    def _require_fit(self) -> tuple[Arrays, Posterior]:
        if self._fitted is None:
            raise ModelError(
                f"this {self.name} estimator has not been fitted; call fit(x, y) first"
            )
        return self._fitted

    def predict(self, x: Any) -> Prediction:
        """The mean and the parts of the variance, each (n, k), or (n,) if y was flat."""
        arrays, fitted = self._require_fit()
        inputs, x_scaling = as_table("x", x), Scaling(*arrays["x_scaling"])
        if inputs.shape[1] != len(x_scaling.scale):
            raise DataError(
                f"x must have the shape (rows, {len(x_scaling.scale)}), as in the fit, "
                f"but has {np.shape(x)}"
            )
        with one_thread():
            mean, epistemic, aleatoric = fitted.predict(x_scaling.apply(inputs))
        center, scale = arrays["y_scaling"]
        parts = (center + mean * scale, epistemic * scale**2, aleatoric * scale**2)
        return Prediction(*(part[:, 0] if arrays["flat"] else part for part in parts))

    @property
    def parameter_count(self) -> int:
        """How many numbers the fit has learnt."""
        return int(self._require_fit()[0]["parameter_count"])

    @property
    def memory_bytes(self) -> int:
        """The size of the weights or matrices that a prediction reads."""
        return self._require_fit()[1].memory_bytes

    def save(self, path: str | Path) -> None:
        """Write a NumPy archive, atomically. A GP's holds its training data."""
        header = {"format": _FORMAT, "format_version": _FORMAT_VERSION, "estimator": self.name}
        header |= {"seed": self.seed, "preset": self.preset, "options": self.options}
        header |= {"own_module": True} if self._has_module else {}
        write_archive(path, header, self._require_fit()[0])


def _finite(arrays: Arrays) -> bool:
    return all(np.isfinite(array).all() for array in arrays.values() if array.dtype.kind == "f")


def make_estimator(name: str, seed: int = 0, preset: str = "default", **options: Any) -> Estimator:
    """An estimator from `ESTIMATORS`. Options replace single values of the preset.

    With the option `module`, copies of that torch module are the ensemble's members.
    """
    return Estimator(name, seed, preset, **options)


def load_estimator(path: str | Path, module: Any = None) -> Estimator:
    """Read what `Estimator.save` wrote. Nothing in the file is executed.

    So a file holds only the weights of a user's module, and needs a module of that shape again.
    """
    with open_archive(path, "dadee estimator", _MAX_BYTES) as (header, archive):
        if header.get("format") != _FORMAT:
            raise ModelError("is not an estimator's file; a robot's model is read by load_model")
        check_version(header["format_version"], _FORMAT_VERSION)
        arrays = {name: archive[name] for name in archive if name != "header"}
        if not _finite(arrays):
            raise ModelError("it has numbers that are not finite")
        if header.get("own_module", False) != (module is not None):
            cause = "without a module" if module is not None else "with a module; pass one like it"
            raise ModelError(f"it was fitted {cause}")
        settings = header["estimator"], header["seed"], header["preset"]
        estimator = Estimator(*settings, module=module, **header["options"])._adopt(arrays)
        estimator.predict(arrays["x_scaling"][:1])  # parts that do not fit together fail here
        return estimator
