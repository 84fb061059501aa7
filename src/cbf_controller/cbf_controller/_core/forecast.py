"""Forecasts: each member rolled out through the commands under way, a candidate, and the stop.

A member starts from the measured velocities, as its own response explains them. What its network
adds to the response lasts for a learnt time. The forecast's deviation grows along the path by the
model's drift. The kernel rolls the members out, and measures their paths.
"""

import math
from typing import NamedTuple

import numpy as np

from cbf_controller._core.belief import Belief, assumed_belief, learnt_belief
from cbf_controller._core.body import STOP, Body, Twist, from_body_frame
from cbf_controller._core.space import CELL
from cbf_controller._core.summary import Summary
from cbf_controller._kernel import arithmetic
from dadee_core._base.types import Array, Pose, Velocity
from dadee_core._dynamics.motion import ARM, BRISK, SLOW, STEP, periods_in_step, stopping_distances
from dadee_core._dynamics.prior import STRONGEST, Prior, fixed_response
from dadee_core._dynamics.response import (
    BRAKE,
    COAST,
    CROSS,
    GAIN,
    PULL,
    REVERSE,
    SPEED_UP,
    Response,
)
from dadee_core.errors import ModelError
from dadee_core.model import DynamicsModel
from dadee_core.settings import ControllerSettings

_KEPT_UP = np.linspace(0, 1, 25) ** 2  # shares of a body's length along an arc, closest at first
_LAST = 2**31  # as the number of a sample


class Start(NamedTuple):
    """All that a forecast takes from the past. A step records it, to be worked out again."""

    pose: Pose
    velocities: tuple[float, ...]  # measured over each of the last steps, newest first
    age: float  # s since the newest of them ended
    commands: tuple[float, ...]  # time from now, v and ω of each that may be under way
    features: tuple[float, ...]  # without any, the networks add nothing
    cautious: tuple[float, ...]  # the axes of the cautious member; empty if there is none
    factor: float  # c
    lateness: float  # s by which the stop after a command may come late


class Nearest(NamedTuple):
    """The nearest that any member comes to any point."""

    slack: float  # m, the gap less so many deviations
    gap: float  # m
    deviation: float  # m
    point: int
    sample: int


class Stop(NamedTuple):
    """The members' paths to rest, in the body frame."""

    paths: arithmetic.Paths
    outline: arithmetic.Outline

    def nearest(self, points: Array, level: float, factor: float) -> Nearest | None:
        """The nearest approach, if its slack is under a level."""
        found = Nearest._make(self.paths.nearest(self.outline, points, factor, level, False))
        return found if found.point >= 0 else None

    def breach(self, points: Array, level: float, factor: float) -> Nearest | None:
        """Any approach whose slack is under a level. It is quicker to find than the nearest."""
        found = Nearest._make(self.paths.nearest(self.outline, points, factor, level, True))
        return found if found.point >= 0 else None

    def closing_speeds(self, movers: Array, margin: float) -> list[float]:
        """For each mover, the highest speed towards it of any part of the body that is near it."""
        return self.paths.closing(self.outline, movers, margin)


class Ends(NamedTuple):
    poses: Array  # (members, 3)
    deviations: Velocity  # m, m and rad: forward, lateral and yaw


class Arc(NamedTuple):
    """What becomes of the gap if a command is kept up, by plain geometry."""

    gain: float  # m by its end; −∞ if it touches something on the way
    loss: float  # m, the most that it takes from the gap on the way
    least: float  # m, the gap that is left there


class Forecast:
    """For one step."""

    def __init__(self, of: "Forecaster", start: Start, members: Array, belief: Belief) -> None:
        self.start, self.belief, self.factor = start, belief, start.factor
        self.body, self.summary, self.response = of.body, of.summary, of.response
        self._holds = 1 / of.settings.rate, of.hold + start.lateness
        lifted = np.array((1.0, *start.commands[-2:]))
        networks = np.zeros((len(members), 3))
        if of.corrects and start.features:
            networks[: len(of.response)] = belief.members @ lifted
        drift = of.response.drift**2
        variances = drift[:, [0, 2, 3, 4, 5]]
        variances[:, 0] += drift[:, 1] * (belief.noise @ lifted**2)
        persistence = of.response.persistence.tolist()
        shared = arithmetic.Shared(variances.tolist(), persistence, STEP, ARM, BRISK, SLOW)
        history = arithmetic.History(start.velocities, of.step, start.age, *of.observer)
        self._ensemble = arithmetic.Ensemble(members, networks, start.commands, history, shared)
        self._stops: dict[Twist, Stop | None] = {}
        lately = np.reshape(start.velocities, (-1, 3))[:3].mean(axis=0)  # one alone is noisy
        self.velocity = Twist(*lately.tolist())
        self.pace_now = self.body.pace(self.velocity)

    def _timings(self, command: Twist) -> list[tuple[float, ...]]:
        """It lasts for a period, or for as long as it can; or the one before it comes late."""
        past, late = self.start.commands, self.start.lateness
        holds = (0.0, 0.0) if command == STOP else self._holds
        timings = [(*past, 0.0, *command.pair, hold, 0.0, 0.0) for hold in holds]
        if late and len(past) > 3:
            timings.append((*past[:-3], min(past[-3] + late, 0.0), *timings[0][len(past) - 2 :]))
        return timings

    def stop(self, command: Twist) -> Stop | None:
        """After the command has been held. The model knows of no sideways command."""
        if command not in self._stops:
            spacing = min(self.body.footprint.size) / 2  # so that no post fits between two paths
            paths = self._ensemble.roll_out(self._timings(command), math.inf, spacing)
            is_known = not command.sideways
            self._stops[command] = Stop(paths, self.body.outline) if paths and is_known else None
        return self._stops[command]

    def drop_stops(self) -> None:
        """They are large, and a forecast is kept until it has been scored."""
        self._stops.clear()

    def steady(self, command: Twist) -> Twist:
        """The velocity that a command leads to."""
        speed, turn = self.summary.gains
        return Twist(speed * command.forward, speed * command.sideways, turn * command.turn)

    def pace(self, command: Twist) -> float:
        """The speed of the fastest part of the body, now or under the command."""
        return max(self.pace_now, self.body.pace(self.steady(command)))

    def slack_now(self, points: Array, factor: float) -> float:
        """Of the robot where it is, up to its own size."""
        paths = self._ensemble.roll_out([self.start.commands], 1e-6, math.inf)
        outline = self.body.outline
        return paths.nearest(outline, points, factor, self.body.reach, False)[0] if paths else 0.0

    def kept_up(self, command: Twist, points: Array, margin: float) -> Arc:
        """It is followed until it has gained half of the margin, or for the body's own length."""
        velocity = self.steady(command)
        times = _KEPT_UP * 2 * self.body.reach / max(self.body.pace(velocity), 1e-9)
        gaps = self.body.outline.gaps_along(points, velocity, times, 2 * margin + CELL)
        end = next(
            (at for at, gap in enumerate(gaps) if gap >= gaps[0] + margin / 2), len(gaps) - 1
        )
        least = min(gaps[: end + 1])
        return Arc(
            gaps[end] - gaps[0] if least >= min(gaps[0], 0.0) else -math.inf, gaps[0] - least, least
        )

    def ends(self, paths: arithmetic.Paths | None, pose: Pose) -> Ends:
        """Where the members end, for a start at a pose."""
        if paths is None:
            raise ModelError("the forecast does not end, or holds numbers that are not finite")
        last = paths.samples(_LAST)
        places = from_body_frame(last[:, 0] + 1j * last[:, 1], pose)
        forward, lateral, yaw = np.sqrt(last[:, 4:].max(axis=0)).tolist()
        poses = np.column_stack([places.real, places.imag, last[:, 2] + pose[2]])
        return Ends(poses, (forward, lateral, yaw))

    def replay(self, commands: list[float], until: float) -> Ends:
        """Where other commands lead by a time, in the body frame at the start."""
        return self.ends(self._ensemble.roll_out([commands], until, math.inf), (0.0, 0.0, 0.0))


class Forecaster:
    """A model, ready to forecast. The prior stands in for a response that it does not have."""

    def __init__(self, settings: ControllerSettings, model: DynamicsModel | None) -> None:
        self.settings, self.model, self.body = settings, model, Body(settings)
        period = 1 / settings.rate
        self.step = period * periods_in_step(period)  # s over which a velocity is measured
        # A command holds until the watchdog ends it, or until a stop that was lost is sent again.
        self.hold = period + max(settings.watchdog_delay, period)
        prior = Prior(settings).before_any_model()
        self.prior_member: Array = prior.axes[0]  # the one that stops latest
        self.prior_stop = float(stopping_distances(prior.axes[:1, 0], settings.max_speed)[0, 0])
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
        self.summary = Summary(self.response, settings, self.response.axes)
        self.observer = self.response.trust.tolist(), self.response.carry.tolist()
        self._members = _packed(self.response.axes, self.response.sideways)
        self._reversing = _soonest_to_reverse(self.response)
        self._cautious: tuple[float, ...] = ()
        self._assumed = assumed_belief(settings)

    def belief(self, features: tuple[float, ...]) -> Belief:
        return learnt_belief(self.model, features) if self.model and features else self._assumed

    def __call__(self, start: Start) -> Forecast:
        belief = self.belief(start.features)
        if not np.isfinite(belief.mean).all():
            raise ModelError("the model gives numbers that are not finite")
        self.take_cautious(start.cautious)
        members = self._members
        reverses = any(v * start.velocities[0] < 0 for v in start.commands[1::3])
        if reverses and self.corrects and not self.is_certain:
            members = np.vstack([members, self._reversing])
        return Forecast(self, start, members, belief)

    def take_cautious(self, numbers: tuple[float, ...]) -> None:
        """Add that member. It veers as the model's does, since no side is the cautious one."""
        if numbers == self._cautious:
            return
        response, cautious = self.response, np.reshape(numbers, (-1, *self.prior_member.shape))
        cautious[..., [CROSS, PULL]] = response.axes[0][:, [CROSS, PULL]]
        axes = np.vstack([response.axes, cautious])
        sideways = np.vstack([response.sideways, response.sideways[: len(cautious)]])
        self._cautious, self._members = numbers, _packed(axes, sideways)
        self.summary = Summary(response, self.settings, axes)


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
    """Each row is a `Member` of forecast.h."""
    return np.hstack([axes.reshape(len(axes), -1), sideways])
