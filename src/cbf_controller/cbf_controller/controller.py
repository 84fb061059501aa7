"""The control law: what is sensed, a wish and a model in; a safe command and its reason out."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from cbf_controller._core.body import Twist, margin_of
from cbf_controller._core.map_cells import MapCells
from cbf_controller._core.model_in_use import ModelInUse
from cbf_controller._core.motion import Motion
from cbf_controller._core.perception import Perception, Sensed
from cbf_controller._core.rule import Surroundings, first_that_passes
from cbf_controller._navigation.goals import Goals
from cbf_controller._navigation.knowledge import Knowledge, knowledge
from cbf_controller._navigation.ramp import Ramp
from cbf_controller._navigation.terrain import Terrain
from cbf_controller._paper.filter import PaperFilter
from cbf_controller._paper.outcomes import Outcomes
from cbf_controller._record.clearance import Clearance
from cbf_controller._record.explain import Account, Explainer
from cbf_controller._record.record import Step, record
from cbf_controller._record.rule_input import RuleInput, discs_of, rule_input
from cbf_controller._search.assist import Assistant
from cbf_controller._search.brake_trials import BrakeTrials
from cbf_controller._search.drive import drivable, within_limits
from cbf_controller._search.search import Proposal, Search
from cbf_controller._search.socp import SolverError
from cbf_controller._search.solvers import make_solver
from cbf_controller._search.wishes import Docking, Halt, Input
from cbf_controller.decision import AFTER_EMERGENCY_STOP, EMERGENCY_STOP, Decision, Status
from dadee_core._base.types import ZERO_COMMAND, Array, Command, Point, Pose
from dadee_core._dynamics.history import CommandTrack, is_plausible
from dadee_core._geometry.planar import Placement
from dadee_core._settings.declaration import declarations
from dadee_core.errors import ModelError, SettingsError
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
        self._world, self._grid = world, world.map
        self._motion = Motion(settings)
        # What the base gets is what we send, unless we are told otherwise.
        self._applied = self._sent = CommandTrack(settings.command_timeout)
        if settings.applied_topic and not settings.shadow:
            self._sent = CommandTrack(settings.command_timeout)
        self._filters = settings.mode == "filter"
        self._trust, self._trials = ModelInUse(settings, self._motion, self._applied), BrakeTrials()
        if self._trust.model:
            self._trials.note(self._trust.model)
        self._solve = make_solver(settings.solver)
        self._emergency, self._planning_time = False, math.inf
        self._begin_episode()

    def _begin_episode(self) -> None:
        settings = self._settings
        self._senses = Perception(settings, self._world, self._motion)
        self._terrain = terrain = Terrain(self._senses)
        self.limit_planning(self._planning_time)
        if self._grid:
            self.set_map(self._grid)
        self._source = Input() if self._filters else Goals(terrain, self._sent)
        self._ramp = Ramp()
        self._assistant, self._docking = Assistant(self._trials), Docking(settings.dock_time)
        self._paper, self._outcomes = None, Outcomes(self._period)
        if settings.barriers != "braking":
            self._paper = PaperFilter(settings, self._world, terrain.distances)
        self._last_step, self._last_period = -math.inf, -math.inf
        self._given: RuleInput | None = None

    def new_episode(self) -> None:
        """Forget the surroundings, the pose, the time, and the wish or the goal.

        The model and the trust in it stay, and so do the world and a map that was given.
        """
        self._motion.restart()
        self._applied.clear()
        self._sent.clear()
        self._trust.new_episode()
        self._begin_episode()

    @property
    def _limits(self) -> Command:
        return self._settings.max_speed, self._settings.max_turn_rate

    @property
    def wants_scans(self) -> bool:
        """Whether `observe_scan` and `observe_cloud` have any effect."""
        return self._senses.sensors.are_wanted

    @property
    def wants_map(self) -> bool:
        """Whether `use_map` asks that the topic map be handed to `set_map`."""
        by_default = not (self._filters or self._world.map)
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
        if not (isinstance(self._source, Goals) and (route := self._source.route)):
            return np.zeros((0, 3))
        return np.column_stack([route.points.real, route.points.imag, route.headings])[
            route.index :
        ]

    @property
    def rule_input(self) -> RuleInput | None:
        """For `analysis.Recomputer`: what else the last step gave the rule, if it asked it."""
        return self._given

    def limit_planning(self, seconds: float) -> None:
        """Let a step search for a route for only so long on the wall clock.

        A slow or busy computer then keeps its period, but runs are no longer exactly repeatable.
        """
        self._planning_time = self._terrain.planning_time = seconds

    def set_map(self, grid: OccupancyMap) -> None:
        """Use a map in the frame of the world from now on, in place of any before it."""
        self._grid = grid
        self._senses.obstacles.set_map(MapCells(grid, self._settings.margin))

    def observe(self, stamp: float, pose: Pose) -> None:
        trust, motion = self._trust, self._motion
        if self._senses.add_pose(stamp, pose):
            trust.pending.forget()
            self._outcomes.forget()
        trust.settle()
        for missed in self._outcomes.settle(motion.poses, self._applied, self._limits):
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
        if is_plausible(command, self._limits):
            self._applied.add(stamp, command)

    def set_wish(self, stamp: float, command: Command, sideways: float = 0.0) -> None:
        """In filter mode, take the command that the next steps are to pass on.

        `sideways` is its linear.y, which is not passed on. The decisions say so.
        """
        if not isinstance(self._source, Input):
            raise SettingsError("a wish needs the parameter 'mode' to be filter")
        self._source.set(stamp, command, sideways, self._settings)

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
        self._motion.jumps.accept()
        self._motion.forget_sensors()
        self._trust.answering.reset()
        self._senses.sensors.drop_failed(self._last_step)
        self._senses.is_starting = True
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
        if self._trust.learns:
            self._trials.note(model)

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
        self._settings = self._senses.settings = settings = replace(self._settings, **changes)
        if self._paper:
            self._paper.settings = settings
        self._motion.odometry.allow(*self._limits)
        self._trust.retune(settings)

    def step(self, now: float) -> Decision:
        """Decide the command to send now: sense, wish, assist, make safe, explain."""
        if now < self._last_step - _CLOCK_JITTER:
            return self._after_clock_reset(now)
        senses, model, self._given = self._senses, self._trust.model, None
        history = model.velocity_history if model else 1
        if fault := EMERGENCY_STOP if self._emergency else senses.fault(now, history):
            return self.stop(now, fault)
        sensed = senses.sense(now, history)
        clearance = Clearance(self._settings, senses.obstacles, sensed)
        periodic = self._begins_period(now)
        no_map = "no map yet" * (self._settings.use_map == "always" and not self._grid)
        if fault := no_map or clearance.misplacement(True) or self._trust.answering.fault:
            return self._halt(now, Status.STOPPED, fault, sensed.pose)
        if is_guided := self._paper or not self._filters:
            self._terrain.update(now, sensed)
        try:
            forecast, around = self._trust.forecast(now, sensed), self._surroundings(now, sensed)
            known = knowledge(self._trust.forecaster, forecast) if is_guided else None
            if isinstance(self._source, Input):
                wish = self._source(now, self._settings.input_timeout)
            else:
                assert known
                wish = self._source(now, known, forecast, around)
            if isinstance(wish, Halt):
                return self._halt(now, *wish, sensed.pose)
            if any(wish.command) and (fault := senses.sensors.unknown):
                return self._halt(now, Status.STOPPED, fault, sensed.pose)
            return self._decide(
                Step(now, sensed, forecast, around, wish, clearance, periodic), known
            )
        except (SolverError, ModelError) as error:
            return self._halt(now, Status.STOPPED, f"solver failure: {error}", sensed.pose)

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

    def _begins_period(self, now: float) -> bool:
        if self._filters and now - self._last_period < 0.9 * self._period:
            return False
        self._applied.discard_after(now + _FUTURE)
        self._last_period = now
        self._trust.answering.update(self._limits)
        return True

    def _surroundings(self, now: float, sensed: Sensed) -> Surroundings:
        settings, senses = self._settings, self._senses
        return Surroundings(
            closed=sensed.closed.points,
            stale=sensed.stale,
            movers=discs_of(sensed.movers, sensed.pose),
            margin=margin_of(settings),
            are_people_about=senses.movers.are_people_about(now, settings.people_time),
            has_failed_sensor=bool(senses.sensors.failed),
            dock_speed=settings.dock_speed * (self._docking.left(now) > 0),
        )

    def _decide(self, step: Step, known: Knowledge | None) -> Decision:
        settings, now, around = self._settings, step.time, step.around
        if self._paper and known and not around.dock_speed:
            return self._decide_as_the_paper(self._paper, step, known.bounds)
        last = self._sent.at(now)
        if known and not self._filters:
            proposal = self._ramp(now, step.wish.command, last, known, self._trust.forecaster)
        else:
            proposal = Proposal.of(within_limits(Twist.of(step.wish.command), settings))
        self._trials.follow(self._trust.fresh_starts)
        proposal = self._assistant(now, proposal, Twist.of(last), step.forecast, around, settings)
        return self._drive(step, self._make_safe(step, proposal), proposal)

    def _make_safe(self, step: Step, proposal: Proposal) -> Account:
        """Nothing after this changes the command, but a fault, which makes it zero."""
        forecast, around = step.forecast, step.around
        offers = Search(self._settings, self._solve, proposal, forecast, around)
        command, verdict = first_that_passes(offers, forecast, around)
        self._given = rule_input(forecast, around, proposal)
        explain = Explainer(step.sensed, forecast, around, self._senses.sensors)
        return explain(proposal, command, verdict)

    def _decide_as_the_paper(self, paper: PaperFilter, step: Step, limits: Command) -> Decision:
        """Barriers on the next period choose the command. With `guard`, they only propose it."""
        settings, last = self._settings, self._sent.at(step.time)
        account, tight, bounds, kept = paper.decide(step, self._trust.model, last, limits)
        has_points = self._senses.sensors.are_needed or self._grid
        if settings.guard or self._filters or has_points or settings.min_turning_radius:
            proposal = Proposal.of(drivable(Twist.of(account.command), settings))
            safe = self._make_safe(step, proposal)
            return self._drive(step, account if safe.command == account.command else safe, proposal)
        if not settings.shadow:
            self._outcomes.expect(step.time, account.command, tight)
        wish = Proposal.of(Twist.of(step.wish.command))
        decision = self._drive(step._replace(periodic=False), account, wish)
        return decision._replace(bounds=bounds, kept_clearance=kept)

    def _drive(self, step: Step, account: Account, proposal: Proposal) -> Decision:
        now = step.time
        if fault := step.clearance.misplacement(any(account.command)):
            return self._halt(now, Status.STOPPED, fault, step.sensed.pose)
        last, standing = self._sent.at(now), self._standing(now, step.wish.dropped)
        decision = record(self._trust.forecaster, step, proposal, account, last, standing)
        if step.periodic:
            self._trust.pending.expect(now, step.forecast)
        if account.mover:
            self._terrain.met_at = now
        self._note_sent(now, account.command)
        return decision

    def _halt(self, now: float, status: Status, reason: str, pose: Pose | None) -> Decision:
        if isinstance(self._source, Goals):
            self._source.recovery.reset()
        self._given = None
        self._note_sent(now, ZERO_COMMAND)
        return Decision(now, status, reason, pose=pose, **self._standing(now))

    def _standing(self, now: float, dropped: str = "") -> dict[str, Any]:
        """The fields of a decision that outlast a step."""
        senses, answering = self._senses, self._trust.answering
        warnings = senses.sensors.warning, answering.warning, dropped
        return self._trust.figures() | {
            "goal": self._source.goal if isinstance(self._source, Goals) else None,
            "movers_checked": senses.movers.calibration.checked,
            "movers_missed": senses.movers.calibration.missed,
            "warning": "; ".join(filter(None, warnings)) or self._trust.calibration.warning,
            "odometry": self.odometry,
            "docking": self._docking.left(now),
        }

    def _note_sent(self, now: float, command: Command) -> None:
        if now > self._last_step:  # only `step` may accept a reset
            self._last_step = now
        if not self._settings.shadow:
            self._sent.add(now, command)
