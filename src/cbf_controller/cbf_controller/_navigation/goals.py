"""From a goal to a step's wish."""

import math

import numpy as np

from cbf_controller._core.body import in_body_frame
from cbf_controller._core.forecast import Forecast
from cbf_controller._core.rule import Surroundings
from cbf_controller._navigation.exploring import Explorer
from cbf_controller._navigation.guidance import Guidance
from cbf_controller._navigation.knowledge import Knowledge
from cbf_controller._navigation.lyapunov import lyapunov_wish
from cbf_controller._navigation.planner import Planner
from cbf_controller._navigation.recovery import Recovery
from cbf_controller._navigation.route import Route
from cbf_controller._navigation.terrain import Terrain
from cbf_controller._search.wishes import Halt, Wish
from cbf_controller.decision import Status
from dadee_core._base.types import ZERO_COMMAND, Point, Pose
from dadee_core._dynamics.history import CommandTrack
from dadee_core._geometry.planar import clip, wrap_angle
from dadee_core.errors import DadeeError

_MAX_GOAL = 1e7  # m
_DITHER = 0.3  # of the bounds: the most by which exploring changes a wish along a route
_SETTLED = 0.1  # rad/s, under which a robot has stopped turning
_TURNING_TIME, _TURNS = 15.0, 5  # s, and half turns at the full rate, allowed for a goal's heading


class Goals:
    def __init__(self, terrain: Terrain, sent: CommandTrack) -> None:
        self._terrain, self._sent, self._guidance = terrain, sent, Guidance(terrain)
        self._explorer, self.recovery = Explorer(terrain.settings), Recovery()
        self._planner = Planner(terrain) if terrain.settings.guidance == "route" else None
        self.goal: Point | None = None
        self._heading: float | None = None
        self._turning = 0  # periods of turning to the heading so far
        self._idle_reason = "no goal"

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
            self._turning = 0
            if self._planner:
                self._planner.set_goal(complex(*goal) if goal else None)
        self.goal, self._heading, self._idle_reason = goal, heading, idle_reason

    def _drive(
        self, now: float, known: Knowledge, forecast: Forecast, around: Surroundings
    ) -> Wish | None:
        """None at the end of the way. The robot goes on from there if a better one opens."""
        terrain, planner, pose = self._terrain, self._planner, forecast.start.pose
        settings = terrain.settings
        if known.gains is None:
            return Wish(self._explorer.probe(known.bounds), "exploring")
        carrot, remaining = complex(*self.goal or ()), math.inf
        if not planner:
            weight, nose = settings.lyapunov_weight, 2 * settings.lookahead
            command = lyapunov_wish(pose, carrot, known.gains, weight, nose)
            explored = self._explorer.disturbed(ZERO_COMMAND, 1.0, known.bounds)
        elif not (route := planner.update(now, pose, known.speed)):
            self.recovery.reset()
            return None if planner.has_given_up else Wish(ZERO_COMMAND, "guided")
        else:
            carrot, remaining, room, *_ = self._guidance.aim(route, complex(*pose[:2]))
            if planner.is_at_end(remaining <= settings.goal_tolerance):
                return None
            if not settings.shadow:
                planner.note_period(now, complex(*pose[:2]), known.bounds[0])
            # The pace is kept: the wish is only disturbed, and less so where there is little room.
            command = self._guidance.wish(route, remaining, known)
            share = _DITHER * clip(room / terrain.footprint.turning_radius - 1, 0, 1)
            explored = self._explorer.disturbed(command, share, known.bounds)
        if terrain.has_company(now) or not settings.recovery:  # a crowd is no wedge
            self.recovery.wait()
        ahead = complex(in_body_frame(np.array(carrot), pose))
        if not (arc := self.recovery.wish(now, forecast, around, known.bounds, ahead)):
            return Wish(explored, "exploring") if explored else Wish(command, "guided")
        if planner and planner.is_at_end(planner.is_nosed_in(remaining)):
            return None
        return Wish(arc, "recovering")

    def _face(self, heading: float, pose: Pose, known: Knowledge) -> Wish | Halt | None:
        """None once the robot faces that way, and is forecast to go on doing so."""
        settings = self._terrain.settings
        errors = wrap_angle(heading - pose[2]), wrap_angle(heading - known.ahead[2])
        if max(map(abs, errors)) <= settings.heading_tolerance and abs(known.turn_rate) < _SETTLED:
            return None
        self._turning += 1
        if self._turning / settings.rate > _TURNING_TIME + _TURNS * math.pi / known.bounds[1]:
            off = f"stopped {abs(errors[0]):.2f} rad from it"
            return Halt(Status.STOPPED, f"no way to turn to the goal's heading; {off}")
        return Wish((0.0, self._guidance.turn(errors[1], known)), "guided")

    def __call__(
        self, now: float, known: Knowledge, forecast: Forecast, around: Surroundings
    ) -> Wish | Halt:
        settings, pose = self._terrain.settings, forecast.start.pose
        if self.goal is None:
            if settings.shadow:
                return Wish(self._sent.at(now), "guided")
            return Halt(Status.IDLE, self._idle_reason)
        short = math.dist(pose[:2], self.goal)
        # Once it is there it only turns, even if it skids off the spot as it does.
        if short > settings.goal_tolerance and not self._turning:
            if wish := self._drive(now, known, forecast, around):
                return wish
            return Halt(Status.STOPPED, f"no way to the goal; stopped {short:.2f} m from it")
        if self._heading is not None and (turn := self._face(self._heading, pose, known)):
            return turn
        self.set(None, "goal reached")
        return Halt(Status.IDLE, self._idle_reason)
