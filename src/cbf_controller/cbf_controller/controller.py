"""The control law: odometry, a goal and a model in; a safe command and its reason out."""

import math
from typing import Any

from cbf_controller._calibration import Calibration
from cbf_controller._chance import assumed_belief
from cbf_controller._delay import Reaction
from cbf_controller._filter import Filtered, SafetyFilter, Situation
from cbf_controller._guidance import Aim
from cbf_controller._outcomes import Expectation, Outcomes
from cbf_controller._scene import Scene
from cbf_controller._smoothing import Smoothing
from cbf_controller._socp import SolverError
from cbf_controller._wishes import Knowledge, Wishes
from cbf_controller.decision import Decision, Status
from dadee_core._history import CommandTrack, PoseTrack, complete_features, is_plausible
from dadee_core._planar import advance
from dadee_core._types import Command, Point, Pose
from dadee_core.errors import DadeeError, ModelError
from dadee_core.model import DynamicsModel, Prediction, _starting_model
from dadee_core.settings import ControllerSettings
from dadee_core.world import World

_MAX_GOAL = 1e7  # m
_FALLBACKS = {
    "least_violation": "the least-violating one",
    "scale_uncertainty": "the one for less uncertainty",
    "expectation": "the one for no uncertainty",
}


class Controller:
    """Call `observe` with every pose and `step` once a period, all on one clock in seconds."""

    def __init__(self, settings: ControllerSettings, world: World) -> None:
        self._settings = settings
        self._period = 1 / settings.rate
        scene = Scene(settings, world)
        footprint = scene.footprint
        self._filter = SafetyFilter(scene)
        self._poses = PoseTrack(
            settings.odometry_timeout, settings.max_speed, settings.max_turn_rate
        )
        self._commands = CommandTrack(settings.command_timeout)
        self._outcomes, self._calibration = Outcomes(self._period), Calibration(settings)
        self._reaction, self._smoothing = Reaction(settings), Smoothing()
        self._wishes = Wishes(scene, self._commands)
        self._learns = settings.dynamics == "learnt"
        self._prior = assumed_belief(settings)
        self._model: DynamicsModel | None = None
        self._goal: Point | None = None
        self._given_up: Point | None = None
        self._overlap = 2 * footprint.overhang  # deeper than the discs alone can explain
        self._nose = footprint.turning_radius - footprint.half_width
        self._idle_reason = "no goal"
        self._odometry_fault = ""
        self._last_step = -math.inf
        if settings.model:
            self.set_model(_starting_model(settings.model, settings.rate))

    def observe_command(self, stamp: float, command: Command) -> None:
        """With `shadow`, take a command that someone else has sent to the robot."""
        if is_plausible(command, (self._settings.max_speed, self._settings.max_turn_rate)):
            self._commands.add(stamp, command)

    def observe(self, stamp: float, pose: Pose) -> None:
        if fault := self._poses.add(stamp, pose):
            self._odometry_fault = fault
            self._outcomes.forget()
        for outcome in self._outcomes.settle(self._poses):
            self._calibration.update(outcome)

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
        if self._learns:
            self._model = model

    def step(self, now: float) -> Decision:
        """Decide the command to send now."""
        if now < self._last_step:  # the clock was reset
            self._last_step = now
            self._commands.clear()
            self._wishes.recovery.reset()
        if fault := self._blindness(now):
            return self.stop(now, fault)
        model, period = self._model, self._period
        measured = self._poses.times[-1]
        features = self._poses.features(measured, period, model.velocity_history if model else 1)
        velocity = (features[0], features[1], features[2])
        if self._settings.measure_delay:
            self._reaction.update(self._commands.mean(now - period, now), velocity)
        pose, velocity, age = self._smoothing(self._poses, velocity)
        pose = advance(pose, velocity, max(now - measured, 0.0))
        follows = self._goal is None and self._settings.shadow
        if self._goal is None and not follows:
            return self._halt(now, Status.IDLE, self._idle_reason, pose)
        aim = None if follows else self._aim(complex(pose[0], pose[1]))
        if aim and (aim.remaining <= self._settings.goal_tolerance or self._goal == self._given_up):
            return self._arrive(now, pose)

        belief = self._prior
        if model:
            features = complete_features(model, features, pose[2], self._commands, now, period)
            belief = model._belief(features)
        limits = self._limits()
        last, factor = self._commands.latest(), self._factor()
        if self._settings.shadow:
            last = self._commands.mean(now - 1e-3, now)
        wish, purpose, reserve = last, "guided", self._settings.reserve
        if aim:
            clueless = self._learns and model is None and self._settings.prior == "none"
            delay = self._reaction.time - self._settings.reaction_time
            known = Knowledge(None if clueless else belief.mean, limits, delay)
            wish, purpose, reserve = self._wishes(now, pose, aim, known, self._aim)
            near_end = aim.remaining < self._nose + self._settings.goal_tolerance
            if purpose == "recovering" and aim.ends_cramped and near_end:
                self._given_up = self._goal  # only the robot's own length keeps it from the end
                return self._arrive(now, pose)
        reaction = self._reaction.time + max(age - period / 2, 0)
        situation = Situation(now, pose, velocity, belief, last, limits, reserve, factor, reaction)
        try:
            filtered = self._filter(situation, wish)
        except SolverError as error:
            return self._halt(now, Status.STOPPED, f"solver failure: {error}", pose)
        if filtered.clearance < -self._overlap:
            return self._halt(now, Status.STOPPED, _misplaced(filtered), pose)
        prediction = belief.predict(filtered.command)
        tight = filtered.tight_gradients, filtered.tight_offsets
        relaxed = any(barrier.relaxed for barrier in filtered.barriers)
        if not self._settings.shadow:  # or the outcome would be of another command
            self._outcomes.expect(Expectation(now, prediction if model else None, *tight, relaxed))
        return self._decide(
            now,
            *self._verdict(filtered, purpose),
            pose=pose,
            nominal=wish,
            velocity=velocity,
            last_command=last,
            reaction_time=reaction,
            exploring=purpose == "exploring",
            features=tuple(features) if model else (),
            **_described(filtered, prediction),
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

    def _factor(self) -> float:
        """c. A model with no uncertainty has nothing for it to multiply."""
        model = self._model
        certain = model.members.count == 1 and not model.variance if model else not self._learns
        return 0.0 if certain else self._calibration.factor

    def _aim(self, position: complex) -> Aim:
        assert self._goal is not None
        return self._wishes.aim(position, complex(*self._goal))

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
        learnt = float(not self._learns)
        if self._model:
            learnt = min(self._model.transitions / settings.careful_transitions, 1)
        share = settings.careful_fraction + (1 - settings.careful_fraction) * learnt
        # Turning moves the corners at about half the speed, and needs more to overcome friction.
        return share * settings.max_speed, min(2 * share, 1) * settings.max_turn_rate

    def _verdict(self, filtered: Filtered, purpose: str) -> tuple[Status, str]:
        worst = filtered.barriers[0] if filtered.barriers else None
        if worst and filtered.braking:
            return Status.BRAKING, f"closing on '{worst.obstacle}' faster than is safe"
        if worst and worst.relaxed:
            short = self._factor() * worst.deviation - worst.mean
            sent = (
                "a more cautious one" if filtered.overruled else _FALLBACKS[self._settings.fallback]
            )
            return Status.RELAXED, (
                f"no command is safe from '{worst.obstacle}'; {sent} falls {short:.3f} m/s short"
            )
        if purpose == "recovering":
            return Status.RECOVERING, "wedged; manoeuvring out"
        if worst and worst.tight:
            return Status.FILTERED, f"keeping clear of '{worst.obstacle}'"
        return (
            Status.CLEAR,
            "" if self._model or not self._learns else "careful start: no model yet",
        )

    def _halt(self, now: float, status: Status, reason: str, pose: Pose | None) -> Decision:
        self._wishes.recovery.reset()
        return self._decide(now, status, reason, pose=pose)

    def _decide(self, now: float, status: Status, reason: str, **details: Any) -> Decision:
        details.setdefault("reaction_time", self._reaction.time)
        decision = Decision(
            now,
            status,
            reason,
            goal=self._goal,
            model_version=self._model.version if self._model else 0,
            checked=self._calibration.checked,
            missed=self._calibration.missed,
            deviation_factor=self._factor(),
            miss_rate=self._calibration.miss_rate,
            warning=self._calibration.warning,
            **details,
        )
        self._last_step = max(now, self._last_step)  # only `step` may accept a reset
        if not self._settings.shadow:
            self._commands.add(now, decision.command)
        return decision


def _misplaced(filtered: Filtered) -> str:
    name = min(filtered.barriers, key=lambda barrier: barrier.h).obstacle
    return f"the odometry puts the robot in '{name}'; check the world file and its frame"


def _described(filtered: Filtered, prediction: Prediction) -> dict[str, Any]:
    """The fields of a `Decision` that describe the filtered command."""
    return {
        "command": filtered.command,
        "active": any(barrier.tight or barrier.relaxed for barrier in filtered.barriers),
        "barriers": filtered.barriers,
        "clearance": filtered.clearance,
        "kept_clearance": filtered.kept,
        "bounds": tuple(filtered.bounds.ravel().tolist()),
        "predicted": tuple(prediction.mean.tolist()),
        "epistemic": tuple(map(math.sqrt, prediction.epistemic.tolist())),
        "aleatoric": tuple(map(math.sqrt, prediction.aleatoric.tolist())),
    }
