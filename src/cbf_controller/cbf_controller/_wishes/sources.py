"""Where a step's wish comes from: a goal, or someone else's commands."""

import math
from typing import NamedTuple

from cbf_controller._sensing.scene import Scene
from cbf_controller._sensing.sensors import untimely
from cbf_controller._wishes.driving import Knowledge, Wish, Wishes
from cbf_controller._wishes.guidance import Aim
from cbf_controller.decision import Status
from dadee_core._base.types import ZERO_COMMAND, Command, Point, Pose
from dadee_core._dynamics.history import CommandTrack, is_plausible
from dadee_core.errors import DadeeError

_MAX_GOAL = 1e7  # m
_NO_SPEED = 1e-3  # m/s


class Halt(NamedTuple):
    """No command is available: there is no goal, or the input has failed."""

    status: Status
    reason: str


class Goals:
    def __init__(self, scene: Scene, sent: CommandTrack) -> None:
        self._scene, self._sent, self._wishes = scene, sent, Wishes(scene, sent)
        self.goal: Point | None = None
        self._given_up: Point | None = None
        self._idle_reason = "no goal"
        self._nose = scene.footprint.turning_radius - scene.footprint.half_width

    def set(self, goal: Point | None, idle_reason: str = "no goal") -> None:
        if goal is not None and not all(abs(part) <= _MAX_GOAL for part in goal):
            raise DadeeError(f"the goal {list(goal)} is not a finite place")
        goal = None if goal is None else (float(goal[0]), float(goal[1]))
        if goal != self.goal:
            self._given_up = None
        self.goal, self._idle_reason = goal, idle_reason

    def interrupt(self) -> None:
        """The robot has been stopped."""
        self._wishes.recovery.reset()

    def _aim(self, position: complex) -> Aim:
        assert self.goal is not None
        return self._wishes.aim(position, complex(*self.goal))

    def __call__(self, now: float, pose: Pose, known: Knowledge) -> Wish | Halt:
        settings = self._scene.settings
        if self.goal is None:
            if settings.shadow:
                return Wish(self._sent.at(now), "guided")
            return Halt(Status.IDLE, self._idle_reason)
        aim = self._aim(complex(pose[0], pose[1]))
        if aim.remaining > settings.goal_tolerance and self.goal != self._given_up:
            wish = self._wishes(now, pose, aim, known, self._aim)
            near_end = aim.remaining < self._nose + settings.goal_tolerance
            if not (wish.purpose == "recovering" and aim.ends_cramped and near_end):
                return wish
            self._given_up = self.goal  # only the robot's own length keeps it from the end
        short = math.dist(pose[:2], self.goal)
        if short > settings.goal_tolerance + 1e-9:
            return Halt(Status.STOPPED, f"no way to the goal; stopped {short:.2f} m from it")
        self.set(None, "goal reached")
        return Halt(Status.IDLE, self._idle_reason)


class Input:
    """The last command on cmd_vel_in."""

    goal = None

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self.drop("no input yet", -math.inf)

    def drop(self, reason: str, before: float) -> None:
        """Forget the command, and any that is stamped before a time but still on its way."""
        self._held: tuple[float, Wish] | Halt = Halt(Status.IDLE, reason)
        self._earliest = before

    def set(self, stamp: float, command: Command, sideways: float) -> None:
        settings, (v, w) = self._scene.settings, map(float, command)
        # A limit that has been turned far down does not make the usual commands wild.
        bounds = max(settings.max_speed, 1.0), max(settings.max_turn_rate, 1.0)
        if self._earliest - max(settings.input_timeout, 1.0) < stamp < self._earliest:
            return  # an older one still is reported as stale
        if math.isfinite(stamp + sideways) and is_plausible((v, w), bounds):
            dropped = f"linear.y of {sideways:.2g} m/s is dropped: no sideways motion is passed on"
            self._held = stamp, Wish((v, w), "guided", dropped * (abs(sideways) > _NO_SPEED))
        else:
            is_finite = math.isfinite(stamp + v + w + sideways)
            fault = "far beyond the limits" if is_finite else "NaN or infinite"
            self._held = Halt(
                Status.STOPPED, f"invalid input: {v:g} m/s and {w:g} rad/s is {fault}"
            )

    def interrupt(self) -> None:
        pass

    def __call__(self, now: float, pose: Pose, known: Knowledge) -> Wish | Halt:
        if isinstance(self._held, Halt):
            return self._held
        (stamp, wish), settings = self._held, self._scene.settings
        if 0 < settings.input_timeout < abs(now - stamp):
            # A source that falls silent after a zero has only finished.
            status = Status.IDLE if wish.command == ZERO_COMMAND else Status.STOPPED
            halt = Halt(status, untimely("input", now - stamp))
            if stamp > now:  # or it would be carried out when its time comes
                self._held = halt
            return halt
        if stamp > now:
            self._held = now, wish
        return wish
