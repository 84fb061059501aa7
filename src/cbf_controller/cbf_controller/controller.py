"""The control law: what is sensed, a wish and a model in; a safe command and its reason out."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cbf_controller._core.motion import Motion
from cbf_controller._paper.filter import PaperFilter, with_response
from cbf_controller._paper.outcomes import Outcomes
from cbf_controller._safety.docking import Docking
from cbf_controller._safety.explain import Account, explain, misplacement
from cbf_controller._safety.record import Step, record
from cbf_controller._safety.rule import Proposal, Rule
from cbf_controller._safety.rule_input import RuleInput
from cbf_controller._safety.socp import SolverError
from cbf_controller._safety.trust import Trust
from cbf_controller._sensing.lookout import Lookout
from cbf_controller._sensing.scene import Scene
from cbf_controller._sensing.senses import Senses
from cbf_controller._wishes.assist import Assistant, within_limits
from cbf_controller._wishes.knowing import Knowing
from cbf_controller._wishes.sources import Goals, Halt, Input
from cbf_controller.decision import AFTER_EMERGENCY_STOP, EMERGENCY_STOP, Decision, Status
from dadee_core._base.types import ZERO_COMMAND, Array, Command, Point, Pose
from dadee_core._dynamics.history import CommandTrack, is_plausible
from dadee_core._geometry.planar import Placement
from dadee_core._settings.declaration import declarations
from dadee_core.errors import SettingsError
from dadee_core.maps import OccupancyMap
from dadee_core.model import DynamicsModel
from dadee_core.odometry import MeasuredPose
from dadee_core.scan import Cloud, Mount, Scan
from dadee_core.settings import ControllerSettings
from dadee_core.world import World

_CLOCK_JITTER = 1e-3  # s
_FUTURE = 1.0  # s ahead, beyond which a command is on another clock


class Controller:
    """Call `observe` with every pose and `step` once a period, all on one clock in seconds.

    In filter mode, also call `step` after each `set_wish`.
    """

    def __init__(self, settings: ControllerSettings, world: World) -> None:
        self._settings, self._period = settings, 1 / settings.rate
        self._scene = scene = Scene(settings, world)
        self._motion = Motion(settings)
        # What the base gets is what we send, unless we are told otherwise.
        self._applied = self._sent = CommandTrack(settings.command_timeout)
        if settings.applied_topic and not settings.shadow:
            self._sent = CommandTrack(settings.command_timeout)
        self._filters = settings.mode == "filter"
        self._trust = Trust(scene, self._motion, self._applied)
        self._paper = None if settings.barriers == "braking" else PaperFilter(scene)
        self._knowing, self._emergency = Knowing(scene, self._trust), False
        self._begin_episode()

    def _begin_episode(self) -> None:
        scene, trust = self._scene, self._trust
        self._senses = Senses(scene, self._motion)
        self._lookout = Lookout(scene, self._senses)
        self._source = Input(scene) if self._filters else Goals(scene, self._sent, self._lookout)
        self._assistant, self._rule = Assistant(scene, trust.trials), Rule(scene, trust.lateness)
        self._outcomes, self._docking = Outcomes(scene), Docking(scene)
        self._last_step, self._last_period = -math.inf, -math.inf

    def new_episode(self) -> None:
        """Forget the surroundings, the pose, the time, and the wish or the goal.

        The model and the trust in it stay, and so do the world and a map that was given.
        """
        self._scene.forget_surroundings()
        self._motion.restart()
        self._applied.clear()
        self._sent.clear()
        self._trust.new_episode()
        self._begin_episode()

    @property
    def wants_scans(self) -> bool:
        """Whether `observe_scan` and `observe_cloud` have any effect."""
        return self._senses.sensors.are_wanted

    @property
    def wants_map(self) -> bool:
        """Whether `use_map` asks that the topic map be handed to `set_map`."""
        by_default = not (self._filters or self._scene.world.map)
        return self._settings.use_map == "always" or (
            self._settings.use_map == "auto" and by_default
        )

    @property
    def learnt(self) -> str:
        """What the controller takes the robot to do, in plain words."""
        return self._trust.in_words()

    @property
    def odometry(self) -> str:
        """How well the odometry agrees with the scans, in plain words."""
        return self._motion.in_words()

    @property
    def correction(self) -> Placement:
        """From the odometry's frame to the steady one, as of the last pose."""
        return self._motion.correction

    @property
    def route(self) -> Array:
        """What lies ahead of the route to the goal: rows of x, y and yaw in the world's frame."""
        if not (route := self._source.route):
            return np.zeros((0, 3))
        return np.column_stack([route.points.real, route.points.imag, route.headings])[
            route.index :
        ]

    @property
    def rule_input(self) -> RuleInput | None:
        """For `analysis.Recomputer`: what else the last step gave the rule, if it asked it."""
        return self._rule.given

    def limit_planning(self, seconds: float) -> None:
        """Let a step search for a route for only so long on the wall clock.

        A slow or busy computer then keeps its period, but runs are no longer exactly repeatable.
        """
        self._scene.planning_time = seconds

    def set_map(self, grid: OccupancyMap) -> None:
        """Use a map in the frame of the world from now on, in place of any before it."""
        self._scene.set_map(grid)

    def observe(self, stamp: float, pose: Pose) -> None:
        trust, motion = self._trust, self._motion
        if self._senses.add_pose(stamp, pose):
            trust.scoring.forget()
            self._outcomes.forget()
        trust.settle()
        for missed in self._outcomes.settle(motion.poses, self._applied) if self._paper else ():
            trust.calibration.update(missed)

    def take_motion(self) -> list[MeasuredPose]:
        """The poses that have been measured since the last call, for the buffer. Oldest first."""
        return self._motion.take_settled()

    def observe_scan(
        self, stamp: float, scan: Scan, mount: Mount | None = None, topic: str = "", frame: str = ""
    ) -> None:
        """Each `topic` and `frame` is a lidar of its own. Without a mount it is at `scan_pose`.

        The topic is the first of `scan_topics` unless it is given.
        """
        topic = topic or (*self._settings.scan_topics, "scan")[0]
        self._senses.add_sweep(stamp, (topic, frame), scan, mount)

    def observe_cloud(
        self, stamp: float, cloud: Cloud, mount: Mount, topic: str = "", frame: str = ""
    ) -> None:
        """Like `observe_scan`. The topic is the first of `cloud_topics` unless it is given."""
        topic = topic or (*self._settings.cloud_topics, "cloud")[0]
        self._senses.add_sweep(stamp, (topic, frame), cloud, mount)

    def observe_localization(self, stamp: float, pose: Pose) -> None:
        """With `localization`, take the robot's pose in the frame of the world file."""
        self._senses.add_fix(stamp, pose)

    def observe_command(self, stamp: float, command: Command) -> None:
        """With `shadow` or `applied_topic`, take a command that the base has been given."""
        if is_plausible(command, self._scene.limits):
            self._applied.add(stamp, command)

    def set_wish(self, stamp: float, command: Command, sideways: float = 0.0) -> None:
        """In filter mode, take the command that the next steps are to pass on.

        `sideways` is its linear.y, which is not passed on. The decisions say so.
        """
        if not isinstance(self._source, Input):
            raise SettingsError("a wish needs the parameter 'mode' to be filter")
        self._source.set(stamp, command, sideways)

    def set_docking(self, stamp: float, docking: bool) -> None:
        """In filter mode, let the robot touch things at `dock_speed` for `dock_time`, or not."""
        if not docking:
            self._docking.end()
        elif not self._filters:
            raise SettingsError("docking needs the parameter 'mode' to be filter")
        elif not self._emergency:
            self._docking.begin(stamp)

    def set_goal(self, goal: Point | None, heading: float | None = None) -> None:
        """In goal mode, drive to a point in the frame of the world; None stops the robot.

        With `use_goal_heading`, it then turns to the heading, if one is given.
        """
        if isinstance(self._source, Goals):
            self._source.set(goal, heading=heading)

    def _drop_wish(self, reason: str) -> None:
        """Stand until the next goal or input."""
        if isinstance(self._source, Goals):
            self._source.set(None, reason)
        else:
            self._source.drop(reason, before=self._last_step)

    def _start_afresh(self) -> None:
        """Nothing that was asked so far is carried out, and the odometry is taken as it stands."""
        self._drop_wish("nothing was asked since the controller was activated")
        self._senses.jumps.accept()
        self._motion.forget_sensors()
        self._trust.answering.reset()
        self._senses.sensors.drop_dead(self._last_step)
        self._docking.end()

    def set_emergency_stop(self, pressed: bool) -> None:
        """No input or goal from before its release is carried out. It also ends docking."""
        if pressed:
            self._docking.end()
        if self._emergency and not pressed:
            no_input = "no input since the emergency stop"
            self._drop_wish(no_input if self._filters else AFTER_EMERGENCY_STOP)
        self._emergency = pressed

    def set_model(self, model: DynamicsModel) -> None:
        """Use a model from the next step on. One that is refused leaves the last in use."""
        self._trust.take(model)

    def reset_model(self) -> None:
        """Forget what was learnt: go back to the parameter `model`, or else to the prior."""
        self._trust.reset()

    def reconfigure(self, **changes: Any) -> None:
        """Change the confidence or the limits. A `SettingsError` leaves everything as it was."""
        live = [name for name, known in declarations(ControllerSettings).items() if known.live]
        if fixed := changes.keys() - live:
            raise SettingsError(
                f"parameter '{min(fixed)}' cannot change at run time; these can: {', '.join(live)}"
            )
        self._settings = settings = replace(self._settings, **changes)
        self._scene.retune(settings)
        self._motion.odometry.allow(*self._scene.limits)
        self._trust.retune()

    def step(self, now: float) -> Decision:
        """Decide the command to send now: sense, wish, assist, make safe, explain."""
        if now < self._last_step - _CLOCK_JITTER:
            return self._after_clock_reset(now)
        model, scene, factor = self._trust.model, self._scene, self._trust.factor

        # Sense.
        self._rule.given = None
        history = model.velocity_history if model else 1
        if fault := EMERGENCY_STOP if self._emergency else self._senses.fault(now, history):
            return self.stop(now, fault)
        motion = self._senses.sense(now, history)
        if fault := self._place_on_map(now, motion.pose):
            return self._halt(now, Status.STOPPED, fault, motion.pose)
        periodic = self._begins_period(now)
        if fault := self._trust.answering.fault:
            return self._halt(now, Status.STOPPED, fault, motion.pose)
        try:
            forecast = self._trust.forecast(now, motion)

            # Wish.
            wish = self._source(now, motion.pose, partial(self._knowing, forecast, motion))
            if isinstance(wish, Halt):
                return self._halt(now, *wish, motion.pose)
            if any(wish.command) and (fault := self._senses.sensors.unknown):
                return self._halt(now, Status.STOPPED, fault, motion.pose)

            # Assist.
            step = Step(now, motion, forecast, wish, factor, scene.clearance(motion.pose), periodic)
            docks = self._docking.left(now) > 0
            if self._paper and not docks:
                return self._step_as_the_paper(self._paper, step)
            proposal = self._assist(step, docks)

            # Make safe. Nothing after this changes the command, but a fault, which makes it zero.
            if docks:
                verdict = self._rule.while_docking(forecast, proposal, factor)
            else:
                verdict = self._rule(forecast, proposal, factor, motion.velocity, motion.blind)
        except SolverError as error:
            return self._halt(now, Status.STOPPED, f"solver failure: {error}", motion.pose)

        # Explain.
        return self._drive(step, explain(scene, proposal, verdict), proposal)

    def stop(self, now: float, reason: str) -> Decision:
        """Decide on zero, for a reason from outside the control law."""
        return self._halt(now, Status.STOPPED, reason, None)

    def _after_clock_reset(self, now: float) -> Decision:
        reason = f"clock reset: it went back by {self._last_step - now:.2f} s"
        self._last_step, self._last_period = now, -math.inf
        self._applied.clear()
        self._sent.clear()
        if self._filters:
            self._drop_wish("no input since the clock reset")
        return self.stop(now, reason)

    def _place_on_map(self, now: float, pose: Pose) -> str:
        """Give the rule the map round the robot. Returns why it cannot drive there, or ""."""
        obstacles, position = self._scene.distance, complex(pose[0], pose[1])
        if not obstacles.map:
            return "no map yet" * (self._settings.use_map == "always")
        self._lookout.open_map(now, pose)
        obstacles.focus(position)
        if not (state := obstacles.map.state_at(position)):
            return ""
        source = "localization_pose" if self._settings.localization else "the odometry"
        return f"{source} puts the robot {state} of the map; check the map and its frame"

    def _begins_period(self, now: float) -> bool:
        if self._filters and now - self._last_period < 0.9 * self._period:
            return False
        self._applied.discard_after(now + _FUTURE)
        self._last_period = now
        self._trust.note_period(now)
        return True

    def _assist(self, step: Step, docks: bool) -> Proposal:
        assistant, forecast, velocity = self._assistant, step.forecast, step.motion.velocity
        last, limits = self._sent.at(step.time), self._knowing.limits()
        proposal = assistant.first_proposal(
            step.time, step.wish.command, last, forecast.summary, limits
        )
        if proposal.command == ZERO_COMMAND or docks:
            return proposal
        is_blocked = not self._rule.passes(forecast, proposal.command, step.factor)
        return assistant(step.time, proposal, forecast, velocity, is_blocked)

    def _step_as_the_paper(self, paper: PaperFilter, step: Step) -> Decision:
        """Barriers on the next period choose the command. With `guard`, they only propose it."""
        start, last, scene = step.forecast.start, self._sent.at(step.time), self._scene
        wish = within_limits(scene, step.wish.command) if self._filters else step.wish.command
        belief = with_response(step.forecast.belief, self._trust.model, start.features, last)
        bounds, kept = paper.bounds(wish, last, self._knowing.limits()), paper.kept(step.clearance)
        account, tight = paper(start.pose, belief, wish, bounds, kept, step.factor)
        radius = self._settings.min_turning_radius
        has_points = self._senses.sensors.are_needed or scene.distance.map
        if self._settings.guard or self._filters or has_points or radius:
            proposal, blind = Proposal.of(account.command), step.motion.blind
            verdict = self._rule(step.forecast, proposal, step.factor, step.motion.velocity, blind)
            if verdict.command != account.command:
                account = explain(scene, proposal, verdict)
            return self._drive(step, account, proposal)
        if not self._settings.shadow:
            self._outcomes.expect(step.time, account.command, tight)
        decision = self._drive(step._replace(periodic=False), account, Proposal.of(wish))
        return decision._replace(bounds=bounds, kept_clearance=kept)

    def _drive(self, step: Step, account: Account, proposal: Proposal) -> Decision:
        now, pose = step.time, step.motion.pose
        if fault := misplacement(self._scene, pose, step.clearance, account.command):
            return self._halt(now, Status.STOPPED, fault, pose)
        if step.periodic:
            self._trust.scoring.expect(now, step.forecast, step.factor)
        last, standing = self._sent.at(now), self._standing(now, step.wish.dropped)
        self._note_sent(now, account.command)
        return record(self._trust.forecaster, step, proposal, account, last, standing)

    def _halt(self, now: float, status: Status, reason: str, pose: Pose | None) -> Decision:
        self._source.interrupt()
        self._rule.given = None
        self._note_sent(now, ZERO_COMMAND)
        return Decision(now, status, reason, pose=pose, **self._standing(now))

    def _standing(self, now: float, dropped: str = "") -> dict[str, Any]:
        """The fields of a decision that outlast a step."""
        senses, answering = self._senses, self._trust.answering
        warnings = senses.sensors.warning, senses.jumps.warning, answering.warning, dropped
        return self._trust.figures() | {
            "goal": self._source.goal,
            "warning": "; ".join(filter(None, warnings)) or self._trust.calibration.warning,
            "odometry": self.odometry,
            "docking": self._docking.left(now),
        }

    def _note_sent(self, now: float, command: Command) -> None:
        if now > self._last_step:  # only `step` may accept a reset
            self._last_step = now
        if not self._settings.shadow:
            self._sent.add(now, command)
