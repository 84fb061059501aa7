"""Uncertainty estimators, and the learning of a robot's dynamics with them."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dadee_learner.estimators import ESTIMATORS, Estimator, load_estimator, make_estimator

__all__ = ["ESTIMATORS", "Estimator", "load_estimator", "make_estimator"]


def __getattr__(name: str) -> Any:
    """Late, so that a node can take its signals and limit its threads before NumPy loads."""
    if name in __all__:
        return getattr(importlib.import_module("dadee_learner.estimators"), name)
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
