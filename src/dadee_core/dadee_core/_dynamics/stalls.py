"""A robot that is told to move and does not: stalled, switched off, or with dead encoders.

The controller and the replay buffer both use this, so they agree on what is no answer.
"""

import math

from dadee_core._base.types import Command
from dadee_core._dynamics.history import CommandTrack, PoseTrack
from dadee_core._dynamics.motion import ARM
from dadee_core._dynamics.response import LONGEST_DELAY

ANSWER_TIME = LONGEST_DELAY + 0.5  # s within which any base that works has visibly moved
_DEAD_BAND = 1 / 3  # of the bounds; a base may ignore a smaller command and be in order
_STILL = 0.02  # m that the noise of a pose may amount to
_SAMPLES = 3  # so that a robot which goes there and back has moved


def is_firm(command: Command, bounds: Command) -> bool:
    """Whether any base should answer it."""
    return any(abs(part) > _DEAD_BAND * top for part, top in zip(command, bounds, strict=True))


def travel(poses: PoseTrack, start: float, end: float) -> float:
    """The m by which the robot got furthest from where it was. A turn counts too."""
    first, *later = (
        poses.pose_at(start + (end - start) * n / _SAMPLES) for n in range(_SAMPLES + 1)
    )
    return max(math.dist(first[:2], pose[:2]) + ARM * abs(pose[2] - first[2]) for pose in later)


def has_moved(poses: PoseTrack, start: float, end: float) -> bool:
    return travel(poses, start, end) > _STILL


def is_unanswered(poses: PoseTrack, commands: CommandTrack, end: float, bounds: Command) -> bool:
    """Whether the robot stood for the `ANSWER_TIME` before `end`, although it was told to move."""
    start = end - ANSWER_TIME
    means = commands.mean(start, end - LONGEST_DELAY), commands.mean(start, end)
    return all(is_firm(mean, bounds) for mean in means) and not has_moved(poses, start, end)
