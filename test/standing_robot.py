"""A robot's end of the topics, played by the test's own node on the wall clock."""

import json

from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Bool, Header

from dadee_core._ros.messages import command_message, read_command, to_stamp
from dadee_core._ros.node import BEST_EFFORT

# A loaded machine must not pass for a fault.
PATIENT = {"odometry_timeout": 5.0, "scan_timeout": 5.0, "input_timeout": 5.0}
HUSKY = {"footprint": [1.01, 0.69]}


class StandingRobot:
    """It stands on an open floor whatever it is told. `lag` puts its stamps behind the clock."""

    def __init__(self, probe, namespace, odom="odom", scan="scan", lag=0.0, frame="base_link"):
        self._node, self._namespace, self._lag = probe.node, namespace, lag
        if odom:
            self._repeat(Odometry, odom, lambda: self._stamped(Odometry()))
        if scan:
            beams = {"angle_increment": 0.1, "range_max": 9.0, "ranges": [8.0] * 63}
            beams["header"] = Header(frame_id=frame)
            self._repeat(LaserScan, scan, lambda: self._stamped(LaserScan(**beams)), BEST_EFFORT)

    def _now(self):
        return self._node.get_clock().now().nanoseconds / 1e9 - self._lag

    def _stamped(self, message):
        message.header.stamp = to_stamp(self._now())
        return message

    def publisher(self, kind, topic, qos=10):
        return self._node.create_publisher(kind, f"{self._namespace}/{topic}", qos)

    def _repeat(self, kind, topic, make, qos=10):
        publisher = self.publisher(kind, topic, qos)
        return self._node.create_timer(0.05, lambda: publisher.publish(make()))

    def driver(self, kind, topic, speed=0.1):
        def wish():
            return command_message((speed, 0.0), self._now(), "", kind is TwistStamped)

        return self._repeat(kind, topic, wish)

    def emergency_stop(self, topic, pressed):
        return self._repeat(Bool, topic, lambda: Bool(data=pressed), BEST_EFFORT)

    def base(self, kind, topic="cmd_vel", qos=10):
        """Returns the list to which each speed that it is sent is added."""
        speeds = []

        def take(message):
            speeds.append(read_command(message, 0.0)[1][0])

        self._node.create_subscription(kind, f"{self._namespace}/{topic}", take, qos)
        return speeds

    def add_mux(self, outlet):
        forward = self.publisher(TwistStamped, outlet).publish
        self._node.create_subscription(TwistStamped, f"{self._namespace}/cmd_vel", forward, 10)


def examine(start, probe, folder, namespace):
    """The doctor's summary. The probe goes on speaking meanwhile."""
    run = start("dadee", "doctor", "--namespace", namespace, "--listen", 3, "--out", folder)
    probe.until(lambda: run.poll() is not None)
    assert "Traceback" not in run.output()
    summary = json.loads((folder / "summary.json").read_text())
    assert run.returncode == bool(summary["findings"])
    for finding in summary["findings"]:
        assert finding["problem"] in run.output() and finding["cure"] in run.output()
    assert not summary["learnt"] or f"Learnt: {summary['learnt']}." in run.output()
    return summary
