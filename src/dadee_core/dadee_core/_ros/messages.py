"""Between ROS messages and plain values."""

import math
from array import array
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Twist, TwistStamped

from dadee_core._base.types import Array, Command, Pose
from dadee_core.model import _SCALARS, DynamicsModel, NetworkStack
from dadee_msgs import msg


def to_seconds(stamp: Time) -> float:
    return float(stamp.sec + stamp.nanosec / 1e9)


def to_stamp(seconds: float) -> Time:
    whole, rest = divmod(round(seconds * 1e9), 10**9)
    return Time(sec=whole, nanosec=rest)


def packed(values: Array) -> "array[float]":
    """For large fields: rclpy takes an `array` as it is, but checks a list item by item."""
    return array(values.dtype.char, values.tobytes())


def write_pose(target: Any, pose: Pose) -> None:
    target.position.x, target.position.y = pose[:2]
    target.orientation.z, target.orientation.w = math.sin(pose[2] / 2), math.cos(pose[2] / 2)


def command_type(stamped: bool) -> Any:
    return TwistStamped if stamped else Twist


def read_command(message: Any, now: float) -> tuple[float, Command]:
    """When a command was given, and what it asks. Without a stamp, it counts from `now`."""
    if isinstance(message, TwistStamped):
        now, message = to_seconds(message.header.stamp) or now, message.twist
    return now, (message.linear.x, message.angular.z)


def command_message(command: Command, now: float, frame: str, stamped: bool) -> Any:
    message = TwistStamped()
    message.header.stamp, message.header.frame_id = to_stamp(now), frame
    message.twist.linear.x, message.twist.angular.z = command
    return message if stamped else message.twist


def model_message(model: DynamicsModel, now: float) -> msg.DynamicsModel:
    def stack(networks: NetworkStack | None) -> msg.NetworkStack:
        if networks is None:
            return msg.NetworkStack()
        parameters = packed(networks.parameters)
        return msg.NetworkStack(count=networks.count, sizes=networks.sizes, parameters=parameters)

    return msg.DynamicsModel(
        stamp=to_stamp(now),
        format_version=model._format_version,
        members=stack(model.members),
        variance=stack(model.variance),
        response=packed(model.response._flat()) if model.response else [],
        **{name: getattr(model, name) for name in _SCALARS},
    )
