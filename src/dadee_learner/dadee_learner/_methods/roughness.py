"""Choosing how fast the prior's functions vary, by short trial fits.

Under too smooth a prior, a fit takes a quickly varying signal for noise and never finds it. Under
too rough a one, it carries no trend beyond the data.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dadee_learner._methods.members import FOLDS, Members
from dadee_learner._methods.networks import Prior
from dadee_learner._methods.recipe import Recipe
from dadee_learner._methods.samples import Samples

_FACTORS = (1.0, 3.0, 9.0)
_TRIAL_STEPS = 400
_BETTER = 0.8  # a rougher prior must cut the held-out squared error to this share


def _roughened(prior: Prior, factor: float) -> Prior:
    """What the first layer gains the last gives up, or the functions' slopes would grow too."""
    first, last = prior.first, prior.last
    return prior._replace(
        first=(first[0] * factor, first[1] * factor), last=(last[0] / factor, last[1])
    )


def with_fitting_roughness(
    recipe: Recipe, sizes: Sequence[int], samples: Samples, seed: int
) -> Recipe:
    epochs = -(-_TRIAL_STEPS // recipe.steps_per_epoch(samples.size))
    epochs = min(recipe.epochs or epochs, epochs)
    best, least = recipe, np.inf
    for factor in _FACTORS:
        prior, start = _roughened(recipe.prior, factor), _roughened(recipe.start, factor)
        trial = replace(recipe, prior=prior, start=start, epochs=epochs)
        random = np.random.default_rng([seed, 2])
        members = Members(sizes, trial, random, count=FOLDS, anchored=True, validated=True)
        members.fit(samples)
        # A geometric mean, so that a noisy target does not hide what a clean one gains.
        error = np.exp(np.log(members.residuals(samples).squared.mean(axis=1) + 1e-12).mean())
        if error < _BETTER * least:
            best, least = replace(trial, epochs=recipe.epochs), error
    return best
