"""The plain robot and its hostile driver on ROS 2. It knows no message or topic of dadee's."""

from collections import deque
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped, Twist
from nav_msgs.msg import Odometry as OdometryMessage
from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from dadee_core._base.types import Command
from dadee_core._ros.messages import command_message, read_command, to_stamp, write_pose
from dadee_core._ros.node import BEST_EFFORT
from dadee_core.world import World
from dadee_lab._drivers.hostile import HostileDriver
from dadee_lab._drivers.score import FilterScore
from dadee_lab._robots.plain_robot import PlainRobot
from dadee_lab._robots.traits import Traits
from husky_pybullet_sim._ros.sensor_publishers import SensorPublishers
from husky_pybullet_sim.simulator import Odometry, _Ticker

_WISH_RATE, _CLOCK_RATE = 20.0, 50.0  # Hz
_ANSWER_TIME = 0.2  # s in which the command in force may still be the answer to an older wish


class PlainRobotNode(Node):
    """The score starts with the first command that moves the robot, and the driver starts over."""

    def __init__(self, traits: Traits, world: World, seed: int, **options: Any) -> None:
        super().__init__("robot", start_parameter_services=False, **options)
        self._traits, self._robot = traits, PlainRobot(traits, world, seed)
        self._new_driver = partial(HostileDriver, traits, world, seed)
        self._driver, self.score = self._new_driver(), FilterScore(traits)
        self.set_off: float | None = None  # when that command came
        self._wishes: deque[Command] = deque(maxlen=round(_ANSWER_TIME * _WISH_RATE))
        self._clock_publisher = self.create_publisher(Clock, "/clock", 10)
        self._odometry_publisher = self.create_publisher(OdometryMessage, "odom", 10)
        self._sensors = SensorPublishers(self, "base_footprint", self._robot.mounts, BEST_EFFORT)
        self._wish_publisher = self.create_publisher(Twist, "cmd_vel_in", 10)
        self._localization_publisher = self.create_publisher(
            PoseWithCovarianceStamped, "localization_pose", 10
        )
        self.create_subscription(Twist, "cmd_vel", self._on_command, 10)
        self._duties = (
            (_Ticker(_CLOCK_RATE), self._tick),
            (_Ticker(traits.scan_rate), self._scan),
            (_Ticker(traits.localization_rate), self._localize),
            (_Ticker(_WISH_RATE), self._wish),
        )

    @property
    def time(self) -> float:
        return self._robot.time

    def advance(self, until: float) -> None:
        while self.time < until:
            if odometry := self._robot.step():
                self._publish(odometry)
            for ticker, duty in self._duties:
                if ticker.due(self.time):
                    duty()

    def _on_command(self, message: Twist) -> None:
        _, command = read_command(message, self.time)
        self._robot.command(command)
        if self.set_off is None and any(command):
            self.set_off, self._driver = self.time, self._new_driver()

    def _publish(self, odometry: Odometry) -> None:
        message = OdometryMessage(child_frame_id="base_footprint")
        message.header.stamp, message.header.frame_id = to_stamp(odometry.time), "odom"
        write_pose(message.pose.pose, odometry.pose)
        message.twist.twist.linear.x, _, message.twist.twist.angular.z = odometry.velocity
        self._odometry_publisher.publish(message)

    def _tick(self) -> None:
        self._clock_publisher.publish(Clock(clock=to_stamp(self.time)))

    def _scan(self) -> None:
        if self._sensors.are_heard:
            period = 1 / self._traits.scan_rate
            self._sensors.publish(self._robot.sweeps(), self.time, period)

    def _localize(self) -> None:
        message, (place, heading) = PoseWithCovarianceStamped(), self._traits.localization_noise
        message.header.stamp, message.header.frame_id = to_stamp(self.time), "map"
        write_pose(message.pose.pose, self._robot.localization())
        message.pose.covariance[[0, 7, 35]] = place**2, place**2, heading**2
        self._localization_publisher.publish(message)

    def _wish(self) -> None:
        truth = self._robot.ground_truth()
        if self.set_off is not None and self._wishes:
            self.score.add(truth, self._wishes, self._robot.held, self._driver.escaping)
        self._wishes.append(wish := self._driver(self.time, truth.pose))
        self._wish_publisher.publish(command_message(wish, self.time, "", stamped=False))
