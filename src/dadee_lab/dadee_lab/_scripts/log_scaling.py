"""Time `dadee train` on a bag of one hour and on one of ten, each with camera images.

    scripts/run python -m dadee_lab._scripts.log_scaling

It needs 5 GB in the temporary folder, and prints the table of docs/results.md.
"""

import os
import struct
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from mcap.writer import CompressionType, Writer
from scipy import signal

_RATE, _COMMAND_EVERY = 30, 3  # Hz of the odometry, and poses for each command
_IMAGE = bytes(100_000)  # one a second
_CDR = b"\0\1\0\0"
# The stamp, two empty frame names and the pose; the covariances and the twist are zeros.
_ODOMETRY, _REST = struct.Struct("<iII4xI4x7d"), bytes(8 * 78)
_TOPICS = {
    "/odom": "nav_msgs/msg/Odometry",
    "/cmd_vel": "geometry_msgs/msg/Twist",
    "/camera": "sensor_msgs/msg/Image",
}


def _write(path: Path, hours: int) -> None:
    random = np.random.default_rng(0)
    commands = np.repeat(random.uniform(-0.5, 0.5, (hours * 1800, 2)), 2 * _RATE, axis=0)
    moved = signal.lfilter([0.16], [1, -0.8], random.normal(commands, 0.05), axis=0) / _RATE
    yaw = np.cumsum(moved[:, 1])
    position = np.cumsum(moved[:, 0] * np.exp(1j * yaw))
    rows = np.column_stack(
        [position.real, position.imag, np.sin(yaw / 2), np.cos(yaw / 2), commands]
    )
    with path.open("wb") as file:
        writer = Writer(file, compression=CompressionType.NONE)
        writer.start(profile="ros2")
        odometry, twist, camera = (
            writer.register_channel(name, "cdr", writer.register_schema(kind, "ros2msg", b""))
            for name, kind in _TOPICS.items()
        )
        for index, row in enumerate(rows):
            x, y, z, w, speed, turn = row.tolist()
            now = 10**18 + index * 10**9 // _RATE
            pose = _ODOMETRY.pack(*divmod(now, 10**9), 1, 1, x, y, 0, 0, 0, z, w)
            writer.add_message(odometry, now, _CDR + pose + _REST, now)
            if index % _COMMAND_EVERY == 0:
                writer.add_message(
                    twist, now, _CDR + struct.pack("<6d", speed, 0, 0, 0, 0, turn), now
                )
            if index % _RATE == 0:
                writer.add_message(camera, now, _IMAGE, now)
        writer.finish()


def _train(bag: Path) -> tuple[float, float]:
    """Seconds, and the peak memory in MB."""
    began = time.perf_counter()
    command = ["dadee", "train", str(bag), "--out", str(bag.parent)]
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    if status:
        raise SystemExit("dadee train failed")
    return time.perf_counter() - began, usage.ru_maxrss / 1024


if __name__ == "__main__":
    print("| Log | Size | Time | Peak memory |\n|---|---|---|---|")
    for hours in (1, 10):
        with tempfile.TemporaryDirectory() as folder:
            _write(bag := Path(folder, "log.mcap"), hours)
            seconds, memory = _train(bag)
            size = bag.stat().st_size / 1e9
            print(f"| {hours} h | {size:.1f} GB | {seconds:.0f} s | {memory:.0f} MB |")
