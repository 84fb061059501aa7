"""A depth camera's clouds through DDS: how many reach the controller, and what they cost it."""

import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header

from dadee_core._base.types import ZERO_COMMAND
from dadee_core._ros.messages import packed, to_seconds, to_stamp
from dadee_core._ros.node import LATCHED
from dadee_core.scan import Cloud
from dadee_lab._bench import counted, listener
from dadee_lab._bench.clouds import COLUMNS, MOUNT, ROWS, depth_image
from dadee_lab._bench.graph import NAMESPACE, Graph, own_graph
from dadee_lab._bench.latency import ODOMETRY_RATE
from dadee_lab._bench.live_robot import LiveRobot, lidar_trial
from dadee_lab._bench.timing import ratio
from dadee_lab._bench.usage import Usage
from dadee_tools._launch.up import namespace_arguments
from husky_pybullet_sim._ros.sensor_publishers import cloud_message, tf_message
from tf2_msgs.msg import TFMessage

_RATE = 10.0  # Hz
_SETTLING = 2.0  # s; also for the last clouds to arrive


class _Camera:
    """It is reliable, as camera drivers are by default. Its robot stands, as its image does."""

    def __init__(self, graph: Graph, robot: LiveRobot, seed: int) -> None:
        self._robot, image = robot, depth_image(seed)
        self._message = message = cloud_message(Cloud(image[:, :3]), 0.0, "camera")
        message.height, message.width, message.data = ROWS, COLUMNS, packed(image.view(np.uint8))
        message.point_step, message.row_step = image[0].nbytes, COLUMNS * image[0].nbytes
        self._publisher = graph.node.create_publisher(PointCloud2, "cloud", 5)
        mount = tf_message("base_link", {"camera": MOUNT})
        graph.node.create_publisher(TFMessage, "tf_static", LATCHED).publish(mount)
        graph.node.create_subscription(Header, counted.ARRIVED, self._on_arrival, 100)
        self.sent: list[float] = []  # stamps
        self.arrived: set[float] = set()

    def _on_arrival(self, header: Header) -> None:
        self.arrived.add(to_seconds(header.stamp))

    def send(self) -> None:
        """One cloud. The robot runs until the next is due."""
        now = time.time()
        self._message.header.stamp = to_stamp(now)
        self.sent.append(to_seconds(self._message.header.stamp))
        self._publisher.publish(self._message)
        self._robot.chain.send(ZERO_COMMAND)
        self._robot.run(max(now + 1 / _RATE - time.time(), 0.01))


def measure_camera(seed: int, quick: bool, duration: float = 0) -> dict[str, Any]:
    """The bare listener gets the same clouds at the same time."""
    trial = lidar_trial(seed, ODOMETRY_RATE, cloud_topics=["cloud"])
    with tempfile.TemporaryDirectory() as folder, own_graph() as graph:
        (file := Path(folder, "parameters.yaml")).write_text(trial.config.as_parameter_file())
        arguments = ["--ros-args", "--params-file", str(file), "--log-level", "error"]
        graph.start_module(counted.__name__, *arguments, *namespace_arguments(NAMESPACE))
        camera = _Camera(graph, LiveRobot(graph, trial), seed)
        reports = graph.diagnostics("controller")
        graph.repeat(camera.send, lambda: camera.arrived and reports, "a cloud to arrive")
        graph.start_module(listener.__name__)

        def listens() -> bool:
            ends = graph.node.get_subscriptions_info_by_topic(f"{NAMESPACE}/cloud")
            return any(end.node_name == "listener" for end in ends)

        graph.repeat(camera.send, listens, "the listener")
        graph.repeat_for(camera.send, _SETTLING)
        camera.sent.clear()
        reports.clear()
        usage = Usage(graph.processes)
        graph.repeat_for(camera.send, duration or (3 if quick else 30))
        used, sent = usage.figures(), set(camera.sent)
        graph.repeat_for(camera.send, _SETTLING)
    ours, bare = (used[module.__name__]["cpu_share"] for module in (counted, listener))
    return {
        "camera": {
            "clouds": len(sent),
            "arrived_share": len(sent & camera.arrived) / len(sent),
            "cpu_shares": {"controller": ours, "listener": bare},
            "cpu_over_listener": ratio(ours, bare),
            "stops": sum(report["status"] == "STOPPED" for report in reports),
        }
    }
