"""From barrier conditions and an uncertain model to second-order cones.

A condition g·F·ū + offset ≥ 0 is random because F is. Its variance is a sum of two squared norms
that are affine in the command, so no sampling is needed:

    Σ_l (g·(F_l − F̄)·ū)² / (L − 1)   +   Σ_j ū_j² · Σ_i g_i² · noise_ij
"""

import numpy as np

from cbf_controller._core.belief import Belief
from dadee_core._base.types import Array


def cones(gradients: Array, offsets: Array, belief: Belief) -> tuple[Array, Array]:
    """For k conditions: mean (k, 3) and spread (k, members + 3, 3), each to be applied to ū."""
    mean = gradients @ belief.mean
    mean[:, 0] += offsets
    noise = np.sqrt(gradients**2 @ belief.noise)[..., None] * np.eye(3)
    return mean, np.concatenate([(gradients @ belief.spread).swapaxes(0, 1), noise], axis=1)
