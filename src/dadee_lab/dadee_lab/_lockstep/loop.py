"""The stack's objects in one process, taking turns: repeatable, and without ROS."""

import time
from collections.abc import Iterator
from contextlib import suppress

from cbf_controller.checkpoints import Checkpoints
from cbf_controller.controller import Controller
from cbf_controller.decision import Decision, Status
from dadee_core._base.types import ZERO_COMMAND
from dadee_core.errors import ModelError
from dadee_core.model import DynamicsModel
from dadee_core.scan import Scan
from dadee_core.world import World
from dadee_lab._drivers.hostile import Driver, HostileDriver
from dadee_lab._robots.plain_robot import PlainRobot
from dadee_lab._robots.traits import Traits
from dadee_learner.replay_buffer import ReplayBuffer
from dadee_learner.trainer import Trainer
from dadee_tools._launch.config import Config
from dadee_tools._reports.run_log import RunLog
from husky_pybullet_sim.simulator import Simulator, _Ticker


class Lockstep:
    """Time stands still while the controller and the learner work.

    The robot is the Husky, or with `traits` the plain one. In filter mode a driver gives one wish
    a period: the hostile one, unless another is given. A controller whose settings name no world
    file is not told the world. With `told`, it and the checkpoints are told that one instead.
    Without `learns`, no model is ever trained.
    """

    def __init__(
        self,
        config: Config,
        world: World,
        traits: Traits | None = None,
        *,
        driver: Driver | None = None,
        learns: bool = True,
        told: World | None = None,
    ) -> None:
        settings = config.controller
        self.controller = Controller(settings, told or (world if settings.world else World()))
        self.checkpoints = Checkpoints(config.checkpoints, told or world)
        self.buffer = ReplayBuffer(config.replay_buffer)
        self.trainer = Trainer(config.learner)
        self.simulator: Simulator | PlainRobot = (
            PlainRobot(traits, world, config.simulator.seed)
            if traits
            else Simulator(config.simulator, world)
        )
        self.driver: Driver | None = None
        if settings.mode == "filter":
            self.driver = driver or HostileDriver(settings, world, settings.seed)
        self.wish = ZERO_COMMAND  # the driver's latest
        self.model: DynamicsModel | None = self.trainer.given
        self._control = _Ticker(settings.rate)
        self._scanning = _Ticker((traits or config.simulator).scan_rate)
        self._localizing = _Ticker(traits.localization_rate if traits else 0)
        self._settings = settings
        self._handed_over, self.compute_time = 0, 0.0
        self._learns = learns and settings.dynamics == "learnt"

    def __iter__(self) -> Iterator[Decision]:
        """Run for as long as the caller takes decisions, one for each control period."""
        while True:
            self._simulate_period()
            if self._learns:
                self._learn()
            if self.driver:
                self.wish = self.driver(self.simulator.time, self.simulator.ground_truth().pose)
                self.controller.set_wish(self.simulator.time, self.wish)
            else:
                self.controller.set_goal(self.checkpoints.goal)
            began = time.perf_counter()
            decision = self.controller.step(self.simulator.time)
            self.compute_time = time.perf_counter() - began
            if self._settings.localization and decision.pose:
                self.checkpoints.observe(decision.time, decision.pose[:2])
            self.simulator.command(decision.command)
            self.buffer.add_command(decision.time, decision.command)
            if decision.status is Status.RELAXED:
                self.trainer.note_infeasible()
            yield decision

    def logged(self, log: RunLog) -> Iterator[Decision]:
        """The same, written into a log, until that says that the run is over."""
        for decision in self:
            log.add_step(decision, self.simulator.ground_truth(), self.compute_time)
            log.note_progress(self.checkpoints.reached, self.checkpoints.lap_seconds)
            yield decision
            if log.ending():
                return

    def _simulate_period(self) -> None:
        while True:
            if odometry := self.simulator.step():
                self.controller.observe(odometry.time, odometry.pose)
                self.buffer.add_pose(odometry.time, odometry.pose)
                if not self._settings.localization:
                    self.checkpoints.observe(odometry.time, odometry.pose[:2])
            self._sense()
            if self._control.due(self.simulator.time):
                return

    def _sense(self) -> None:
        robot, controller = self.simulator, self.controller
        if self._scanning.due(robot.time) and controller.wants_scans:
            for frame, sweep in robot.sweeps():
                if not isinstance(sweep, Scan):
                    controller.observe_cloud(robot.time, sweep, robot.mounts[frame])
                elif frame == "laser":  # it is where the controller's own scan_pose says
                    controller.observe_scan(robot.time, sweep)
                else:
                    controller.observe_scan(robot.time, sweep, robot.mounts[frame], "", frame)
        if self._settings.localization and self._localizing.due(robot.time):
            assert isinstance(robot, PlainRobot)
            controller.observe_localization(robot.time, robot.localization())

    def _learn(self) -> None:
        self.trainer.add(self.buffer.since(self._handed_over))
        self._handed_over = self.buffer.total
        if self.trainer.due and self.trainer.finds_news() and (model := self.trainer.train()):
            with suppress(ModelError):  # the last one stays in use
                self.controller.set_model(model)
                self.model = model
