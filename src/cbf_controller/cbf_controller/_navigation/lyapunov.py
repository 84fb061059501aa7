"""The paper's objective, ‖u‖² + λ ∇Vᵀ F ū, with V the squared distance to the goal.

Completing the square makes it ‖u − wish‖², so it is one more wish for the same solver.
"""

import cmath

import numpy as np

from cbf_controller._paper.barriers import body_gradients
from dadee_core._base.types import Array, Command, Pose


def lyapunov_wish(pose: Pose, goal: complex, gains: Array, weight: float, ahead: float) -> Command:
    """`gains` is the mean of F. V is taken `ahead` of the centre, or no turn would change it."""
    point = complex(*pose[:2]) + cmath.rect(ahead, pose[2])
    by_velocity = body_gradients(np.array(2 * (point - goal)), ahead, pose[2])[0]
    v, w = (-weight / 2 * by_velocity @ gains[:, 1:]).tolist()
    return v, w
