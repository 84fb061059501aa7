"""From barrier conditions and an uncertain model to second-order cones.

A condition g·F·ū + offset ≥ 0 is random because F is. Its variance is a sum of two squared norms
that are affine in the command, so no sampling is needed:

    Σ_l (g·(F_l − F̄)·ū)² / (L − 1)   +   Σ_j ū_j² · Σ_i g_i² · noise_ij
"""

import numpy as np

from cbf_controller._kernel import arithmetic
from cbf_controller._safety.belief import Belief
from dadee_core._base.types import Array


def cones(gradients: Array, offsets: Array, belief: Belief) -> tuple[Array, Array]:
    """For k conditions: mean (k, 3) and spread (k, members + 3, 3), each to be applied to ū."""
    mean, spread = np.empty((len(offsets), 3)), np.empty((len(offsets), len(belief.spread) + 3, 3))
    arithmetic.cones(gradients, offsets, belief, mean, spread)
    return mean, spread
