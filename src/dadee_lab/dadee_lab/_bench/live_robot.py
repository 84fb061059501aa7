"""The plain robot and its hostile driver on the wall clock, so that no node pays for /clock."""

import time
from typing import Any

from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan

from dadee_core._base.types import Command
from dadee_core._ros.messages import to_stamp, write_pose
from dadee_core._ros.node import BEST_EFFORT
from dadee_lab._bench.chain import Chain
from dadee_lab._bench.graph import NAMESPACE, Graph
from dadee_lab._drivers.hostile import HostileDriver
from dadee_lab._robots.plain_robot import PlainRobot
from dadee_lab._robots.traits import TIME_STEP, Traits
from dadee_lab._studies.filter_trial import FilterTrial
from husky_pybullet_sim._ros.sensor_publishers import scan_message
from husky_pybullet_sim.simulator import _Ticker

WISH_RATE = 20.0  # Hz
_SLICE = 0.01  # s between two advances


def lidar_trial(seed: int, odometry_rate: float, **overrides: Any) -> FilterTrial:
    """Filter mode among the couch's obstacles, which only a lidar of 1,080 beams shows."""
    gaps = (1 / odometry_rate,) * 2
    traits = Traits(odometry_gaps=gaps, odometry_bunching=0.0, scan_rate=10.0, scan_beams=1080)
    return FilterTrial.of(traits, "lidar", 0, seed=seed, enable_stamped_cmd_vel=True, **overrides)


class LiveRobot:
    def __init__(self, graph: Graph, trial: FilterTrial) -> None:
        assert trial.traits is not None
        self._graph, self._traits, seed = graph, trial.traits, trial.config.controller.seed
        self._robot = PlainRobot(trial.traits, trial.world, seed)
        self._driver = HostileDriver(trial.traits, trial.world, seed)
        self._scanning, self._born = _Ticker(trial.traits.scan_rate), time.time()
        self._odometry_publisher = graph.node.create_publisher(Odometry, "odom", 10)
        self._scan_publisher = graph.node.create_publisher(LaserScan, "scan", BEST_EFFORT)
        self.chain = Chain(graph, NAMESPACE)
        self.moved = False  # whether a command other than zero has come

    def wish(self) -> Command:
        return self._driver(self._robot.time, self._robot.ground_truth().pose)

    def run(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            self._advance()
            self._graph.spin(min(_SLICE, end - time.monotonic()))

    def drive(self) -> None:
        """Give one wish, and run until the next is due."""
        self.chain.send(self.wish())
        self.run(1 / WISH_RATE)

    def _advance(self) -> None:
        robot, now = self._robot, time.time()
        if answer := self.chain.take():
            robot.command(answer.command)
            self.moved |= any(answer.command)
        while self._born + robot.time + TIME_STEP < now:
            odometry, stamp = robot.step(), self._born + robot.time
            if odometry:
                message = Odometry()
                message.header.stamp, message.header.frame_id = to_stamp(stamp), "odom"
                write_pose(message.pose.pose, odometry.pose)
                self._odometry_publisher.publish(message)
            if self._scanning.due(robot.time):
                period = 1 / self._traits.scan_rate
                self._scan_publisher.publish(scan_message(robot.scan(), stamp, period))
