"""The node `simulator`."""

import time
from typing import Any

from nav_msgs.msg import Odometry as OdometryMessage
from rosgraph_msgs.msg import Clock

from dadee_core._ros.messages import command_type, read_command, to_stamp, write_pose
from dadee_core._ros.node import BEST_EFFORT, DadeeNode
from dadee_core.settings import SimulatorSettings
from dadee_core.world import _optional_world
from dadee_msgs.msg import GroundTruth
from husky_pybullet_sim._body.physics import TIME_STEP, WindowClosedError
from husky_pybullet_sim._ros.sensor_publishers import SensorPublishers
from husky_pybullet_sim.simulator import Odometry, Simulator, _Ticker

_MAX_LAG = 0.1  # s behind the wall clock, beyond which lost time is not made up


class SimulatorNode(DadeeNode[SimulatorSettings]):
    """Follows the wall clock alone: the physics never waits for another node."""

    def __init__(self) -> None:
        super().__init__("simulator", SimulatorSettings)
        settings = self.settings
        self._simulator = Simulator(settings, _optional_world(settings.world))
        self._clock_ticker = _Ticker(settings.clock_rate)
        self._clock_publisher = self.create_publisher(Clock, "/clock", 10)
        self._odometry_publisher = self.create_publisher(OdometryMessage, "odom", 10)
        self._truth_publisher = self.create_publisher(GroundTruth, "dadee/ground_truth", 10)
        self._scan_ticker = _Ticker(settings.scan_rate)
        self._sensors = SensorPublishers(self, "base_link", self._simulator.mounts)
        kind = command_type(settings.enable_stamped_cmd_vel)
        self.create_subscription(kind, "cmd_vel", self._on_command, BEST_EFFORT)
        self._slice = 1 / max(settings.clock_rate, settings.odometry_rate)
        self._epoch = time.monotonic()
        self._slices = 0
        # Faster than the slices fall due, so that a late one can be made up.
        self.create_wall_timer(self._slice / settings.real_time_factor / 2, self._advance)

    def _on_command(self, message: Any) -> None:
        stamp, command = read_command(message, self._simulator.time)
        self._simulator.command(command, stamp)

    def _advance(self) -> None:
        """Simulate one slice if it is due. Commands are taken in between any two."""
        until = (self._slices + 1) * self._slice
        lag = time.monotonic() - self._epoch - until / self.settings.real_time_factor
        if lag < 0:
            return
        if lag > _MAX_LAG:
            self._epoch += lag
            self.get_logger().warning(
                "cannot keep up with real_time_factor; simulated time runs slower",
                throttle_duration_sec=30,
            )
        self._slices += 1
        try:
            while self._simulator.time < until - TIME_STEP / 2:
                if odometry := self._simulator.step():
                    self._publish(odometry)
                if self._scan_ticker.due(self._simulator.time):
                    self._scan()
                if self._clock_ticker.due(self._simulator.time):
                    self._clock_publisher.publish(Clock(clock=to_stamp(self._simulator.time)))
        except WindowClosedError:
            self.exit_code = 0

    def _scan(self) -> None:
        if self._sensors.are_heard:
            simulator, period = self._simulator, 1 / self.settings.scan_rate
            self._sensors.publish(simulator.sweeps(), simulator.time, period)

    def _publish(self, odometry: Odometry) -> None:
        settings = self.settings
        message = OdometryMessage(child_frame_id="base_link")
        message.header.stamp, message.header.frame_id = to_stamp(odometry.time), "odom"
        write_pose(message.pose.pose, odometry.pose)
        twist = message.twist.twist
        twist.linear.x, twist.linear.y, twist.angular.z = odometry.velocity
        message.pose.covariance[[0, 7]] = settings.position_noise**2
        message.pose.covariance[35] = settings.yaw_noise**2
        message.twist.covariance[[0, 7, 35]] = settings.twist_noise**2
        self._odometry_publisher.publish(message)
        truth = self._simulator.ground_truth()._asdict()
        del truth["time"]
        self._truth_publisher.publish(GroundTruth(header=message.header, **truth))

    def finish(self) -> None:
        self._simulator.close()
