"""Scans, clouds and the sensors' mounts as ROS messages."""

import cmath
from collections.abc import Iterable
from typing import Any

import numpy as np
from geometry_msgs.msg import Quaternion, TransformStamped, Vector3
from sensor_msgs.msg import LaserScan, PointCloud2, PointField

from dadee_core._ros.messages import packed, to_stamp
from dadee_core._ros.node import LATCHED
from dadee_core.scan import Cloud, Mount, Scan
from tf2_msgs.msg import TFMessage


def scan_message(scan: Scan, time: float, period: float, frame: str = "laser") -> LaserScan:
    message = LaserScan(
        **scan._asdict() | {"ranges": packed(scan.ranges.astype(np.float32))},
        angle_max=scan.angle_min + scan.angle_increment * (len(scan.ranges) - 1),
        scan_time=period,
    )
    message.header.stamp, message.header.frame_id = to_stamp(time), frame
    return message


def cloud_message(cloud: Cloud, time: float, frame: str) -> PointCloud2:
    count, data = len(cloud.points), np.ascontiguousarray(cloud.points, np.float32).view(np.uint8)
    fields = [
        PointField(name=name, offset=4 * axis, datatype=PointField.FLOAT32, count=1)
        for axis, name in enumerate("xyz")
    ]
    message = PointCloud2(
        height=1, width=count, fields=fields, point_step=12, row_step=12 * count, data=packed(data)
    )
    message.header.stamp, message.header.frame_id = to_stamp(time), frame
    return message


def tf_message(parent: str, mounts: dict[str, Mount], time: float = 0.0) -> TFMessage:
    message = TFMessage()
    for frame, mount in mounts.items():
        link = TransformStamped(child_frame_id=frame)
        link.header.stamp, link.header.frame_id = to_stamp(time), parent
        link.transform.translation = Vector3(x=float(mount.x), y=float(mount.y), z=float(mount.z))
        roll, pitch, yaw = (cmath.rect(1, angle / 2) for angle in mount[3:])
        # The quaternion is (w + iz) + (x + iy)j, with yaw · pitch · roll multiplied out.
        wz = yaw * complex(pitch.real * roll.real, -pitch.imag * roll.imag)
        xy = yaw * complex(pitch.real * roll.imag, pitch.imag * roll.real)
        link.transform.rotation = Quaternion(x=xy.real, y=xy.imag, z=wz.imag, w=wz.real)
        message.transforms.append(link)
    return message


class SensorPublishers:
    """`scan`, `cloud` and `tf_static` of a simulated robot."""

    def __init__(self, node: Any, body: str, mounts: dict[str, Mount], qos: Any = 10) -> None:
        self._scans = node.create_publisher(LaserScan, "scan", qos)
        self._clouds = node.create_publisher(PointCloud2, "cloud", qos)
        # In its namespace, so that two robots' frames do not mix.
        node.create_publisher(TFMessage, "tf_static", LATCHED).publish(tf_message(body, mounts))

    @property
    def are_heard(self) -> bool:
        return bool(self._scans.get_subscription_count() or self._clouds.get_subscription_count())

    def publish(
        self, sweeps: Iterable[tuple[str, Scan | Cloud]], time: float, period: float
    ) -> None:
        for frame, sweep in sweeps:
            if isinstance(sweep, Scan):
                self._scans.publish(scan_message(sweep, time, period, frame))
            else:
                self._clouds.publish(cloud_message(sweep, time, frame))
