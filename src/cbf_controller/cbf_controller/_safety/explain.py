"""Putting what was done into a status and a reason."""

from typing import NamedTuple

import numpy as np

from cbf_controller._safety.rule import Outcome, Proposal, Verdict
from cbf_controller._sensing.scene import Scene
from cbf_controller._wishes.assist import TRYING
from cbf_controller.decision import Barrier, Status
from dadee_core._base.types import Command, Pose


class Account(NamedTuple):
    command: Command
    status: Status
    reason: str
    active: bool
    barriers: tuple[Barrier, ...]
    mover: int | None = None  # the number of the one that was given way to


def _mover(scene: Scene, obstacle: int) -> str:
    """Its name, if the obstacle is one."""
    if (number := scene.mover(obstacle)) is None:
        return ""
    return f"mover {number}" if number else "whoever may be hidden"


def explain(scene: Scene, proposal: Proposal, verdict: Verdict) -> Account:
    outcome, nearest, names = verdict.outcome, verdict.nearest, scene.distance.names
    active = outcome not in (Outcome.PASSED, Outcome.UNSEEN, Outcome.DOCKING)
    mover = _mover(scene, verdict.obstacle)
    name = mover or (f"'{names[verdict.obstacle]}'" if verdict.obstacle >= 0 else "anything")
    status, reason = Status.FILTERED, verdict.unseen
    if outcome is Outcome.NONE:
        status, reason = Status.RELAXED, f"no command keeps the margin from {name}; stopping"
    elif outcome is Outcome.DOCKING:
        status = Status.CLEAR if verdict.command == proposal.command else Status.FILTERED
        reason = "docking: it may touch things, at a crawl"
    elif outcome is Outcome.CREEP:
        reason = f"creeping clear of {name}"
    elif outcome is Outcome.CHANGED:
        cause = f"giving way to {name}" if mover else f"keeping clear of {name}"
        reason = "; ".join(filter(None, (cause, proposal.help)))
    elif proposal is TRYING:
        status, reason = Status.BRAKING, proposal.help
    elif outcome is Outcome.PASSED:
        status, reason = Status.FILTERED if proposal.help else Status.CLEAR, proposal.help
    barriers: tuple[Barrier, ...] = ()
    if nearest.obstacle >= 0:
        h, relaxed = nearest.gap - scene.kept, outcome is Outcome.NONE
        place = (
            _mover(scene, nearest.obstacle) or names[nearest.obstacle],
            nearest.disc,
            nearest.stage,
        )
        barriers = (Barrier(*place, h, h, nearest.deviation, active and not relaxed, relaxed),)
    return Account(verdict.command, status, reason, active, barriers, scene.mover(verdict.obstacle))


def misplacement(scene: Scene, pose: Pose, clearance: float, command: Command) -> str:
    """A complaint if the robot lies deeper in a shape of the world than its discs can explain.

    An operator may still drive it out of a slight overlap; the rule passes nothing else.
    """
    footprint, shapes = scene.footprint, scene.distance.names[:-1]
    overlap = 2 * footprint.overhang
    if scene.settings.mode == "filter" and any(command):
        overlap = footprint.half_width
    if clearance >= -overlap or not shapes:
        return ""
    discs = complex(pose[0], pose[1]) + np.exp(1j * pose[2]) * footprint.centers
    gaps = (scene.distance(discs)[0][: len(shapes)] - footprint.radii).min(axis=1)
    if gaps.min() >= -overlap:
        return ""  # it is the scan's, which says where the robot can go
    source = "localization_pose" if scene.settings.localization else "the odometry"
    name = shapes[gaps.argmin()]
    return f"{source} puts the robot in '{name}'; check the world file and its frame"
