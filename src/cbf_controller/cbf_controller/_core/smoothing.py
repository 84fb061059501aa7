"""Steadying noisy odometry.

Centimetres of noise are decimetres a second in the difference of two poses, and would make a robot
at rest brake. So a line is fitted through as many of the last positions as the noise calls for.
Odometry with millimetres of noise is left as it is.
"""

import cmath
import math
from bisect import bisect_left

import numpy as np

from dadee_core._base.types import Pose, Velocity, as_complex
from dadee_core._dynamics.history import PoseTrack

_HARMLESS = 0.005  # m of noise
_SHORTEST, _LONGEST = 0.12, 0.4  # s
_PACE = 0.05


class Smoothing:
    def __init__(self) -> None:
        self._noise = 0.0

    def __call__(self, poses: PoseTrack, velocity: Velocity) -> tuple[Pose, Velocity]:
        """The newest pose, and the velocity."""
        newest = poses.poses[-1]
        if len(poses.times) < 3:
            return newest, velocity
        # How far a position lies off the line between its neighbours: about 1.5 deviations.
        (t0, t1, t2), ((x0, y0, _), (x1, y1, _), (x2, y2, _)) = poses.times[-3:], poses.poses[-3:]
        share = (t1 - t0) / (t2 - t0)
        off = math.hypot(x1 - x0 - (x2 - x0) * share, y1 - y0 - (y2 - y0) * share) / 1.5
        self._noise += _PACE * (off - self._noise)
        if self._noise <= _HARMLESS:
            return newest, velocity
        window = min(_SHORTEST * (self._noise / _HARMLESS) ** (2 / 3), _LONGEST)
        first = bisect_left(poses.times, t2 - window)
        if len(poses.times) - first < 4:
            return newest, velocity
        times = np.array(poses.times[first:]) - t2
        positions = as_complex(pose[:2] for pose in poses.poses[first:])
        age = -float(times.mean())
        slope = complex(positions @ (times + age) / np.sum((times + age) ** 2))
        end = complex(positions.mean()) + slope * age
        body = slope * cmath.rect(1, age * velocity[2] - newest[2])
        return (end.real, end.imag, newest[2]), (body.real, body.imag, velocity[2])
