"""What the rule is given besides that which a `Decision` holds, as plain numbers."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from cbf_controller._sensing.sight import Blindness, Lane
from dadee_core._base.types import Array
from dadee_core._geometry.planar import Placement

_GEARS = False, True
_BENDS = tuple(product(_GEARS, _GEARS))


class RuleInput(NamedTuple):
    """dadee_msgs/RecordedStep has the same fields, and says what they mean."""

    points: Array
    double_world: Sequence[float]
    limits: Sequence[float]
    sight: Sequence[float]
    remembered_free: Sequence[bool]
    rule_state: Sequence[float]

    @property
    def double(self) -> Placement | None:
        if not len(self.double_world):
            return None
        x, y, yaw = map(float, self.double_world)
        return Placement(complex(x, y), yaw)

    def blindness(self) -> Blindness:
        """Its memory gives the recorded answers. Beyond those, nothing is free."""
        if not len(self.sight):
            return Blindness()
        answers = iter(self.remembered_free)

        def answer(places: Array) -> Array:
            return np.array([next(answers, False) for _ in places], bool)

        lanes = zip(_GEARS, self.sight, strict=False)
        bends = zip(_BENDS, self.sight[len(_GEARS) :], strict=False)
        exposed = zip(_GEARS, self.sight[len(_GEARS) + len(_BENDS) :], strict=False)
        return Blindness(
            {forward: Lane("it is blind", state > 1) for forward, state in lanes if state},
            frozenset(bend for bend, is_blind in bends if is_blind),
            True,
            answer,
            answer,
            frozenset(gear for gear, is_exposed in exposed if is_exposed),
        )


def sight_numbers(blind: Blindness) -> list[float]:
    """For each lane 0 if it is seen, 1 if not and 2 if it is lost.

    Then 1 for each blind bend, and for each gear that is exposed to people.
    """
    lanes = [1.0 + lane.is_lost if (lane := blind.lanes.get(gear)) else 0.0 for gear in _GEARS]
    flags = [bend in blind.bends for bend in _BENDS] + [gear in blind.exposed for gear in _GEARS]
    return [*lanes, *map(float, flags)] * blind.anywhere
