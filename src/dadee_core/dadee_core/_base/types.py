"""Type names shared by all packages.

Points and directions in the plane are complex numbers, x + iy, so a rotation is a product.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Point = tuple[float, float]
Pose = tuple[float, float, float]  # x, y, yaw
Velocity = tuple[float, float, float]  # forward, lateral, yaw rate, in the body frame
Command = tuple[float, float]  # v, ω

ZERO_COMMAND: Command = (0.0, 0.0)


def as_complex(points: Any) -> Array:
    """Turn (n, 2) coordinates into n complex numbers."""
    return np.array([complex(x, y) for x, y in points], dtype=complex)
