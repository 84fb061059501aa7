"""The stack's objects in one process, taking turns: repeatable, and without ROS."""

import time
from collections.abc import Iterator
from dataclasses import asdict

from cbf_controller.checkpoints import Checkpoints
from cbf_controller.decision import Decision
from dadee import SafetyFilter
from dadee_core._base.types import ZERO_COMMAND
from dadee_core.model import DynamicsModel
from dadee_core.scan import Scan
from dadee_core.world import World
from dadee_lab._drivers.approach import Approach
from dadee_lab._drivers.hostile import Driver, HostileDriver
from dadee_lab._robots.plain_robot import PlainRobot
from dadee_lab._robots.traits import Traits
from dadee_tools._launch.config import Config
from dadee_tools._reports.run_log import RunLog
from husky_pybullet_sim.simulator import Simulator, _Ticker


class _Filter(SafetyFilter):
    """It learns when it is told to, so that a step can be timed apart from the training."""

    def __init__(self, config: Config, world: World) -> None:
        parameters = asdict(config.replay_buffer) | asdict(config.learner)
        parameters |= asdict(config.controller) | {"state_dir": ""}
        del parameters["world"]
        super().__init__(world, **parameters)

    def learn(self) -> None:
        super()._learn()

    def _learn(self) -> None:
        """Not inside `step`."""


class Lockstep:
    """Time stands still while the controller and the learner work.

    The robot is the Husky, or with `traits` the plain one. In filter mode a driver gives one wish
    a period: the hostile one, unless another is given. A controller whose settings name no world
    file is not told the world. With `told`, it and the checkpoints are told that one instead.
    Without `learns`, no model is ever trained. A `rival` filters in place of the controller.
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
        rival: Approach | None = None,
    ) -> None:
        settings = config.controller
        self.controller = _Filter(config, told or (world if settings.world else World()))
        self._filter = rival or self.controller
        self.checkpoints = Checkpoints(config.checkpoints, told or world)
        self.buffer, self.trainer = self.controller.buffer, self.controller.trainer
        self.simulator: Simulator | PlainRobot = (
            PlainRobot(traits, world, config.simulator.seed)
            if traits
            else Simulator(config.simulator, world)
        )
        self.driver: Driver | None = None
        if settings.mode == "filter":
            self.driver = driver or HostileDriver(settings, world, settings.seed)
        self.wish = ZERO_COMMAND  # the driver's latest
        self._control = _Ticker(settings.rate)
        self._scanning = _Ticker((traits or config.simulator).scan_rate)
        self._localizing = _Ticker(traits.localization_rate if traits else 0)
        self._settings, self._learns, self.compute_time = settings, learns, 0.0

    @property
    def model(self) -> DynamicsModel | None:
        return self.controller.model

    def __iter__(self) -> Iterator[Decision]:
        """Run for as long as the caller takes decisions, one for each control period."""
        while True:
            self._simulate_period()
            if self._learns:
                self.controller.learn()
            else:
                self.controller.take_motion()
            if self.driver:
                self.wish = self.driver(self.simulator.time, self.simulator.ground_truth().pose)
                self._filter.set_wish(self.simulator.time, self.wish)
            else:
                self.controller.set_goal(self.checkpoints.goal)
            began = time.perf_counter()
            decision = self._filter.step(self.simulator.time)
            self.compute_time = time.perf_counter() - began
            if decision.pose:
                self.checkpoints.observe(decision.time, decision.pose[:2])
            self.simulator.command(decision.command)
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
                self._filter.observe(odometry.time, odometry.pose)
            self._sense()
            if self._control.due(self.simulator.time):
                return

    def _sense(self) -> None:
        robot, controller = self.simulator, self._filter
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
            self.controller.observe_localization(robot.time, robot.localization())
