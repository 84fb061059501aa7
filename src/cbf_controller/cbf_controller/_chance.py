"""From barrier conditions and an uncertain model to second-order cones.

A condition g·F·ū + offset ≥ 0 is random because F is. Its variance is a sum of two squared norms
that are affine in the command, so no sampling is needed:

    Σ_l (g·(F_l − F̄)·ū)² / (L − 1)   +   Σ_j ū_j² · Σ_i g_i² · noise_ij
"""

import math
from statistics import NormalDist

import numpy as np

from dadee_core._types import Array
from dadee_core.model import _Belief
from dadee_core.settings import ControllerSettings

_IDENTITY = np.eye(3)


def deviation_factor(confidence: float, bound: str) -> float:
    """Standard deviations by which a mean must exceed zero for the condition to hold."""
    if bound == "cantelli":
        return math.sqrt(confidence / (1 - confidence))
    return NormalDist().inv_cdf(confidence)


def cones(gradients: Array, offsets: Array, belief: _Belief) -> tuple[Array, Array]:
    """For k conditions: mean (k, 3) and spread (k, members + 3, 3), each to be applied to ū."""
    mean = gradients @ belief.mean
    mean[:, 0] += offsets
    epistemic = (gradients @ belief.spread).transpose(1, 0, 2)
    aleatoric = np.sqrt((gradients * gradients) @ belief.noise)[:, None] * _IDENTITY
    return mean, np.concatenate((epistemic, aleatoric), axis=1)


def assumed_belief(settings: ControllerSettings) -> _Belief:
    """What stands in for a model: the prior, or a robot that does as it is told, for certain."""
    if settings.dynamics == "unicycle":
        return prior_belief("unicycle")._replace(noise=np.zeros((3, 3)))
    return prior_belief(settings.prior)


def prior_belief(prior: str) -> _Belief:
    """What is assumed of F before the first model. A robot at rest is taken to stay there."""
    mean = np.zeros((3, 3))
    # Gains from [1, v, ω] to [forward, lateral, yaw rate]. With no prior, even signs are unknown.
    deviation = np.array(((0.01, 1.0, 0.3), (0.01, 0.2, 0.3), (0.01, 0.3, 1.0)))
    if prior == "unicycle":
        mean[0, 1] = mean[2, 2] = 1.0
        deviation[:, 1:] /= 2
    return _Belief(mean, np.zeros((0, 3, 3)), deviation**2)
