"""A tree of tf's frames. It imports no ROS, since the ROS 2 wheels have no tf2."""

import math
from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from dadee_core._base.types import Array

_MOST_FRAMES, _HISTORY = 1000, 100
_CLOCK_RESET = 2.0  # s that a link's stamps must go back by to count as a new start

_Motion = tuple[float, ...]  # x, y and z, and a quaternion's x, y, z and w


class Lookup(NamedTuple):
    matrix: Array  # (4, 4)
    stamp: float | None  # the oldest of the links' newest stamps; None if all are static
    lag: float  # s from the time asked for to the nearest stamp, of the worst link that moves


class _Link(NamedTuple):
    parent: str
    is_static: bool
    rank: int
    motions: deque[tuple[float, _Motion]]  # with their stamps


def frame_name(frame: str) -> str:
    """ROS 1 wrote a slash before some."""
    return frame.lstrip("/")


def _matrix(motion: _Motion) -> Array:
    norm = math.hypot(*motion[3:]) or math.nan
    x, y, z, w = (part / norm for part in motion[3:])
    return np.array(
        [
            [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w), motion[0]],
            [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w), motion[1]],
            [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y), motion[2]],
            [0.0, 0.0, 0.0, 1.0],
        ]
    )


def pose_matrix(pose: Any) -> Array:
    """(4, 4), of a geometry_msgs/Pose."""
    place, turn = pose.position, pose.orientation
    return _matrix((place.x, place.y, place.z, turn.x, turn.y, turn.z, turn.w))


class Frames:
    def __init__(self) -> None:
        self._links: dict[str, _Link] = {}  # under the child's name
        self.changes = 0  # counts whatever may change a static lookup

    def add(self, message: Any, is_static: bool, rank: int = 0) -> None:
        """Take a tf2_msgs/TFMessage. A link of a higher rank is never replaced by a lower one.

        A transform that is no rigid motion is left out.
        """
        for link in message.transforms:
            shift, turn, time = (
                link.transform.translation,
                link.transform.rotation,
                link.header.stamp,
            )
            motion = shift.x, shift.y, shift.z, turn.x, turn.y, turn.z, turn.w
            if not (math.hypot(*motion[:3]) < 1e8 and 0.9 < math.hypot(*motion[3:]) < 1.1):
                continue
            child, stamp = frame_name(link.child_frame_id), time.sec + time.nanosec / 1e9
            own, known = (frame_name(link.header.frame_id), is_static, rank), self._links.get(child)
            if known.rank > rank if known else len(self._links) >= _MOST_FRAMES:
                continue
            if not known or known[:3] != own or is_static:
                known = self._links[child] = _Link(*own, deque(maxlen=_HISTORY))
                self.changes += 1
            elif stamp < known.motions[-1][0] - _CLOCK_RESET:
                known.motions.clear()
            known.motions.append((stamp, motion))

    def _ancestors(self, frame: str) -> list[str]:
        """From the frame itself up to its root, or to where they form a loop."""
        chain = [frame_name(frame)]
        while (link := self._links.get(chain[-1])) and link.parent not in chain:
            chain.append(link.parent)
        return chain

    def nearest_first(self, frame: str) -> Iterator[str]:
        """A frame, and all that are linked to it."""
        found = [frame_name(frame)]
        for name in found:
            yield name
            children = [child for child, link in self._links.items() if link.parent == name]
            found += [one for one in (*self._ancestors(name)[1:2], *children) if one not in found]

    def lookup(self, target: str, source: str, time: float = math.inf) -> Lookup | None:
        """From `source` to `target`, with each link as it was nearest to a time, or at last."""
        up, down = self._ancestors(source), self._ancestors(target)
        if (common := next((frame for frame in up if frame in down), None)) is None:
            return None
        to_common, stamps, lag = [], [], 0.0
        for chain in (up, down):
            matrix = np.eye(4)
            for link in map(self._links.__getitem__, chain[: chain.index(common)]):
                stamp, motion = link.motions[-1]
                stamps += [stamp] * (not link.is_static)
                if time < math.inf and any(other != motion for _, other in link.motions):
                    stamp, motion = min(link.motions, key=lambda one: abs(one[0] - time))
                    lag = max(lag, abs(stamp - time))
                matrix = _matrix(motion) @ matrix
            to_common.append(matrix)
        return Lookup(np.linalg.solve(to_common[1], to_common[0]), min(stamps, default=None), lag)
