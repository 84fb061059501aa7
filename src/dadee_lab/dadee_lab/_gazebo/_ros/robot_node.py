"""A Gazebo robot on ROS 2. Like a real base, it knows no message or topic of dadee's."""

from typing import Any

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan

from dadee_core._ros.messages import read_command, to_stamp, write_pose
from dadee_core._ros.node import BEST_EFFORT
from dadee_lab._gazebo.simulation import Simulation
from husky_pybullet_sim._ros.sensor_publishers import scan_message


class GazeboRobotNode(Node):
    """It publishes /clock, odom and scan, and takes cmd_vel."""

    def __init__(self, simulation: Simulation, scan_rate: float, **options: Any) -> None:
        super().__init__("robot", start_parameter_services=False, **options)
        self._simulation, self._scan_period = simulation, 1 / scan_rate
        self._clock_publisher = self.create_publisher(Clock, "/clock", 10)
        self._odometry_publisher = self.create_publisher(Odometry, "odom", 10)
        self._scan_publisher = self.create_publisher(LaserScan, "scan", BEST_EFFORT)
        self.create_subscription(Twist, "cmd_vel", self._on_command, 10)

    def tick(self) -> None:
        self._simulation.step()
        time, pose, velocity = self._simulation.odometry
        self._clock_publisher.publish(Clock(clock=to_stamp(time)))
        message = Odometry(child_frame_id="base_footprint")
        message.header.stamp, message.header.frame_id = to_stamp(time), "odom"
        write_pose(message.pose.pose, pose)
        message.twist.twist.linear.x, _, message.twist.twist.angular.z = velocity
        self._odometry_publisher.publish(message)
        if scan := self._simulation.scan:
            self._scan_publisher.publish(scan_message(scan, time, self._scan_period))

    def _on_command(self, message: Twist) -> None:
        _, command = read_command(message, self._simulation.time)
        self._simulation.command(command)
