"""From a goal to a step's wish."""

import math
from collections.abc import Callable

from cbf_controller._navigation.driving import Wishes
from cbf_controller._navigation.guidance import Aim, Knowledge
from cbf_controller._navigation.route import Route
from cbf_controller._navigation.terrain import Terrain
from cbf_controller._search.wishes import Halt, Wish
from cbf_controller.decision import Status
from dadee_core._base.types import ZERO_COMMAND, Point, Pose
from dadee_core._dynamics.history import CommandTrack
from dadee_core._geometry.planar import wrap_angle
from dadee_core.errors import DadeeError

_MAX_GOAL = 1e7  # m
_SETTLED = 0.1  # rad/s, under which a robot has stopped turning
_TURNING_TIME, _TURNS = 15.0, 5  # s, and half turns at the full rate, allowed for a goal's heading


class Goals:
    def __init__(self, terrain: Terrain, sent: CommandTrack) -> None:
        self._terrain, self._sent, self._wishes = terrain, sent, Wishes(terrain)
        self._planner = None
        if terrain.settings.guidance == "route":
            from cbf_controller._navigation.planner import (
                Planner,  # SciPy, which a filter does without
            )

            self._planner = Planner(terrain)
        self.goal: Point | None = None
        self._heading: float | None = None
        self._stopped_for: complex | None = None  # the end of a route that gave no way further
        self._turning = 0  # periods of turning to the heading so far
        self._idle_reason = "no goal"
        self._nose = terrain.footprint.turning_radius - terrain.footprint.half_width

    @property
    def route(self) -> Route | None:
        return self._planner.route if self._planner else None

    def set(
        self, goal: Point | None, idle_reason: str = "no goal", heading: float | None = None
    ) -> None:
        if goal is not None and not all(abs(part) <= _MAX_GOAL for part in goal):
            raise DadeeError(f"the goal {list(goal)} is not a finite place")
        heading = heading if self._terrain.settings.use_goal_heading else None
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
        settings, planner, position = self._terrain.settings, self._planner, complex(*pose[:2])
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
        settings = self._terrain.settings
        errors = wrap_angle(heading - pose[2]), wrap_angle(heading - known.ahead[2])
        if max(map(abs, errors)) <= settings.heading_tolerance and abs(known.turn_rate) < _SETTLED:
            return None
        self._turning += 1
        if self._turning / settings.rate > _TURNING_TIME + _TURNS * math.pi / known.limits[1]:
            off = f"stopped {abs(errors[0]):.2f} rad from it"
            return Halt(Status.STOPPED, f"no way to turn to the goal's heading; {off}")
        return Wish((0.0, self._wishes.guidance.turn(errors[1], known)), "guided")

    def __call__(self, now: float, pose: Pose, know: Callable[[], Knowledge]) -> Wish | Halt:
        settings = self._terrain.settings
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
