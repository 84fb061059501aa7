"""Simulated lidars and a depth camera, with the faults of real ones. Each sweeps in an instant."""

import cmath
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dadee_core._base.types import Array, Pose
from dadee_core._settings.sensors import SimulatedFaults
from dadee_core.errors import SettingsError
from dadee_core.scan import Cloud, Mount, Scan
from husky_pybullet_sim._sensing.lidar import Edges, Target, within_reach

_HEIGHT, _SOLID_HEIGHT = 0.3, 1.0  # m above the floor, of the sensors and of every obstacle
_GHOST_RANGE = (0.15, 2.0)  # m
_COLUMNS, _ROWS, _ROW_SLOPE = 128, 16, 0.4  # of the camera, and the slope of its outer rows
_DEPTHS = (0.3, 10.0)  # m that the camera measures


class Lidar(NamedTuple):
    pose: Pose  # on the robot
    first: float  # rad
    increment: float
    beams: int
    reach: tuple[float, float]  # m
    noise: float  # m
    dropout: float = 0.0  # the share of the beams that give NaN


def sensor_reach(scan_range: tuple[float, float]) -> float:
    """Beyond it neither the lidars nor the camera's widest view see anything."""
    return max(scan_range[1], 2 * _DEPTHS[1])


class Sensors:
    """`own` holds the parts of the robot that its lidars see."""

    def __init__(
        self,
        lidar: Lidar,
        faults: SimulatedFaults,
        front: float,
        solids: Target,
        random: np.random.Generator,
        own: Edges | None = None,
    ) -> None:
        if lidar.reach[0] >= lidar.reach[1]:
            raise SettingsError(
                f"parameter 'scan_range' is {list(lidar.reach)}; give the least range first"
            )
        self._lidar, self._faults, self._solids, self._random = lidar, faults, solids, random
        x, y, yaw = lidar.pose
        self.mounts = {"laser": Mount(x, y, _HEIGHT, yaw=yaw)}  # under each frame's name
        if faults.rear_lidar:
            self.mounts["rear_laser"] = Mount(-x, -y, _HEIGHT, roll=math.pi, yaw=yaw + math.pi)
        self._own = {
            frame: self._cast(own, mount, (0.0, 0.0, 0.0)) if own else math.inf
            for frame, mount in self.mounts.items()
        }
        if faults.camera_field:  # in an optical frame: z ahead, x to the right and y down
            self.mounts["camera"] = Mount(front, 0.0, _HEIGHT, -math.pi / 2, 0.0, -math.pi / 2)

    def _cast(self, edges: Target, mount: Mount, pose: Pose) -> Array:
        _, first, increment, beams, *_ = self._lidar
        origin = complex(*pose[:2]) + complex(mount.x, mount.y) * cmath.rect(1, pose[2])
        if not mount.roll:
            return edges.cast(origin, pose[2] + mount.yaw + first, increment, beams)
        last = first + increment * (beams - 1)
        return edges.cast(origin, pose[2] + mount.yaw - last, increment, beams)[::-1]

    def scan(self, pose: Pose, frame: str = "laser") -> Scan:
        lidar, faults, random = self._lidar, self._faults, self._random
        ranges = np.minimum(self._cast(self._solids, self.mounts[frame], pose), self._own[frame])
        ranges += random.normal(0, lidar.noise, lidar.beams)
        if faults.scan_misses:
            ranges[random.random(lidar.beams) < faults.scan_misses] = math.inf
        if ghosts := faults.scan_ghosts:
            ranges[random.integers(lidar.beams, size=ghosts)] = random.uniform(
                *_GHOST_RANGE, ghosts
            )
        ranges = within_reach(ranges, *lidar.reach)
        if faults.scan_driver != "rep117":
            ranges[np.isinf(ranges)] = 0.0 if faults.scan_driver == "zero" else math.nan
        if lidar.dropout:
            ranges[random.random(lidar.beams) < lidar.dropout] = math.nan
        if (width := faults.scan_mask[1] - faults.scan_mask[0]) > 0:
            degrees = np.degrees(lidar.first + lidar.increment * np.arange(lidar.beams))
            ranges[(degrees - faults.scan_mask[0]) % 360 <= width] = lidar.reach[1] + 1
        return Scan(lidar.first, lidar.increment, *lidar.reach, ranges)

    def cloud(self, pose: Pose) -> Cloud:
        """Of the floor and the solids. A pixel that has no depth is NaN."""
        field = math.radians(self._faults.camera_field)
        origin = complex(*pose[:2]) + cmath.rect(self.mounts["camera"].x, pose[2])
        solid = self._solids.cast(origin, pose[2] - field / 2, field / (_COLUMNS - 1), _COLUMNS)
        slopes = np.linspace(-_ROW_SLOPE, _ROW_SLOPE, _ROWS)[:, None]
        ways = np.minimum(solid, np.where(slopes < 0, -_HEIGHT / slopes, math.inf))
        ways = ways + self._random.normal(0, self._lidar.noise, ways.shape)
        angles = np.linspace(-field / 2, field / 2, _COLUMNS)
        points = ways[..., None] * np.stack(
            np.broadcast_arrays(-np.sin(angles), -slopes, np.cos(angles)), axis=-1
        )
        depths, heights = points[..., 2], _HEIGHT - points[..., 1]
        points[~((depths >= _DEPTHS[0]) & (depths <= _DEPTHS[1]) & (heights <= _SOLID_HEIGHT))] = (
            math.nan
        )
        return Cloud(points.reshape(-1, 3).astype(np.float32))

    def sweeps(self, pose: Pose) -> Iterator[tuple[str, Scan | Cloud]]:
        """Of every sensor, with its frame."""
        for frame in self.mounts:
            yield frame, self.cloud(pose) if frame == "camera" else self.scan(pose, frame)
