"""Training data for a target that is linear in known regressors: y = F(x)·r.

A network's outputs are the entries of the k × m matrix F, row by row. For the robot, r is
[1, v, ω]; for a plain regression it is [1].
"""

from __future__ import annotations

from typing import NamedTuple, TypeVar

import numpy as np
from torch import Tensor

from dadee_core._base.types import Array

_Values = TypeVar("_Values", Array, Tensor)


class Samples(NamedTuple):
    """One column for each sample. In a batch, each network may have its own columns."""

    inputs: Array  # (d, n)
    regressors: Array  # (m, n)
    targets: Array  # (k, n)
    numbers: Array  # (n,) integers that stay with a sample, and decide its fold

    @classmethod
    def from_rows(cls, inputs: Array, regressors: Array, targets: Array, numbers: Array) -> Samples:
        r, y = (np.ascontiguousarray(a.T, np.float32) for a in (regressors, targets))
        # A sample's inputs lie together, so that drawing it from a large set misses the cache once.
        return cls(np.ascontiguousarray(inputs, np.float32).T, r, y, numbers)

    @property
    def size(self) -> int:
        return self.numbers.shape[-1]

    def batch(self, columns: Array) -> Samples:
        """`columns` is (b,), or (networks, b)."""
        r, y = (part.take(columns, axis=1).swapaxes(0, -2) for part in self[1:3])
        return Samples(
            self.inputs.T.take(columns, axis=0).swapaxes(-1, -2), r, y, self.numbers[columns]
        )


def contract(outputs: _Values, regressors: _Values) -> _Values:
    """F·r: (networks, k·m, n) to (networks, k, n)."""
    matrices = outputs.reshape(outputs.shape[0], -1, *regressors.shape[-2:])
    return (matrices * regressors[..., None, :, :]).sum(2)
