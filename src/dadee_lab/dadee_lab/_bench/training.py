"""A training round and a fit, beside a plain torch loop and the bare matrix products."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from dadee_core._base.threads import one_thread
from dadee_core._base.types import Array
from dadee_core._dynamics.motion import next_velocities
from dadee_core.settings import LearnerSettings
from dadee_core.transitions import Transitions
from dadee_lab._bench.looped import LoopedTrainer
from dadee_lab._bench.prediction import model_rmse, rmse
from dadee_lab._bench.random_drive import random_drive
from dadee_lab._bench.timing import seconds
from dadee_lab._studies.datasets import drawn_dataset
from dadee_learner._fitting.networks import recipe_for
from dadee_learner._methods.recipe import PRESETS, Recipe
from dadee_learner.estimators import make_estimator
from dadee_learner.trainer import Trainer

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
            backward.append((weights.swapaxes(-1, -2), slopes[index + 1], slopes[index]))
        backward.append((slopes[index + 1], values[index].swapaxes(-1, -2), gradient))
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


class Contest:
    """Rounds of a trainer, in each of which the loop fits the same networks to the same targets.

    Those are what the response leaves, so the loop is given our response and charged its time.
    The Husky's bounds are 1, so only the targets need the trainer's scaling.
    """

    def __init__(self, settings: LearnerSettings, data: Transitions) -> None:
        self.trainer = Trainer(replace(settings, capacity=len(data)))
        self.looped = LoopedTrainer(
            recipe_for(settings), settings.seed, data.features, _lifted(data), data.velocities
        )
        self._networks = self.trainer._networks
        self._fit, self._times = self._networks.fit, dict[str, float]()
        self._networks.fit = self._fit_both  # type: ignore[method-assign]

    def _fit_both(self, data: Transitions, targets: Array) -> bool:
        began = time.perf_counter()
        fitted = self._fit(data, targets)
        between = time.perf_counter()
        self.looped.set_data(data.features, _lifted(data), targets / self._networks._unit)
        self.looped.train()
        self._times = {"networks": between - began, "loop": time.perf_counter() - between}
        return fitted

    def round(self, new: Transitions) -> dict[str, float]:
        """The seconds of each side's whole round, and of its networks alone."""
        self.trainer.add(new)
        both, times = seconds(self.trainer.train), self._times
        return times | {"ours": both - times["loop"], "looped": both - times["networks"]}

    def loops_prediction(self, data: Transitions) -> Array:
        model = self.trainer._own
        assert model and model.response
        rows = data.features, data.commands, model.velocity_history, model.period
        known = next_velocities(model.response, *rows).mean(axis=0)
        return known + self._networks._unit * self.looped.predict(data.features, _lifted(data))


def measure_training(seed: int, quick: bool) -> dict[str, Any]:
    """Each timed round has `train_every` new transitions. The first takes all the rest, untimed."""
    settings, (data, held_out) = LearnerSettings(seed=seed), random_drive(seed, quick)
    contest, rounds, step = Contest(settings, data), 3 if quick else 10, settings.train_every
    first, bare = len(data) - rounds * step, _matrix_products(recipe_for(settings), data)
    with one_thread():
        contest.round(data[:first])
        timed = [
            contest.round(data[start : start + step]) | {"bare": seconds(bare)}
            for start in range(first, len(data), step)
        ]
    times = {name: float(np.median([each[name] for each in timed])) for name in timed[0]}
    ours = model_rmse(contest.trainer._own, held_out)
    theirs = rmse(contest.loops_prediction(held_out), held_out)
    return {
        "train_transitions": len(contest.trainer._data),
        "train_rounds": rounds,
        "train_round_s": times["ours"],
        "train_round_looped_s": times["looped"],
        "train_networks_s": times["networks"],
        "train_networks_looped_s": times["loop"],
        "train_products_s": times["bare"],
        "train_speedup": times["looped"] / times["ours"],
        "train_networks_speedup": times["loop"] / times["networks"],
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
