"""The sides of the robot that no sensor sees, and what is remembered of them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from cbf_controller._sensing.memory import Trace
from cbf_controller._sensing.sweeps import BEARINGS, DEGREE
from dadee_core._base.types import Array
from dadee_core._geometry.footprint import Footprint

# A lane is in sight if its whole width is, this many widths beyond the robot's end. A camera of 40
# degrees is enough for that. What is nearer and beside its view is known only from the memory.
LANE_DISTANCE = 1.5
_ACROSS = 60  # places across a lane that are looked at
_BEND = math.cos(math.radians(70))  # a bend reaches so far from its lane
_EXPOSED = 1 / 3  # of the bends' directions; in a blind sector so wide, someone can come unseen
_FAR = 100.0  # m


@dataclass(frozen=True)
class Lane:
    """One that is not in sight."""

    reason: str
    is_lost: bool  # a sensor used to see it, so the memory of it is not to be trusted


@dataclass(frozen=True)
class Blindness:
    lanes: dict[bool, Lane] = field(default_factory=dict)  # under whether it leads forward
    bends: frozenset[tuple[bool, bool]] = frozenset()  # forward, and to the left
    anywhere: bool = False
    # Whether each place in the base frame is remembered to be free.
    is_free: Callable[[Array], Array] = lambda points: np.zeros(len(points), bool)
    # The same, or else that nothing was seen to hide it.
    may_be_free: Callable[[Array], Array] = lambda points: np.ones(len(points), bool)
    # Whether forward, for each gear in which people could step into the robot's way unseen.
    exposed: frozenset[bool] = frozenset()


@lru_cache(maxsize=4)
def probes(box: Footprint) -> Array:
    """Places in the base frame: across the lane behind, across that ahead, and all round."""
    across = 1j * np.linspace(box.right, box.left, _ACROSS)
    beyond = LANE_DISTANCE * box.size[1]
    around = _FAR * np.exp(1j * DEGREE * (np.arange(BEARINGS) + 0.5))
    return np.concatenate([box.rear - beyond + across, box.front + beyond + across, around])


def blind_sides(
    box: Footprint, live: list[Trace], dead: dict[str, Trace], why: Callable[[Array], str]
) -> Blindness:
    """`dead` is under each sensor's fault. `why` may say why live ones miss some places."""
    places = probes(box)
    seen, covered = np.any([trace.looks_at(places) for trace in live], axis=0)
    blinded = {fault: trace.looks_at(places)[1] for fault, trace in dead.items()}
    for coverage in blinded.values():
        seen, covered = seen & ~coverage, covered | coverage
    if seen.all():
        return Blindness()
    lanes = {}
    for forward, side in ((False, "behind"), (True, "ahead")):
        lane = slice(forward * _ACROSS, (forward + 1) * _ACROSS)
        if (unseen := ~seen[lane]).any():
            faults = [fault for fault, coverage in blinded.items() if coverage[lane].any()]
            cause = faults[0] if faults else why(places[lane][unseen])
            reason = f"the lidar cannot see {side}" + f": {cause}" * bool(cause)
            lanes[forward] = Lane(reason, bool(covered[lane][unseen].any()))
    ways = places[2 * _ACROSS :] / _FAR
    in_bend = np.abs(ways.real) > _BEND
    ways = ways[in_bend & ~seen[2 * _ACROSS :]]
    gears = (ways.real > 0).tolist()
    bends = zip(gears, (ways.imag > 0).tolist(), strict=True)
    exposed = (gear for gear in set(gears) if gears.count(gear) > _EXPOSED * in_bend.sum() / 2)
    return Blindness(lanes, frozenset(bends), True, exposed=frozenset(exposed))
