"""A training round and a fit, beside a plain torch loop and the bare matrix products."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from dadee_core._types import Array
from dadee_core.settings import LearnerSettings
from dadee_core.transitions import Transitions
from dadee_learner._fitting.networks import recipe_for
from dadee_learner._parts.recipe import PRESETS, Recipe
from dadee_learner._threads import one_thread
from dadee_learner.estimators import make_estimator
from dadee_tools._bench.looped import LoopedTrainer
from dadee_tools._bench.prediction import model_rmse, rmse
from dadee_tools._bench.random_drive import filled_trainer, random_drive
from dadee_tools._bench.timing import median_seconds, seconds
from dadee_tools._study.datasets import drawn_dataset

_Product = tuple[Array, Array, Array]  # both factors, and room for the result


def _passes(count: int, sizes: Sequence[int], batch: int) -> tuple[list[_Product], list[_Product]]:
    """Forward and back through a stack of networks, in as little memory as that can take."""
    random = np.random.default_rng(0)
    values = [random.random((count, size, batch), np.float32) for size in sizes]
    spare = np.empty((2, count, max(sizes), batch), np.float32)
    slopes = [spare[index % 2, :, :size] for index, size in enumerate(sizes[:-1])] + values[-1:]
    forward: list[_Product] = []
    backward: list[_Product] = []
    for index, (n_in, n_out) in enumerate(pairwise(sizes)):
        weights, gradient = random.random((2, count, n_out, n_in), np.float32) / n_in
        forward.append((weights, values[index], values[index + 1]))
        if index:
            backward.append((weights.mT, slopes[index + 1], slopes[index]))
        backward.append((slopes[index + 1], values[index].mT, gradient))
    return forward, backward[::-1]


def _matrix_products(recipe: Recipe, data: Transitions) -> Callable[[], None]:
    """Those that a round cannot do without: both passes of each step, and one for the errors."""
    per_epoch, sizes = recipe.steps_per_epoch(len(data)), recipe.sizes(data.features.shape[1], 9)
    batch, steps = len(data) // per_epoch, per_epoch * recipe.epochs
    members, noise = (_passes(count, sizes, batch) for count in (recipe.members, 1))
    passes = members * steps + members[:1] * per_epoch + noise * steps

    def multiply() -> None:
        for products in passes:
            for left, right, out in products:
                np.matmul(left, right, out=out)

    return multiply


def _lifted(data: Transitions) -> Array:
    return np.insert(data.commands, 0, 1, axis=1)


def measure_training(seed: int, quick: bool) -> dict[str, Any]:
    """The Husky's bounds are 1, so the loop needs none of the trainer's scaling."""
    settings, (data, held_out) = LearnerSettings(seed=seed), random_drive(seed, quick)
    recipe, rounds, trainer = (
        recipe_for(settings),
        1 if quick else 10,
        filled_trainer(settings, data),
    )
    looped = LoopedTrainer(recipe, seed, data.features, _lifted(data), data.velocities)
    calls = {"ours": trainer.train, "looped": looped.train, "bare": _matrix_products(recipe, data)}
    with one_thread():
        times = median_seconds(calls, rounds)
    ours = model_rmse(trainer._own, held_out)
    theirs = rmse(looped.predict(held_out.features, _lifted(held_out)), held_out)
    return {
        "train_transitions": len(trainer._data),
        "train_rounds": rounds,
        "train_round_s": times["ours"],
        "train_round_looped_s": times["looped"],
        "train_products_s": times["bare"],
        "train_speedup": times["looped"] / times["ours"],
        "train_over_products": times["ours"] / times["bare"],
        "train_rmse": ours,
        "train_rmse_looped": theirs,
        "train_error_over_looped": float(np.linalg.norm(ours) / np.linalg.norm(theirs)),
    }


def measure_fit(seed: int, quick: bool) -> dict[str, Any]:
    """A default fit of the paper's task, and the loop with the paper's schedule."""
    x, y = drawn_dataset().split(seed).train
    paper = PRESETS["paper"]
    epochs = 2 if quick else 50  # all of them would take minutes, so the time is scaled
    looped = LoopedTrainer(replace(paper, epochs=epochs), seed, x, np.ones_like(y), y)
    ours = seconds(lambda: make_estimator("dadee", seed).fit(x, y))
    theirs = seconds(looped.train) * paper.epochs / epochs
    return {"fit_s": ours, "fit_looped_s": theirs, "fit_speedup": theirs / ours}
