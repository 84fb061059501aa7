"""The one safety rule.

    A command is sent only if the robot, doing it until the watchdog would end it and then told to
    stop, is forecast to come to rest with the margin to spare, at the confidence asked for.
    Otherwise the nearest command for which that holds is sent. If there is none, it is the stop.

"At the confidence" means that every member of the ensemble, all along its path, keeps

    gap − c · deviation ≥ margin

A mover's gap is to the disc that is forecast to hold it, at each time until the robot is at rest.
The stop is what the last period checked. creep.py holds the rule's one exception. Docking sets the
rule aside, and only when it is asked for.
"""

import math
from collections.abc import Iterator
from enum import Enum, auto
from functools import partial
from typing import NamedTuple

import numpy as np

from cbf_controller._safety.blind import Sight
from cbf_controller._safety.calibration import RareBound
from cbf_controller._safety.car import drivable, on_arc
from cbf_controller._safety.creep import Creep
from cbf_controller._safety.docking import crawl
from cbf_controller._safety.forecast import ON_TIME, Forecast, Nearest, Timing
from cbf_controller._safety.rule_input import RuleInput, sight_numbers
from cbf_controller._safety.socp import Problem
from cbf_controller._safety.solvers import make_solver
from cbf_controller._sensing.scene import Scene
from cbf_controller._sensing.sight import Blindness
from cbf_controller._wishes.escape import ways_out
from dadee_core._base.types import ZERO_COMMAND, Command, Velocity

# A robot that brakes at the last moment has no command left once its next measurement is a little
# worse. So commands keep this many more deviations, or at least are no worse than stopping now.
HEADROOM = 2.0
_HALVINGS = 3  # of the way between a command that passes and one that does not
_NUDGE = 0.05  # of the bounds: the step over which a cone's slopes are taken
_LEAST_LEFT = 0.25  # of a way out: if blind sides leave less, it leads nowhere
_ROUNDING = 1e-4  # m
_STILL = 0.005  # m by which a robot that counts as standing may yet come nearer


class Proposal(NamedTuple):
    """What the wish and the assistance have made."""

    command: Command
    turns: tuple[float, float]  # the least and the most turn rate that may be sent in its place
    help: str = ""  # what the assistance did, in words

    @classmethod
    def of(cls, command: Command) -> "Proposal":
        """One whose turn may only be lessened."""
        return cls(command, (min(command[1], 0.0), max(command[1], 0.0)))


class Outcome(Enum):
    PASSED = auto()  # the proposal is sent
    UNSEEN = auto()  # it is sent but for what leads out of the lidar's sight
    CHANGED = auto()  # the nearest command that passes
    CREEP = auto()  # the exception
    NONE = auto()  # no command passes, so the robot is told to stop
    DOCKING = auto()  # a crawl, which may touch


class Verdict(NamedTuple):
    command: Command
    outcome: Outcome
    nearest: Nearest  # for the command that is sent
    obstacle: int = -1  # the one that the proposal would come too near
    unseen: str = ""


class Rule:
    """`lateness` is the s by which the headroom lets a command come late; see trust.py."""

    def __init__(self, scene: Scene, lateness: RareBound) -> None:
        self._scene, self._creep, self._lateness = scene, Creep(scene), lateness
        # A command holds until the watchdog ends it, or until a stop that was lost is sent again.
        self._watched = Timing(1 + max(scene.settings.watchdog_delay * scene.settings.rate, 1))
        self.solve = make_solver(scene.settings.solver)
        self.given: RuleInput | None = None  # at the last call

    def _timings(self, command: Command) -> tuple[Timing, ...]:
        """For the headroom: the stop after the command comes late, or an earlier command does.

        Neither implies the other, since a turn that is held longer takes another path.
        """
        lateness = self._lateness.value
        late = Timing(1, lateness)
        held = Timing(self._watched.periods + lateness * self._scene.settings.rate)
        return (late,) if command == ZERO_COMMAND else (held, late)

    def _note_input(self, blind: Blindness, answers: list[bool]) -> None:
        scene, obstacles = self._scene, self._scene.distance
        double = obstacles.double.pose((0.0, 0.0, 0.0)) if obstacles.double else ()
        sight = sight_numbers(blind) if blind.anywhere else ()
        state = *self._creep.state, scene.met_at, self._lateness.value
        points = obstacles.packed[-1].view(float)
        self.given = RuleInput(points, double, scene.limits, sight, answers, state)

    def restore(self, given: RuleInput) -> None:
        """Be as it was before the call that was given this."""
        *state, self._scene.met_at, self._lateness.value = map(float, given.rule_state)
        self._creep.state = tuple(state)
        self._scene.distance.restore(np.array(given.points, float).view(complex), given.double)

    def _with_headroom(self, forecast: Forecast, command: Command, factor: float) -> Nearest:
        return forecast.nearest(command, factor + HEADROOM, self._timings(command)[0])

    def _lacks_headroom(
        self, forecast: Forecast, command: Command, factor: float, level: float
    ) -> Nearest | None:
        for timing in self._timings(command):
            if breach := forecast.breach(level, command, factor + HEADROOM, timing):
                return breach
        return None

    def passes(self, forecast: Forecast, command: Command, factor: float) -> bool:
        """With the headroom; or without it, if that is no worse than stopping now."""
        kept = self._scene.kept
        if not self._lacks_headroom(forecast, command, factor, kept):
            return True
        if command != ZERO_COMMAND:
            stopping = self._with_headroom(forecast, ZERO_COMMAND, factor)
            # Once a path leads into an obstacle, its slack does not say which is worse.
            level = stopping.slack - _ROUNDING if stopping.gap > 0 else 0.0
            if stopping.slack >= kept or self._lacks_headroom(forecast, command, factor, level):
                return False
        timings = (ON_TIME,) if command == ZERO_COMMAND else (ON_TIME, self._watched)
        return not any(forecast.breach(kept, command, factor, timing) for timing in timings)

    def _overruns(self, forecast: Forecast, factor: float) -> Nearest | None:
        """Where the stop itself fails the rule, unless the robot stands there already."""
        breach = forecast.breach(self._scene.kept, ZERO_COMMAND, factor)
        comes_nearer = breach and forecast.breach(forecast.gap - _STILL, ZERO_COMMAND, 0.0)
        return breach if comes_nearer else None

    def __call__(
        self,
        forecast: Forecast,
        proposal: Proposal,
        factor: float,
        velocity: Velocity,
        blind: Blindness,
    ) -> Verdict:
        scene, wide = self._scene, factor + HEADROOM
        sight = Sight(scene, forecast, blind)
        self._note_input(blind, sight.answers)
        wish, unseen = sight(proposal.command)
        if radius := scene.settings.min_turning_radius:
            wish = drivable(radius, on_arc(proposal.command, wish))
        if unseen and self._creep.is_held(forecast, velocity, wish, proposal.command):
            in_sight = self._ways_out(forecast, sight, proposal.command)
            other = next((way for way in in_sight if self.passes(forecast, way, factor)), wish)
            wish = other if self._creep.outruns(other, wish) else wish
        if wish == ZERO_COMMAND and (breach := self._overruns(forecast, factor)):
            nearest = self._with_headroom(forecast, wish, factor)
            return Verdict(wish, Outcome.NONE, nearest, breach.obstacle)
        if wish == ZERO_COMMAND or self.passes(forecast, wish, factor):
            if wish != ZERO_COMMAND:
                self._creep.note_free(forecast)
            outcome = Outcome.UNSEEN if unseen else Outcome.PASSED
            return Verdict(
                wish, outcome, self._with_headroom(forecast, wish, factor), unseen=unseen
            )
        command = self._nearest(forecast, proposal._replace(command=wish), factor, sight)
        outcome = Outcome.NONE if command is None else Outcome.CHANGED
        command = command or ZERO_COMMAND
        breach = self._lacks_headroom(forecast, wish, factor, scene.kept)
        blocker = breach.obstacle if breach else -1
        is_held = self._creep.is_held(forecast, velocity, command, wish)
        # A robot that is wedged would be no freer for waiting until people have gone.
        if scene.mover(blocker) and not (is_held and self._creep.is_needed(forecast, wide)):
            scene.met_at = forecast.start.time
        if is_held:
            waits = scene.has_company(forecast.start.time)
            ways = [] if waits else list(self._ways_out(forecast, sight, proposal.command))
            if way := self._creep.first_allowed(forecast, ways, factor, wide):
                command, outcome = way, Outcome.CREEP
                if scene.mover(blocker):  # that is not what it creeps from
                    blocker = self._with_headroom(forecast, ZERO_COMMAND, factor).obstacle
            elif not forecast.breach(forecast.gap - _STILL, command, 0.0):
                outcome = Outcome.CHANGED  # standing before an obstacle is no failure
        return Verdict(command, outcome, self._with_headroom(forecast, command, factor), blocker)

    def _sendable(self, forecast: Forecast, sight: Sight, command: Command) -> Command:
        """What is left of it within the sensors' sight, as the base would drive it."""
        seen = sight(command)[0]
        if not (radius := self._scene.settings.min_turning_radius):
            return forecast.summary.effective(seen)
        seen = drivable(radius, on_arc(command, seen))
        return seen if forecast.summary.effective(seen)[0] else ZERO_COMMAND

    def _ways_out(self, forecast: Forecast, sight: Sight, proposed: Command) -> Iterator[Command]:
        """They follow the whole proposal: what a blind side leaves of it may have lost its gear."""
        for way in ways_out(self._scene, forecast.summary, proposed):
            seen = self._sendable(forecast, sight, way)
            if all(
                abs(left) >= _LEAST_LEFT * abs(part) for left, part in zip(seen, way, strict=True)
            ):
                yield seen

    def while_docking(self, forecast: Forecast, proposal: Proposal, factor: float) -> Verdict:
        self._note_input(Blindness(), [])
        command = crawl(self._scene, forecast.summary, proposal.command)
        return Verdict(command, Outcome.DOCKING, self._with_headroom(forecast, command, factor))

    def _nearest(
        self, forecast: Forecast, proposal: Proposal, factor: float, sight: Sight
    ) -> Command | None:
        """Solve the cones, and check the result by one more forecast.

        The cones are linearised where the wish, slowed on its own arc, just passes. Beyond that a
        path may lead through an obstacle, and its gap would say nothing. A car is only slowed.
        """
        radius = self._scene.settings.min_turning_radius
        sendable = partial(self._sendable, forecast, sight)

        def furthest(safe: Command, unsafe: Command, halvings: int = _HALVINGS) -> Command:
            best = safe
            for _ in range(halvings):
                middle = (safe[0] + unsafe[0]) / 2, (safe[1] + unsafe[1]) / 2
                if self.passes(forecast, command := sendable(middle), factor):
                    safe, best = middle, command
                else:
                    unsafe = middle
            return best

        wish, can_stop = proposal.command, self.passes(forecast, ZERO_COMMAND, factor)
        if radius:
            return furthest(ZERO_COMMAND, wish, 2 * _HALVINGS) if can_stop else None
        slowed = furthest(ZERO_COMMAND, wish) if can_stop else ZERO_COMMAND
        if can_stop and slowed == ZERO_COMMAND and len(self._scene.movers):  # a crawl may pass
            slowed = furthest(slowed, (wish[0] / 2**_HALVINGS, wish[1] / 2**_HALVINGS))
        solved = sendable(self.solve(self._problem(forecast, proposal, slowed, factor)))
        if not can_stop:
            return solved if self.passes(forecast, solved, factor) else None
        if not self.passes(forecast, solved, factor):
            solved = furthest(slowed, solved)
        (speed, turn), (v, w) = self._scene.limits, wish
        return min(solved, slowed, key=lambda u: math.hypot((u[0] - v) / speed, (u[1] - w) / turn))

    def _problem(
        self, forecast: Forecast, proposal: Proposal, at: Command, factor: float
    ) -> Problem:
        scene, wide, (v, w) = self._scene, factor + HEADROOM, proposal.command
        speed, turn = scene.limits
        nudges = math.copysign(_NUDGE * speed, v), math.copysign(_NUDGE * turn, w - at[1] or w)
        mean, spread = forecast.cones(at, nudges, wide, self._timings(proposal.command)[0])
        level = scene.kept
        if self.passes(forecast, ZERO_COMMAND, factor):
            level = min(level, self._with_headroom(forecast, ZERO_COMMAND, factor).slack)
        mean[:, 0] -= level
        lower, upper = (min(v, 0.0), proposal.turns[0]), (max(v, 0.0), proposal.turns[1])
        return Problem((v, w), scene.limits, lower, upper, mean, spread, wide)
