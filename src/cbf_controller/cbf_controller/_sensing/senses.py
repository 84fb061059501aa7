"""What the controller knows of where it is and what is round it, and when not to trust that."""

import cmath
import math
from typing import NamedTuple

from cbf_controller._core.motion import Motion, Name
from cbf_controller._core.surfaces import find_surfaces
from cbf_controller._sensing.jumps import Jumps
from cbf_controller._sensing.scene import Scene
from cbf_controller._sensing.sensors import Sensors, untimely
from cbf_controller._sensing.sight import Blindness
from cbf_controller._sensing.smoothing import Smoothing
from cbf_controller._sensing.sweeps import Sweep, from_cloud, from_scan, landmarks
from dadee_core._base.types import Array, Pose, Velocity
from dadee_core._dynamics.motion import MEMORY
from dadee_core._geometry.planar import Placement, advance
from dadee_core.errors import DataError
from dadee_core.scan import Cloud, Mount, Scan

_STRETCH = 0.1  # m; the path is summed in pieces so long that noise adds little
_FROZEN = "it is frozen: it repeats itself while the odometry moves"
_NAMES = {"gap": "gap or clock jump"}


class Sensed(NamedTuple):
    pose: Pose  # now, in the frame of the world
    velocity: Velocity  # over the last step, smoothed if it is noisy
    age: float  # s since the newest measured pose
    history: list[float]  # the velocities of the last periods as they were measured, newest first
    steps: list[float]  # the same for the forecast's steps, up to the newest measured pose
    blind: Blindness
    tracking: tuple[int, int]  # forecasts of movers that have been checked, and missed


class Senses:
    def __init__(self, scene: Scene, motion: Motion) -> None:
        settings = scene.settings
        self._scene, self._period = scene, 1 / settings.rate
        self.motion, self.poses = motion, motion.poses
        self.sensors, self._smoothing = Sensors(scene), Smoothing()
        self.jumps = Jumps(scene, motion.odometry)
        self._fix: Placement | None = None  # from the steady frame to the world's
        self._driven, self._milestone = 0.0, (0.0, 0.0, 0.0)  # since the fix
        self._unreported = False
        self._odometry_fault = self._fix_fault = ""

    def add_pose(self, stamp: float, pose: Pose) -> bool:
        """Returns whether the run of poses was broken."""
        fault = self.motion.add_pose(stamp, pose)
        if fault:
            self._odometry_fault, self._unreported = _NAMES.get(fault, fault), True
        times, poses = self.poses.times, self.poses.poses
        if not times:
            return True
        if len(times) > 1:
            self.jumps.follow(times[-1], poses[-1])
        elif self.jumps.restart(times[0], poses[0], fault):
            self._fix = None
            self.sensors.clear()
            self._place_points()
        if self._fix and (stretch := math.dist(poses[-1][:2], self._milestone[:2])) > _STRETCH:
            self._driven, self._milestone = self._driven + stretch, poses[-1]
        return bool(fault)

    def _pose_at(self, stamp: float) -> Pose | str:
        """In the steady frame; or why the odometry cannot say."""
        poses, period = self.poses, self._period
        if not poses.times or not poses.covers(poses.times[-1] - period, poses.times[-1]):
            return "it came before the odometry"
        ahead = stamp - poses.times[-1]
        if (
            not poses.times[0] - period
            <= stamp
            <= poses.times[-1] + self._scene.settings.odometry_timeout + period
        ):
            return f"it is stamped {ahead:+.2f} s from the odometry; check use_sim_time"
        return self.motion.pose_at(stamp)

    def add_sweep(self, stamp: float, name: Name, data: Scan | Cloud, mount: Mount | None) -> None:
        """Without a mount, a lidar is at `scan_pose`."""
        if not self.sensors.are_wanted:
            return
        settings, kind = self._scene.settings, "scan" if isinstance(data, Scan) else "cloud"
        if isinstance(pose := self._pose_at(stamp), str):
            self.refuse(name, kind, pose)
            return
        sensor, newest = self.sensors.named(name, kind), self.poses.times[-1]
        if sensor.stamp is not None and stamp < sensor.stamp <= newest:
            return  # overtaken on its way
        x, y, yaw = settings.scan_pose
        place = mount or Mount(x, y, 0.0, math.pi * settings.scan_inverted, 0.0, yaw)
        try:
            if isinstance(data, Scan):
                sweep = from_scan(self._scene, data, place)
                sensor.last = None if len(sweep.depths) else (data, sweep)
            else:
                sweep = from_cloud(self._scene, data, place)
        except DataError as fault:
            self.refuse(name, kind, str(fault))
            return
        if self.sensors.remount(name, mount is not None):
            self.motion.forget_sensors()
        self._take(stamp, name, sweep, landmarks(self._scene, data, place, sweep))

    def _take(self, stamp: float, name: Name, sweep: Sweep, points: Array) -> None:
        """First the sweep tells where the robot is, and then what is round it."""
        motion, sensor = self.motion, self.sensors.named(name, "scan")
        surfaces = find_surfaces(points, complex(*sweep.origin[:2]), sweep.increment)
        lateness = max(motion.lateness(name), 0.0)
        taken, newest = stamp - lateness, self.poses.times[-1] - lateness
        if sensor.repeats.is_frozen(points, surfaces, motion.odometry.carried_to(taken)):
            sensor.refusal = _FROZEN
            return
        if sweep.is_cloud or not len(sweep.depths):
            motion.add_scan(name, stamp, surfaces, is_lidar=not sweep.is_cloud)
        # A sweep has ended by now, and takes no longer than the time between two scans.
        end = newest if sensor.stamp is None else min(newest, taken + stamp - sensor.stamp)
        pose, is_timed = motion.pose_at(taken), sensor.last and end > taken
        self.sensors.take(
            name, stamp, taken, sweep, pose, motion.pose_at(end) if is_timed else pose
        )
        self._place_points()

    def refuse(self, name: Name, kind: str, cause: str) -> None:
        """A sensor has sent what cannot be used."""
        if self.sensors.are_wanted:
            self.sensors.refuse(name, kind, cause)

    def add_fix(self, stamp: float, pose: Pose) -> None:
        """Where the robot was in the world's frame."""
        if not self._scene.settings.localization:
            return
        own = self._pose_at(stamp) if all(map(math.isfinite, pose)) else "it is not finite"
        if isinstance(own, str):
            self._fix_fault = own
            return
        self._fix, self._fix_fault = Placement.between(own, pose), ""
        self._driven, self._milestone = 0.0, own
        self._place_points()

    def _place_points(self) -> None:
        points, fix = self.sensors.points, self._fix
        self._scene.distance.set_points(fix.points(points) if fix else points)

    def fault(self, now: float, history: int) -> str:
        """Why the robot cannot drive on what it senses, or "" if it can. Ask once a step."""
        settings, poses = self._scene.settings, self.poses
        broken, self._unreported = self._unreported, False  # even if it is over by now
        if not poses.times:
            cause = self._odometry_fault
            return f"bad odometry: {cause}" if cause else "no odometry yet"
        newest = poses.times[-1]
        if abs(now - newest) > settings.odometry_timeout:
            if not newest:
                return "unstamped odometry: its header.stamp is zero"
            return untimely("odometry", now - newest)
        if broken or not poses.covers(
            newest - max(history * self._period, self._scene.step), newest
        ):
            return f"measuring the velocity after the odometry's {self._odometry_fault or 'start'}"
        if fault := self.jumps.fault or self.sensors.fault(now):
            return fault
        if wrong := self.motion.wrong_way():
            sensor = self.sensors.label(wrong[0])
            return f"the {sensor} or the odometry points the wrong way: {wrong[1]}"
        if settings.localization:
            cause = f"; the last was refused: {self._fix_fault}" if self._fix_fault else ""
            if self._fix is None:
                return f"no localization_pose yet{cause}"
            if self._driven > settings.localization_distance:
                return f"stale localization_pose: it was taken {self._driven:.1f} m ago{cause}"
        return ""

    def sense(self, now: float, history: int) -> Sensed:
        """Only while there is no fault."""
        poses, step = self.poses, self._scene.step
        first, newest = poses.times[0], poses.times[-1]
        # Wheels may slip, so a forecast starts from what the scans have measured.
        measured = max(self.motion.settled, first + step)
        count = max(min(int((measured - first) / step + 1e-6), MEMORY), 1)
        steps = poses.features(measured, step, count)
        velocities = poses.features(newest, self._period, history)
        pose, velocity = self._smoothing(poses, poses.velocity(newest - step, newest))
        if now > newest:
            pose = advance(pose, velocity, now - newest)
        blind = self.sensors.blindness(pose)
        movers = self.sensors.movers(now)
        if self._fix:
            pose, (places, headings) = self._fix.pose(pose), movers[:, 1:5].view(complex).T
            places[:] = self._fix.points(places)
            headings *= cmath.rect(1, self._fix.yaw)
        self._scene.set_movers(movers, now, pose)
        age, scores = max(now - measured, 0.0), self.sensors.memory.tracks.calibration
        return Sensed(
            pose, velocity, age, velocities, steps, blind, (scores.checked, scores.missed)
        )

    def remembered(self, grid: Array) -> tuple[Array, Array]:
        """In the world's frame: what is occupied, and what is free of a grid round the robot."""
        if not self.poses.poses:
            return grid[:0], grid[:0]
        places, placed = (
            grid + complex(*self.poses.poses[-1][:2]),
            (self._fix or Placement()).points,
        )
        return placed(self.sensors.memory.occupied()), placed(places[self.sensors.is_free(places)])
