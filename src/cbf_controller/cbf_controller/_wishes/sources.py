"""Where a step's wish comes from: a goal, or someone else's commands."""

import math
from collections.abc import Callable
from typing import NamedTuple

from cbf_controller._routes.route import Route
from cbf_controller._sensing.lookout import Lookout
from cbf_controller._sensing.scene import Scene
from cbf_controller._sensing.sensors import untimely
from cbf_controller._wishes.driving import Wish, Wishes
from cbf_controller._wishes.guidance import Aim, Knowledge
from cbf_controller.decision import Status
from dadee_core._base.types import ZERO_COMMAND, Command, Point, Pose
from dadee_core._dynamics.history import CommandTrack, is_plausible
from dadee_core._geometry.planar import wrap_angle
from dadee_core.errors import DadeeError

_MAX_GOAL = 1e7  # m
_NO_SPEED = 1e-3  # m/s
_SETTLED = 0.1  # rad/s, under which a robot has stopped turning
_TURNING_TIME, _TURNS = 15.0, 5  # s, and half turns at the full rate, allowed for a goal's heading


class Halt(NamedTuple):
    """No command is available: there is no goal, or the input has failed."""

    status: Status
    reason: str


class Goals:
    def __init__(self, scene: Scene, sent: CommandTrack, lookout: Lookout) -> None:
        self._scene, self._sent, self._wishes = scene, sent, Wishes(scene)
        self._planner = None
        if scene.settings.guidance == "route":
            from cbf_controller._routes.planner import Planner  # SciPy, which a filter does without

            self._planner = Planner(scene, lookout)
        self.goal: Point | None = None
        self._heading: float | None = None
        self._stopped_for: complex | None = None  # the end of a route that gave no way further
        self._turning = 0  # periods of turning to the heading so far
        self._idle_reason = "no goal"
        self._nose = scene.footprint.turning_radius - scene.footprint.half_width

    @property
    def route(self) -> Route | None:
        return self._planner.route if self._planner else None

    def set(
        self, goal: Point | None, idle_reason: str = "no goal", heading: float | None = None
    ) -> None:
        if goal is not None and not all(abs(part) <= _MAX_GOAL for part in goal):
            raise DadeeError(f"the goal {list(goal)} is not a finite place")
        heading = heading if self._scene.settings.use_goal_heading else None
        if heading is not None and not math.isfinite(heading):
            raise DadeeError("the goal's heading is not finite, or its quaternion is zero")
        goal = None if goal is None else (float(goal[0]), float(goal[1]))
        if (goal, heading) != (self.goal, self._heading):
            self._stopped_for, self._turning = None, 0
            if self._planner:
                self._planner.set_goal(complex(*goal) if goal else None)
        self.goal, self._heading, self._idle_reason = goal, heading, idle_reason

    def interrupt(self) -> None:
        """The robot has been stopped."""
        self._wishes.recovery.reset()

    def _aim(self, position: complex) -> Aim:
        assert self.goal is not None
        return self._wishes.aim(position, complex(*self.goal))

    def _drive(self, now: float, pose: Pose, known: Knowledge) -> Wish | None:
        """None at the end of the way. The robot goes on from there if a better one opens."""
        settings, planner, position = self._scene.settings, self._planner, complex(*pose[:2])
        if not planner:
            return self._wishes(now, pose, self._aim(position), known, self._aim)
        if planner.has_given_up:
            return None
        planner.update(now, pose, known.speed)
        self._wishes.route = route = planner.route
        if not route:
            self.interrupt()
            return Wish(ZERO_COMMAND, "guided")
        if self._stopped_for is not None and not planner.leads_further(
            route.end, self._stopped_for
        ):
            return None
        self._stopped_for, aim = route.end, self._aim(position)
        if aim.remaining <= settings.goal_tolerance:
            return None
        wish = self._wishes(now, pose, aim, known, self._aim)
        near_end = aim.remaining < self._nose + settings.goal_tolerance
        if wish.purpose == "recovering" and aim.ends_cramped and near_end:
            return None  # only the robot's own length keeps it from the end
        self._stopped_for = None
        if known.gains is not None and not settings.shadow:
            planner.note_period(now, position, known.limits[0])
        return wish

    def _face(self, heading: float, pose: Pose, known: Knowledge) -> Wish | Halt | None:
        """None once the robot faces that way, and is forecast to go on doing so."""
        settings = self._scene.settings
        errors = wrap_angle(heading - pose[2]), wrap_angle(heading - known.ahead[2])
        if max(map(abs, errors)) <= settings.heading_tolerance and abs(known.turn_rate) < _SETTLED:
            return None
        self._turning += 1
        if self._turning / settings.rate > _TURNING_TIME + _TURNS * math.pi / known.limits[1]:
            off = f"stopped {abs(errors[0]):.2f} rad from it"
            return Halt(Status.STOPPED, f"no way to turn to the goal's heading; {off}")
        return Wish((0.0, self._wishes.guidance.turn(errors[1], known)), "guided")

    def __call__(self, now: float, pose: Pose, know: Callable[[], Knowledge]) -> Wish | Halt:
        settings = self._scene.settings
        if self.goal is None:
            if settings.shadow:
                return Wish(self._sent.at(now), "guided")
            return Halt(Status.IDLE, self._idle_reason)
        known, short = know(), math.dist(pose[:2], self.goal)
        # Once it is there it only turns, even if it skids off the spot as it does.
        if short > settings.goal_tolerance and not self._turning:
            if wish := self._drive(now, pose, known):
                return wish
            return Halt(Status.STOPPED, f"no way to the goal; stopped {short:.2f} m from it")
        if self._heading is not None and (turn := self._face(self._heading, pose, known)):
            return turn
        self.set(None, "goal reached")
        return Halt(Status.IDLE, self._idle_reason)


class Input:
    """The last command on cmd_vel_in."""

    goal = route = None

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

    def __call__(self, now: float, pose: Pose, know: Callable[[], Knowledge]) -> Wish | Halt:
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
