"""Transitions: what was commanded, in which situation, and how the robot then moved."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from dadee_core._base.types import Array


@dataclass(frozen=True)
class Transitions:
    """n transitions, oldest first. Index with a slice or a mask to select some."""

    stamps: Array  # (n,) s, when each began
    features: Array  # (n, d) the model's input z
    commands: Array  # (n, 2) v and ω in force
    velocities: Array  # (n, 3) measured forward speed, lateral speed and yaw rate

    def __len__(self) -> int:
        return len(self.stamps)

    def __getitem__(self, rows: Any) -> Transitions:
        return Transitions(*(column[rows] for column in self._columns()))

    def __add__(self, later: Transitions) -> Transitions:
        return Transitions(
            *map(np.concatenate, zip(self._columns(), later._columns(), strict=True))
        )

    def _columns(self) -> list[Array]:
        return [getattr(self, field.name) for field in fields(self)]

    @classmethod
    def _zeros(cls, count: int, feature_count: int) -> Transitions:
        rows = (np.zeros((count, width), np.float32) for width in (feature_count, 2, 3))
        return cls(np.zeros(count), *rows)
