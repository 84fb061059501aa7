"""The response: a few physical numbers for each member of the ensemble.

Speed and turn rate are two axes. On each, a command arrives `delay` late. With u for the axis's own
part of it, which counts as 0 if |u| < dead_band, and o for the other part,

    target = gain · u · exp(−drag · |o|) + pull · o
    dv/dt  = (target − v) / lag,  but at most a limit in size

The limit is `speed_up` while |v| grows, `brake` while it falls, and `coast` while it falls with
u = 0. The last two weaken with speed, by 1 / (1 + fade·|v|). Gain and limits have one value
for each direction. With s and r the two axes' values, the body moves at

    forward = s + cross₀·r,    yaw rate = r + cross₁·s,    lateral = sideways · [s, r, s·r]

Unequal motors make a robot veer while it is told to drive, which is `pull`. Unequal wheels make it
veer for as long as it rolls, which is `cross`. Only the second bends a stop.

motion.py follows these equations over stretches of data, and the controller's kernel over a stop.
"""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from dadee_core._base.types import Array
from dadee_core.errors import ModelError

# The numbers of one axis. From GAIN on come four for the positive direction, then four more.
DELAY, LAG, FADE, DEAD_BAND, CROSS, PULL, DRAG, GAIN, SPEED_UP, BRAKE, COAST = range(11)
REVERSE = 4
AXIS_SIZE = 15
POSITIVE = [LAG, *(way + limit for way in (0, REVERSE) for limit in (SPEED_UP, BRAKE, COAST))]
LONGEST_DELAY = 1.0  # s
# What a forecast's error grows with: a constant, the variance network's deviation, the distance,
# the angle, and the distance and the angle that are owed to changes of the speed and turn rate.
DRIFT_TERMS = 6
_LARGEST = 1e4  # no robot has such a number, and it keeps a forecast finite


@dataclass(frozen=True, eq=False, kw_only=True)
class Response:
    """In SI units. Construction refuses wrong shapes and impossible values."""

    axes: Array  # (members, 2, AXIS_SIZE)
    sideways: Array  # (members, 3)
    trust: Array  # (2,) the share of each measured velocity's surprise that is believed
    carry: Array  # (2,) the share of the rest of the last surprise that is put down to the gain
    persistence: Array  # (3,) s for which what the networks add to each velocity lasts
    drift: Array  # (3, DRIFT_TERMS) deviations of forward travel, lateral travel and yaw

    def __post_init__(self) -> None:
        count = len(self.axes)
        for field, shape in zip(fields(self), _shapes(count), strict=True):
            values = np.array(getattr(self, field.name), float, order="C")
            if values.shape != shape or not count:
                raise ModelError(f"its response has {field.name} of the shape {values.shape}")
            if not (np.abs(values) <= _LARGEST).all():
                raise ModelError(f"its response has {field.name} that are huge or not finite")
            object.__setattr__(self, field.name, values)
        axes = self.axes
        shares = np.append(self.trust, self.carry)
        signless = axes[..., [DELAY, FADE, DEAD_BAND]], shares, self.persistence, self.drift
        if (
            axes[..., POSITIVE].min() < 1 / _LARGEST
            or min(values.min() for values in signless) < 0
            or axes[..., DELAY].max() > LONGEST_DELAY
            or shares.max() > 1
        ):
            raise ModelError("its response has a delay, lag, limit or deviation out of range")

    def __len__(self) -> int:
        return len(self.axes)

    def _flat(self) -> Array:
        """The fields one after another, as files and messages hold them."""
        return np.concatenate([getattr(self, field.name).ravel() for field in fields(self)])

    @classmethod
    def _from_flat(cls, count: int, values: Array) -> Response:
        shapes = _shapes(count)
        ends = np.cumsum([np.prod(shape) for shape in shapes])
        if values.shape != (ends[-1],):
            raise ModelError(f"its response calls for {ends[-1]} numbers, not {values.size}")
        parts = zip(fields(cls), np.split(values, ends[:-1]), shapes, strict=True)
        return cls(**{field.name: part.reshape(shape) for field, part, shape in parts})


def _shapes(count: int) -> list[tuple[int, ...]]:
    return [(count, 2, AXIS_SIZE), (count, 3), (2,), (2,), (3,), (3, DRIFT_TERMS)]
