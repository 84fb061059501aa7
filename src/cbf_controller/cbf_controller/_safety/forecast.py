"""Forecasts: each member rolled out through the commands under way, a candidate, and the stop.

A member starts from the measured velocities, as its own response explains them. What its network
adds to the response lasts for a learnt time. The forecast's deviation grows along the path by the
model's drift. _kernel/forecast.c rolls the members out, and clearance.c measures their paths.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cbf_controller._core.trust import cautious_member
from cbf_controller._kernel import arithmetic
from cbf_controller._safety.belief import Belief, NetworkEvaluator, assumed_belief
from cbf_controller._safety.socp import SolverError
from cbf_controller._safety.summary import Summary
from cbf_controller._sensing.scene import Scene
from dadee_core._base.types import Array, Command, Pose, Velocity
from dadee_core._dynamics.motion import ARM, BRISK, SLOW, STEP
from dadee_core._dynamics.prior import STRONGEST, Prior, fixed_response
from dadee_core._dynamics.response import (
    BRAKE,
    COAST,
    GAIN,
    REVERSE,
    SPEED_UP,
    Response,
)
from dadee_core.model import DynamicsModel

_STATE_SIZE, _TERMS, _CORNERS = 7, 5, 4  # as in stop.h
_OF_INTEREST = 0.25  # m beyond the margin within which an approach is measured

_Ensemble = tuple[Array, Array, Array, tuple[float, ...]]  # members, states, commands, constants


class Start(NamedTuple):
    """All that a forecast takes from the past. A step records it, to be worked out again."""

    time: float
    pose: Pose
    velocities: tuple[float, ...]  # measured over each of the last steps, newest first
    age: float  # s since the newest of them ended
    commands: tuple[float, ...]  # time from now, v and ω of each that may be under way
    features: tuple[float, ...]
    seen_brakes: tuple[float, ...]  # for the cautious member; empty if there is none


class Timing(NamedTuple):
    """How the commands reach the base."""

    periods: float = 1.0  # for which the candidate is held
    lateness: float = 0.0  # s by which it, or any one command under way, may come late


ON_TIME = Timing()


class Nearest(NamedTuple):
    """The nearest that any member comes to any obstacle."""

    slack: float  # m, the gap less so many deviations
    gap: float  # m
    deviation: float  # m
    obstacle: int  # −1 if nothing is near
    disc: int
    stage: int


class Ends(NamedTuple):
    poses: list[float]  # x, y and yaw of each member
    deviations: Velocity  # m, m and rad: forward, lateral and yaw
    velocity: Velocity  # over the first period, as the mean of the members
    spread: Velocity  # the standard deviation of that among them


class Forecast:
    """For one step."""

    def __init__(self, of: "Forecaster", start: Start, members: Array, belief: Belief) -> None:
        self.start, self.belief, self.summary = start, belief, of.summary
        self.own_members, self._scene = len(of.response), of.scene
        self._states = np.empty(len(members) * _STATE_SIZE + 3 * _TERMS)
        commands = np.array(start.commands)
        history = np.array(start.velocities), of.scene.step, start.age, *of.observer
        model = of.response.drift, belief, of.corrects
        arithmetic.start(members, commands, *history, *model, self._states)
        self._ensemble = members, self._states, commands, of.constants
        self._surroundings = of.scene.surroundings(start.pose)
        self._timed = {ON_TIME: self._ensemble}
        self._enough = of.scene.kept + _OF_INTEREST
        self._nearest: dict[tuple[Command, float, Timing], Nearest] = {}
        self._breaches: dict[tuple[float, Command, float, Timing], Nearest | None] = {}

    def _with(self, timing: Timing) -> _Ensemble:
        if timing not in self._timed:
            members, states, commands, constants = self._ensemble
            times = timing.periods * constants[3], timing.lateness
            constants = *constants[:3], *times, *constants[5:]
            self._timed[timing] = members, states, commands, constants
        return self._timed[timing]

    def _search(
        self, ensemble: _Ensemble, command: Command, factor: float, level: float, first: bool
    ) -> Nearest:
        values = arithmetic.nearest(self._surroundings, ensemble, command, factor, level, first)
        if math.isnan(values[0]):
            raise SolverError("the forecast holds numbers that are not finite")
        return Nearest._make(values)

    def nearest(self, command: Command, factor: float, timing: Timing = ON_TIME) -> Nearest:
        """For a period of a command, or several, and then the stop."""
        if (key := (command, factor, timing)) not in self._nearest:
            ensemble = self._with(timing)
            self._nearest[key] = self._search(ensemble, command, factor, self._enough, False)
        return self._nearest[key]

    def breach(
        self, level: float, command: Command, factor: float, timing: Timing = ON_TIME
    ) -> Nearest | None:
        """An approach whose slack is under a level. It is quicker to find than the nearest."""
        if (key := (level, command, factor, timing)) not in self._breaches:
            found = self._nearest.get(key[1:]) or self._search(
                self._with(timing), command, factor, level, True
            )
            self._breaches[key] = found if found.slack < level else None
        return self._breaches[key]

    def keeps_from_here(
        self, level: float, command: Command, factor: float, timing: Timing = ON_TIME
    ) -> bool:
        """Whether there is no breach, with only those deviations that the motion itself brings."""
        members, states, commands, constants = self._with(timing)
        states = states.copy()
        states[-3 * _TERMS :: _TERMS] = 0
        ensemble = members, states, commands, constants
        return self._search(ensemble, command, factor, level, True).slack >= level

    def cones(
        self, command: Command, nudges: Command, factor: float, timing: Timing
    ) -> tuple[Array, Array]:
        """Gaps (k, 3) and their spreads (k, 5, 3), linearised at a command, to be applied to ū."""
        most = len(self._ensemble[0]) * (_CORNERS + len(self._scene.discs) + 1)
        mean, spread = np.empty((most, 3)), np.empty((most, _TERMS, 3))
        given = self._surroundings, self._with(timing), command, nudges, factor, self._enough
        count = arithmetic.stop_cones(*given, mean, spread)
        return mean[:count], spread[:count]

    def stop(self, command: Command) -> Ends:
        """Where each member comes to rest."""
        own, pose = self.own_members, self.start.pose
        return Ends._make(arithmetic.ends(self._ensemble, own, pose, command, math.inf))

    def replay(self, commands: list[float], until: float) -> Ends:
        """Where other commands lead by a time, in the body frame at the start."""
        members, states, _, constants = self._ensemble
        ensemble = members, states, np.array(commands), constants
        own, origin = self.own_members, (0.0, 0.0, 0.0)
        return Ends._make(arithmetic.ends(ensemble, own, origin, (0.0, 0.0), until))

    def arcs(self, arcs: Array, low: float, high: float = math.inf) -> list[Velocity]:
        """Plain geometry, with no model: see `arithmetic.follow_arcs`."""
        return arithmetic.follow_arcs(self._surroundings, arcs, low, high)

    @cached_property
    def gap(self) -> float:
        """Of the robot as it stands. It is exact up to a turning radius beyond the margin."""
        return self.arcs(np.zeros((1, 3)), self._scene.kept)[0][1]

    @property
    def deviation_at_rest(self) -> float:
        """Of a gap, at the most."""
        forward, lateral, yaw = self._states[-3 * _TERMS :: _TERMS].tolist()
        return math.sqrt(max(forward, lateral) + yaw * self._scene.footprint.turning_radius**2)


class Forecaster:
    """A model, ready to forecast. The prior stands in for a response that it does not have."""

    def __init__(self, scene: Scene, model: DynamicsModel | None) -> None:
        settings, self.scene, self.model = scene.settings, scene, model
        prior = Prior(settings).before_any_model()
        self.prior_member: Array = prior.axes[0]  # the one that stops latest
        if settings.dynamics == "unicycle":
            prior = fixed_response(settings)
        elif settings.prior == "none" and not model:  # it may even be wired the wrong way round
            prior.axes[-1, :, GAIN::REVERSE] *= -1
        self.response: Response = model.response if model and model.response else prior
        # Whether the response is a learnt one, which the networks correct.
        self.corrects = self.response is not prior
        self.is_certain = not self.response.drift.any() or bool(
            model and model.members.count == 1 and not model.variance
        )
        self.summary = Summary(self.response, scene)
        self.observer = tuple(self.response.trust.tolist()), tuple(self.response.carry.tolist())
        persistence = self.response.persistence.tolist()
        self.constants = (*persistence, 1 / settings.rate, 0.0, STEP, ARM, BRISK, SLOW)
        self._own = self._members = _packed(self.response.axes, self.response.sideways)
        self._reversing = _soonest_to_reverse(self.response)
        self._seen: tuple[float, ...] = ()
        self._networks = NetworkEvaluator(model) if model else None
        self._assumed = assumed_belief(settings)

    def belief(self, features: tuple[float, ...]) -> Belief:
        return self._networks(features) if self._networks else self._assumed

    def __call__(self, start: Start) -> Forecast:
        belief = self.belief(start.features)
        if self._networks and not np.isfinite(belief.mean).all():
            raise SolverError("the model gives numbers that are not finite")
        self.take_evidence(start.seen_brakes)
        members = self._members
        reverses = any(v * start.velocities[0] < 0 for v in start.commands[1::3])
        if reverses and self.corrects and not self.is_certain:
            members = np.vstack([members, self._reversing])
        return Forecast(self, start, members, belief)

    def take_evidence(self, seen_brakes: tuple[float, ...]) -> None:
        """Add the cautious member that these brakes call for."""
        if seen_brakes == self._seen:
            return
        response, cautious = self.response, None
        self._seen, self._members = seen_brakes, self._own
        if seen_brakes:
            members = response.axes[0], self.prior_member
            cautious = cautious_member(*members, seen_brakes, self.scene.limits)
            self._members = np.vstack([self._own, _packed(cautious[None], response.sideways[:1])])
        self.summary = Summary(response, self.scene, cautious)


def _soonest_to_reverse(response: Response) -> Array:
    """One more member for while the commands oppose the motion.

    Weak brakes are then not the cautious guess: the robot that brakes hardest is the furthest on
    its way back when it is told to stop. A fit to late stops says little of that, so this member
    brakes as hard as the prior allows.
    """
    axes, member = response.axes, response.axes[:1].copy()
    for way in (0, REVERSE):
        learnt = axes[:, 0, [SPEED_UP + way, BRAKE + way, COAST + way]].max()
        member[0, 0, BRAKE + way] = max(learnt, STRONGEST[0])
    return _packed(member, response.sideways[:1])


def _packed(axes: Array, sideways: Array) -> Array:
    """Each row is a `Member` of stop.h."""
    return np.hstack([axes.reshape(len(axes), -1), sideways])
