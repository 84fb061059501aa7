"""Checking and scaling the arrays that a user hands in."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from dadee_core._base.types import Array
from dadee_core.errors import DataError

_LARGEST = 1e150  # its square is still a number
_CONSTANT = 1e-12  # a column that varies by this share of its size varies by rounding alone


def as_numbers(name: str, values: Any, largest: float = _LARGEST) -> Array:
    """Finite floats, or a `DataError` that names the first bad place."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        numbers = np.ma.filled(np.asanyarray(values, float), np.nan).view(np.ndarray)
    except (TypeError, ValueError, OverflowError) as fault:
        raise DataError(f"{name} is not an array of real numbers: {fault}") from None
    if not (good := np.abs(numbers) <= largest).all():
        place = np.argwhere(~np.atleast_1d(good))[0].tolist()
        raise DataError(
            f"{name}{place} is {np.atleast_1d(numbers)[tuple(place)]}, not a number within "
            f"±{largest:.0e}; mend or drop such rows ({np.sum(~good)} of the values are so)"
        )
    return numbers


def as_table(name: str, values: Any) -> Array:
    """(n, columns). A flat array is one column."""
    numbers = as_numbers(name, values)
    if numbers.ndim not in (1, 2) or 0 in numbers.shape[1:]:
        raise DataError(f"{name} must have the shape (rows, columns), but has {numbers.shape}")
    return numbers[:, None] if numbers.ndim == 1 else numbers


class Scaling(NamedTuple):
    """Each column's mean and standard deviation."""

    center: Array
    scale: Array

    @classmethod
    def of(cls, table: Array, if_constant: float) -> Scaling:
        """A constant column's scale is `if_constant` times its size."""
        size = np.abs(table).max(axis=0)
        size[size == 0] = 1.0
        shares = table / size  # so that squares neither overflow nor vanish
        constant = np.ptp(shares, axis=0) <= _CONSTANT
        center = np.where(constant, table[0], shares.mean(axis=0) * size)
        return cls(center, np.where(constant, if_constant, shares.std(axis=0)) * size)

    def apply(self, table: Array) -> Array:
        """Beyond a million deviations nothing more is known, and single precision would fail."""
        with np.errstate(over="ignore"):
            return ((table - self.center) / self.scale).clip(-1e6, 1e6)
