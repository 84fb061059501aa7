"""Small drives, and bags of them that another library writes."""

import numpy as np
from rosbags import rosbag1, rosbag2
from scipy import signal

from dadee_tools._bags.decoding import standard_types

EPOCH = 1.7e9
ODOMETRY, TWIST = "nav_msgs/msg/Odometry", "geometry_msgs/msg/Twist"


def drive(seconds=30, size=0.2, timeout=None):
    """Rows of t, x, y, yaw, v, w at 20 Hz, of a robot that does 80% of it 0.2 s late."""
    random = np.random.default_rng(0)
    commands = np.repeat(random.uniform(-size, size, (seconds // 2, 2)) * (1, 5), 40, axis=0).round(
        4
    )
    obeyed = commands * (np.arange(len(commands)) % 40 < (timeout or 2) * 20)[:, None]
    v, w = signal.lfilter([0] * 5 + [0.8], 1, obeyed, axis=0).T * (
        1 + 0.02 * random.normal(size=(2, len(commands)))
    )
    yaw = np.cumsum(w) / 20
    position = np.cumsum(v * np.exp(1j * (yaw - w / 40))) / 20
    pose = np.column_stack([position.real, position.imag, np.angle(np.exp(1j * yaw))]).round(6)
    return np.column_stack([np.arange(len(v)) / 20, pose, commands])


def message(types, kind, **values):
    """A message that is all zeros but for values such as pose__pose__position__x."""
    fields = {}
    for name, (_, detail) in types.fielddefs[kind][1]:
        inner = {
            key.partition("__")[2]: v for key, v in values.items() if key.startswith(f"{name}__")
        }
        if isinstance(detail, str):
            fields[name] = message(types, detail, **inner)
        elif isinstance(detail[0], str):
            fields[name] = values.get(name, "" if detail[0] == "string" else 0)
        else:
            fields[name] = np.zeros(detail[1])
    return types.types[kind](**fields)


def records(rows, encoding="cdr", stamped=False, slow=1.0, offset=EPOCH, prefix="/", child=""):
    """Recorded on a wall clock that runs `slow` times as long as the stamps'."""
    types = standard_types(encoding)
    pack = types.serialize_ros1 if encoding == "ros1" else types.serialize_cdr
    for index, (t, x, y, yaw, v, w) in enumerate(rows.tolist()):
        sec, nanosec = divmod(round((t + offset) * 1e3) * 10**6, 10**9)
        stamp = {"header__stamp__sec": sec, "header__stamp__nanosec": nanosec}
        pose = {"position__x": x, "position__y": y}
        pose |= {"orientation__z": np.sin(yaw / 2), "orientation__w": np.cos(yaw / 2)}
        pose = {f"pose__pose__{key}": value for key, value in pose.items()}
        twist = {"linear__x": v, "angular__z": w}
        if stamped:
            twist = {f"twist__{key}": value for key, value in twist.items()} | stamp
        time = round(EPOCH) * 10**9 + round(index * slow * 50) * 10**6
        for name, kind, values in (
            ("odom", ODOMETRY, pose | stamp | {"child_frame_id": child}),
            ("cmd_vel", TWIST + "Stamped" * stamped, twist),
        ):
            yield prefix + name, kind, time, bytes(pack(message(types, kind, **values), kind))


def write_bag(path, entries, storage="mcap", compression=None):
    types = standard_types("ros1" if storage == "ros1" else "cdr")
    if storage == "ros1":
        writer = rosbag1.Writer(path)
        if compression:
            writer.set_compression(rosbag1.Writer.CompressionFormat[compression])
        writer.chunk_threshold = 20_000
    else:
        writer = rosbag2.Writer(
            path, version=9, storage_plugin=rosbag2.StoragePlugin[storage.upper()]
        )
        if compression:
            writer.set_compression(
                rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD
            )
    connections = {}
    with writer:
        for name, kind, time, data in entries:
            if name not in connections:
                connections[name] = writer.add_connection(name, kind, typestore=types)
            writer.write(connections[name], time, data)
    return path


ROOM = (-3.0, 3.5, -2.5, 3.0)  # the walls' least and most x, and y
BEARINGS = np.radians(np.arange(-180, 180))


def room_ranges(pose, bearings=BEARINGS, mount=(0.0, 0.0), room=ROOM):
    """Of a lidar so far ahead of the base, and turned so far."""
    x, y, yaw = pose
    x, y = x + mount[0] * np.cos(yaw), y + mount[0] * np.sin(yaw)
    rays = np.exp(1j * (yaw + mount[1] + bearings + 1e-9))
    along = [(wall - x) / rays.real for wall in room[:2]]
    across = [(wall - y) / rays.imag for wall in room[2:]]
    return np.minimum(np.maximum(*along), np.maximum(*across))


def sensor_records(rows, encoding="cdr", offset=EPOCH, cloud=False, tf=True, room=ROOM):
    """At 10 Hz, of a sensor that is 0.2 m ahead of the base and faces backwards."""
    types = standard_types(encoding)
    pack = types.serialize_ros1 if encoding == "ros1" else types.serialize_cdr
    if tf:
        link = message(
            types,
            "geometry_msgs/msg/TransformStamped",
            header__frame_id="base_link",
            child_frame_id="sensor",
            transform__translation__x=0.2,
            transform__translation__z=0.3,
            transform__rotation__z=1.0,
        )
        kind = "tf2_msgs/msg/TFMessage"  # it is recorded after the first scans
        data = bytes(pack(types.types[kind]([link]), kind))
        yield "/tf_static", kind, round(EPOCH + 1) * 10**9, data
    for t, *pose in rows[::2, :4].tolist():
        sec, nanosec = divmod(round((t + offset) * 1e3) * 10**6, 10**9)
        header = message(
            types, "std_msgs/msg/Header", stamp__sec=sec, stamp__nanosec=nanosec, frame_id="sensor"
        )
        ranges = room_ranges(pose, mount=(0.2, np.pi), room=room).astype(np.float32)
        if cloud:
            name, kind = "/cloud", "sensor_msgs/msg/PointCloud2"
            points = np.float32(ranges * [np.cos(BEARINGS), np.sin(BEARINGS), 0 * BEARINGS]).T
            field = types.types["sensor_msgs/msg/PointField"]
            fields = [field(axis, 4 * place, 7, 1) for place, axis in enumerate("xyz")]
            data = np.frombuffer(points.tobytes(), np.uint8)
            parts = 1, len(points), fields, False, 12, len(data), data, True
        else:
            name, kind = "/scan", "sensor_msgs/msg/LaserScan"
            parts = -np.pi, np.pi, np.radians(1), 0.0, 0.1, 0.05, 20.0, ranges, ranges[:0]
        time = round(EPOCH) * 10**9 + round(t * 1e3) * 10**6
        yield name, kind, time, bytes(pack(types.types[kind](header, *parts), kind))


def in_order(*streams):
    return sorted((entry for stream in streams for entry in stream), key=lambda entry: entry[2])
