"""The control law: odometry, a goal and a model in; a safe command and its reason out."""

import math
from typing import Any

import numpy as np

from cbf_controller._chance import prior_belief
from cbf_controller._filter import Filtered, SafetyFilter, Situation
from cbf_controller._guidance import Aim, Guidance
from cbf_controller._misses import MissCounter
from cbf_controller._recovery import Recovery, manoeuvring_margin
from cbf_controller._scene import Scene
from cbf_controller._socp import SolverError
from cbf_controller.decision import Decision, Status
from dadee_core._history import CommandTrack, PoseTrack
from dadee_core._planar import advance
from dadee_core._types import Command, Point, Pose
from dadee_core.errors import DadeeError, ModelError
from dadee_core.model import DynamicsModel, _Belief
from dadee_core.settings import ControllerSettings
from dadee_core.world import World

# With no prior, no command is known to lead anywhere, so the robot first rocks on the spot. Each
# part of the command takes both signs, unrelated to the other, so that their effects can be told
# apart; and the whole adds up to no motion.
_PROBES = ((1, 1), (-1, 1), (-1, -1), (1, -1), (1, -1), (-1, -1), (-1, 1), (1, 1))
_PROBE_TIME = 0.4  # s for each
_MAX_GOAL = 1e7  # m


class Controller:
    """Call `observe` with every pose and `step` once a period, all on one clock in seconds."""

    def __init__(self, settings: ControllerSettings, world: World) -> None:
        self._settings = settings
        self._period = 1 / settings.rate
        scene = Scene(settings, world)
        footprint = scene.footprint
        self._filter, self._guidance = SafetyFilter(scene), Guidance(scene)
        self._recovery = Recovery(scene)
        self._poses = PoseTrack(
            settings.odometry_timeout, settings.max_speed, settings.max_turn_rate
        )
        self._commands = CommandTrack(settings.command_timeout)
        self._misses = MissCounter(self._period)
        self._random = np.random.default_rng([settings.seed, 2])
        self._prior = prior_belief(settings.prior)
        self._model: DynamicsModel | None = None
        self._goal: Point | None = None
        self._given_up: Point | None = None
        self._overlap = 2 * footprint.overhang  # deeper than the discs alone can explain
        self._nose = footprint.turning_radius - footprint.half_width
        self._idle_reason = "no goal"
        self._odometry_fault = ""
        self._probes = 0

    def observe(self, stamp: float, pose: Pose) -> None:
        if fault := self._poses.add(stamp, pose):
            self._odometry_fault = fault
            self._misses.forget()
        self._misses.settle(self._poses)

    def set_goal(self, goal: Point | None) -> None:
        """Drive to a point in the frame of the odometry; None stops the robot."""
        if goal is not None and not all(abs(part) <= _MAX_GOAL for part in goal):
            raise DadeeError(f"the goal {list(goal)} is not a finite place")
        goal = None if goal is None else (float(goal[0]), float(goal[1]))
        if goal != self._goal:
            self._given_up = None
        self._goal, self._idle_reason = goal, "no goal"

    def _drop_goal(self, reason: str) -> None:
        self._goal, self._idle_reason = None, reason

    def set_model(self, model: DynamicsModel) -> None:
        """Use a model from the next step on. One that is refused leaves the last in use."""
        if not math.isclose(model.period, self._period, rel_tol=1e-3):
            raise ModelError(
                f"it predicts {model.period:g} s but the control period is {self._period:g} s; "
                "give every node the same 'rate'"
            )
        self._model = model

    def step(self, now: float) -> Decision:
        """Decide the command to send now."""
        if self._commands.times and now < self._commands.times[-1]:  # the clock was reset
            self._commands.clear()
            self._recovery.reset()
        if fault := self._blindness(now):
            return self.stop(now, fault)
        model, period = self._model, self._period
        measured = self._poses.times[-1]
        features = self._poses.features(measured, period, model.velocity_history if model else 1)
        velocity = (features[0], features[1], features[2])
        pose = advance(self._poses.poses[-1], velocity, max(now - measured, 0.0))
        if self._goal is None:
            return self._halt(now, Status.IDLE, self._idle_reason, pose)
        aim = self._aim(complex(pose[0], pose[1]))
        if aim.remaining <= self._settings.goal_tolerance or self._goal == self._given_up:
            return self._arrive(now, pose)

        belief = self._prior
        if model:
            features += self._commands.features(now, period, model.command_history)
            belief = model._belief(features)
        limits = self._limits()
        wish, purpose = self._wish(now, pose, aim, limits)
        margin = self._settings.margin
        if purpose == "recovering":
            if aim.ends_cramped and aim.remaining < self._nose + self._settings.goal_tolerance:
                self._given_up = self._goal  # only the robot's own length keeps it from the end
                return self._arrive(now, pose)
            margin = manoeuvring_margin(margin)
        situation = Situation(now, pose, velocity, belief, self._commands.latest(), limits, margin)
        try:
            filtered = self._filter(situation, wish)
        except SolverError as error:
            return self._halt(now, Status.STOPPED, f"solver failure: {error}", pose)
        if filtered.clearance < -self._overlap:
            return self._halt(now, Status.STOPPED, _misplaced(filtered), pose)
        if len(filtered.tight_offsets):
            self._misses.expect(now, filtered.tight_gradients, filtered.tight_offsets)
        return self._decide(
            now,
            *self._verdict(filtered, purpose),
            pose=pose,
            nominal=wish,
            exploring=purpose == "exploring",
            features=tuple(features) if model else (),
            **_outcome(filtered, belief),
        )

    def stop(self, now: float, reason: str) -> Decision:
        """Decide on zero, for a reason from outside the control law."""
        return self._halt(now, Status.STOPPED, reason, None)

    def _blindness(self, now: float) -> str:
        """Why the odometry cannot be driven on, or "" if it can."""
        if not self._poses.times:
            return (
                f"bad odometry: {self._odometry_fault}"
                if self._odometry_fault
                else "no odometry yet"
            )
        newest, timeout = self._poses.times[-1], self._settings.odometry_timeout
        if now - newest > timeout:
            return f"stale odometry: {now - newest:.2f} s old"
        if newest - now > timeout:
            return f"odometry is stamped {newest - now:.2f} s in the future; check use_sim_time"
        history = self._model.velocity_history if self._model else 1
        if not self._poses.covers(newest - history * self._period, newest):
            cause = self._odometry_fault or "start"
            return f"measuring the velocity after the odometry's {cause}"
        return ""

    def _aim(self, position: complex) -> Aim:
        assert self._goal is not None
        return self._guidance.aim(position, complex(*self._goal))

    def _arrive(self, now: float, pose: Pose) -> Decision:
        assert self._goal is not None
        short = math.dist(pose[:2], self._goal)
        if short > self._settings.goal_tolerance + 1e-9:
            reason = f"no way to the goal; stopped {short:.2f} m from it"
            return self._halt(now, Status.STOPPED, reason, pose)
        self._drop_goal("goal reached")
        return self._halt(now, Status.IDLE, self._idle_reason, pose)

    def _limits(self) -> Command:
        """The bounds widen as the model's training set grows."""
        settings = self._settings
        learnt = (
            min(self._model.transitions / settings.careful_transitions, 1) if self._model else 0
        )
        share = settings.careful_fraction + (1 - settings.careful_fraction) * learnt
        # Turning moves the corners at about half the speed, and needs more to overcome friction.
        return share * settings.max_speed, min(2 * share, 1) * settings.max_turn_rate

    def _wish(self, now: float, pose: Pose, aim: Aim, limits: Command) -> tuple[Command, str]:
        if self._model is None and self._settings.prior == "none":
            self._probes += 1
            v, w = _PROBES[int(self._probes * self._period / _PROBE_TIME) % len(_PROBES)]
            return (v * limits[0], w * limits[1]), "exploring"
        if manoeuvre := self._recovery.wish(now, pose, limits, self._aim):
            return manoeuvre, "recovering"
        if self._random.random() < self._settings.exploration:
            v, w = self._random.uniform(-1, 1, 2).tolist()
            return (v * limits[0], w * limits[1]), "exploring"
        return self._guidance.wish(pose, aim, limits), "guided"

    def _verdict(self, filtered: Filtered, purpose: str) -> tuple[Status, str]:
        worst = filtered.barriers[0] if filtered.barriers else None
        if worst and filtered.braking:
            return Status.BRAKING, f"closing on '{worst.obstacle}' faster than is safe"
        if worst and worst.relaxed:
            short = self._filter.factor * worst.deviation - worst.mean
            sent = "a more cautious one" if filtered.overruled else "the least-violating one"
            return Status.RELAXED, (
                f"no command is safe from '{worst.obstacle}'; {sent} falls {short:.3f} m/s short"
            )
        if purpose == "recovering":
            return Status.RECOVERING, "wedged; manoeuvring out"
        if worst and worst.tight:
            return Status.FILTERED, f"keeping clear of '{worst.obstacle}'"
        return Status.CLEAR, "" if self._model else "careful start: no model yet"

    def _halt(self, now: float, status: Status, reason: str, pose: Pose | None) -> Decision:
        self._recovery.reset()
        return self._decide(now, status, reason, pose=pose)

    def _decide(self, now: float, status: Status, reason: str, **details: Any) -> Decision:
        decision = Decision(
            now,
            status,
            reason,
            goal=self._goal,
            model_version=self._model.version if self._model else 0,
            checked=self._misses.checked,
            missed=self._misses.missed,
            **details,
        )
        self._commands.add(now, decision.command)
        return decision


def _misplaced(filtered: Filtered) -> str:
    name = min(filtered.barriers, key=lambda barrier: barrier.h).obstacle
    return f"the odometry puts the robot in '{name}'; check the world file and its frame"


def _outcome(filtered: Filtered, belief: _Belief) -> dict[str, Any]:
    """The fields of a `Decision` that describe the filtered command."""
    prediction = belief.predict(filtered.command)
    return {
        "command": filtered.command,
        "active": any(barrier.tight or barrier.relaxed for barrier in filtered.barriers),
        "barriers": filtered.barriers,
        "clearance": filtered.clearance,
        "predicted": tuple(prediction.mean.tolist()),
        "epistemic": tuple(map(math.sqrt, prediction.epistemic.tolist())),
        "aleatoric": tuple(map(math.sqrt, prediction.aleatoric.tolist())),
    }
