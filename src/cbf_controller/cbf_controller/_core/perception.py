"""From poses, scans and clouds to the rule's surroundings, and when not to trust them."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from cbf_controller._core.body import Body, from_body_frame, in_body_frame, margin_of
from cbf_controller._core.clouds import cloud_points, cloud_sweep, tilted_points
from cbf_controller._core.hiding import hiding_places
from cbf_controller._core.motion import Motion, Name
from cbf_controller._core.movers import Mover, Movers, small_things
from cbf_controller._core.obstacles import NO_POINTS, SCAN, UNSEEN, Closed, Obstacles
from cbf_controller._core.sensors import Sensors, untimely
from cbf_controller._core.space import CELL, AnySweep, Edges, Space
from cbf_controller._core.surfaces import find_patches
from cbf_controller._core.sweeps import PASSED, Sweep, level_sweep
from dadee_core._base.types import Array, Pose, Velocity
from dadee_core._dynamics.motion import MEMORY, STEP, periods_in_step
from dadee_core._geometry.planar import Placement, advance, clip, velocity_between
from dadee_core.errors import DataError
from dadee_core.scan import Cloud, Mount, Scan
from dadee_core.settings import ControllerSettings
from dadee_core.world import World

# s at top speed that the grid reaches, which holds the prior's stop; and the m at least and most.
_AHEAD, _RADII = 5.5, (6.0, 11.0)
_LEVEL = math.cos(math.radians(1))  # a scan that is tilted by more may hit the floor
_ASKEW = 0.01  # rad by which a sweep's bearings may be wrong, beside what a step of turning adds
_EARTH = 1e12  # m; further off, a position loses its millimetres
_STRETCH = 0.1  # m; the path is summed in pieces so long that noise adds little
_FROZEN = "it is frozen: it repeats itself while the odometry moves"
_NAMES = {"gap": "gap or clock jump"}


class Sensed(NamedTuple):
    pose: Pose  # now, in the frame of the world
    velocity: Velocity  # over the last step
    age: float  # s since the newest measured pose
    history: list[float]  # the velocities of the last periods as they were measured, newest first
    steps: list[float]  # the same for the forecast's steps, up to the newest measured pose
    closed: Closed  # in the body frame
    stale: Array  # in the body frame
    movers: list[Mover]  # in the frame of the world


def radius_of(settings: ControllerSettings, body: Body) -> float:
    """How far round the robot the rule is told of things."""
    return clip(_AHEAD * settings.max_speed, *_RADII) + body.reach


class Perception:
    """For one episode. Its live settings may be replaced."""

    def __init__(self, settings: ControllerSettings, world: World, motion: Motion) -> None:
        self.settings, self._period, self._body = settings, 1 / settings.rate, Body(settings)
        self._step = self._period * periods_in_step(self._period)
        self.motion, self.poses = motion, motion.poses
        self._radius = radius_of(settings, self._body)
        self.obstacles = Obstacles(world, self._radius)
        self.space = Space(self._body, self._radius, margin_of(settings))
        has_world = settings.world or world.obstacles or world.map or settings.use_map == "always"
        self.sensors, self.movers = Sensors(settings, bool(has_world)), Movers(settings)
        self.fix: Placement | None = None  # from the steady frame to the world's
        self._driven, self._milestone = 0.0, (0.0, 0.0, 0.0)  # since the fix
        self._unreported = False
        self._odometry_fault = self._fix_fault = ""
        self.is_starting = True  # until the room for a start has been granted
        self._stood_at: Pose | None = None
        self.edges, self._is_current = Edges(NO_POINTS, NO_POINTS, NO_POINTS), False

    def add_pose(self, stamp: float, pose: Pose) -> bool:
        """Returns whether the run of poses was broken."""
        frames, fault = self.motion.jumps.count, self.motion.add_pose(stamp, pose)
        if fault:
            self._odometry_fault, self._unreported = _NAMES.get(fault, fault), True
        if not (poses := self.poses.poses):
            return True
        if self.motion.jumps.count > frames:
            self.fix = None
            self._forget()
            if self.settings.localization or not (
                self.obstacles.world.obstacles or self.obstacles.map
            ):
                self.motion.jumps.accept()
        if self.fix and (stretch := math.dist(poses[-1][:2], self._milestone[:2])) > _STRETCH:
            self._driven, self._milestone = self._driven + stretch, poses[-1]
        return bool(fault)

    def _forget(self) -> None:
        """What was seen may lie in the wrong place."""
        self.space.clear()
        self.movers.clear()
        self.sensors.clear()
        self._stood_at, self._is_current = None, False

    def _pose_at(self, stamp: float) -> Pose | str:
        """In the steady frame; or why the odometry cannot say."""
        poses, period = self.poses, self._period
        if not poses.times or not poses.covers(poses.times[-1] - period, poses.times[-1]):
            return "it came before the odometry"
        latest = poses.times[-1] + self.settings.odometry_timeout + period
        if not poses.times[0] - period <= stamp <= latest:
            ahead = stamp - poses.times[-1]
            return f"it is stamped {ahead:+.2f} s from the odometry; check use_sim_time"
        return self.motion.pose_at(stamp)

    def _read(self, data: Scan | Cloud, mount: Mount) -> tuple[AnySweep, Array, bool]:
        """The sweep, its returns that can be matched, and whether it is a level lidar's."""
        settings, body, heights = self.settings, self._body, self.settings.obstacle_heights
        if not all(abs(part) < _EARTH for part in mount):
            raise DataError(f"its mount {list(mount)} is not finite")
        if isinstance(data, Cloud):
            sweep = cloud_sweep(cloud_points(data), mount, body, heights, self._radius)
            return sweep, sweep.faces, False
        if abs(math.cos(mount.roll) * math.cos(mount.pitch)) >= _LEVEL:
            level = level_sweep(data, mount, body, settings)
            return level, level.hits.places, True
        # A tilted lidar is not matched, since it cannot tell a wall from a table top.
        points = tilted_points(data, settings)
        return cloud_sweep(points, mount, body, heights, self._radius), NO_POINTS, False

    def add_sweep(self, stamp: float, name: Name, data: Scan | Cloud, mount: Mount | None) -> None:
        """Without a mount, a lidar is at `scan_pose`."""
        if not self.sensors.are_wanted:
            return
        sensor = self.sensors.named(name, "scan" if isinstance(data, Scan) else "cloud")
        if isinstance(refusal := self._pose_at(stamp), str):
            sensor.refusal = refusal
            return
        if sensor.stamp is not None and stamp < sensor.stamp <= self.poses.times[-1]:
            return  # overtaken on its way
        x, y, yaw = self.settings.scan_pose
        place = mount or Mount(x, y, 0.0, math.pi * self.settings.scan_inverted, 0.0, yaw)
        try:
            sweep, landmarks, is_level = self._read(data, place)
        except DataError as fault:
            sensor.refusal = str(fault)
            return
        if is_level and (refusal := self.sensors.blindness(sensor, sweep, data)):
            sensor.refusal = refusal
            return
        if sensor.stamp is not None and sensor.is_mounted != (mount is not None):
            self._forget()  # tf has come to place it
            self.motion.forget_sensors()
        sensor.is_mounted = mount is not None
        sensor.scan = data if is_level and isinstance(data, Scan) else None
        sensor.tells_of_near |= bool(sensor.scan and -math.inf in sensor.scan.ranges)
        if sensor.tells_of_near and isinstance(sweep, Sweep):
            sweep = sweep._replace(fan=sweep.fan._replace(near=0.0))
        self._take(stamp, name, sweep, landmarks, is_level)

    def _take(
        self, stamp: float, name: Name, sweep: AnySweep, landmarks: Array, is_level: bool
    ) -> None:
        """First the sweep tells where the robot is, and then what is round it."""
        motion, sensor = self.motion, self.sensors.named(name, "scan")
        patches = find_patches(landmarks, sweep.fan.origin, sweep.fan.step)
        taken = stamp - max(motion.lateness(name), 0.0)
        if sensor.repeats.is_frozen(landmarks, patches, motion.odometry.carried_to(taken)):
            sensor.refusal = _FROZEN
            return
        if is_level or sensor.kind == "cloud":
            motion.add_scan(name, stamp, patches, is_lidar=is_level)
        pose = motion.pose_at(taken)
        askew = _ASKEW + abs(pose[2] - motion.pose_at(taken - STEP)[2])
        places, is_wide = small_things(sweep.fan, sweep.ends)
        for other in () if is_level else self.sensors.sweeps:
            if isinstance(other, Sweep):  # a person would not lie under or over a lidar's beams
                is_tall = other.fan.beyond(places) <= PASSED
                places, is_wide = places[is_tall], is_wide[is_tall]
        places = from_body_frame(places, pose)
        eye = complex(from_body_frame(np.array(sweep.fan.origin), pose))
        is_new = self.space.intruders(places, eye, askew, taken)
        self.movers.add(taken, pose, eye, places, is_wide, is_new)
        self.space.add(sweep, pose, taken)
        sensor.stamp, sensor.refusal, sensor.sweep, self._is_current = stamp, "", sweep, False

    def refuse(self, name: Name, kind: str, cause: str) -> None:
        """A sensor has sent what cannot be used."""
        if self.sensors.are_wanted:
            self.sensors.named(name, kind).refusal = cause

    def add_fix(self, stamp: float, pose: Pose) -> None:
        """Where the robot was in the world's frame."""
        if not self.settings.localization:
            return
        own = self._pose_at(stamp) if all(map(math.isfinite, pose)) else "it is not finite"
        if isinstance(own, str):
            self._fix_fault = own
            return
        self.fix, self._fix_fault = Placement.between(own, pose), ""
        self._driven, self._milestone = 0.0, own

    def fault(self, now: float, history: int) -> str:
        """Why the robot cannot drive on what it senses, or "" if it can. Ask once a step."""
        settings, poses = self.settings, self.poses
        broken, self._unreported = self._unreported, False  # even if it is over by now
        if not poses.times:
            cause = self._odometry_fault
            return f"bad odometry: {cause}" if cause else "no odometry yet"
        newest = poses.times[-1]
        if abs(now - newest) > settings.odometry_timeout:
            if not newest:
                return "unstamped odometry: its header.stamp is zero"
            return untimely("odometry", now - newest)
        if not math.hypot(*poses.poses[-1][:2]) < _EARTH:
            return "bad odometry: its position is beyond any map"
        if broken or not poses.covers(newest - max(history * self._period, self._step), newest):
            return f"measuring the velocity after the odometry's {self._odometry_fault or 'start'}"
        if fault := self.motion.jumps.doubt or self.sensors.fault(now):
            return fault
        if wrong := self.motion.wrong_way():
            sensor = self.sensors.label(wrong[0])
            return f"the {sensor} or the odometry points the wrong way: {wrong[1]}"
        if settings.localization:
            cause = f"; the last was refused: {self._fix_fault}" if self._fix_fault else ""
            if self.fix is None:
                return f"no localization_pose yet{cause}"
            if self._driven > settings.localization_distance:
                return f"stale localization_pose: it was taken {self._driven:.1f} m ago{cause}"
        return ""

    def sense(self, now: float, history: int) -> Sensed:
        """Only while there is no fault."""
        poses, step = self.poses, self._step
        first, newest = poses.times[0], poses.times[-1]
        # Wheels may slip, so a forecast starts from what the scans have measured.
        measured = max(self.motion.settled, first + step)
        count = max(min(int((measured - first) / step + 1e-6), MEMORY), 1)
        steps = poses.features(measured, step, count)
        velocities = poses.features(newest, self._period, history)
        pose, velocity = poses.poses[-1], poses.velocity(newest - step, newest)
        if now > newest:
            pose = advance(pose, velocity, now - newest)
        if self.sensors.sweeps and (self.sensors.failed or not self._is_current):
            self._look(now, pose)
        placed = (self.fix or Placement()).pose(pose)
        closed, stale = self._closed(pose, placed)
        movers = [_moved(mover, self.fix or Placement()) for mover in self._movers(now, pose)]
        age = max(now - measured, 0.0)
        return Sensed(placed, velocity, age, velocities, steps, closed, stale, movers)

    def _look(self, now: float, pose: Pose) -> None:
        """Bring the edges of the free space up to date."""
        last = self._stood_at or pose
        ways = np.abs(velocity_between(last, pose, 1.0))
        has_moved = ways @ (1, 1, self._body.reach) > CELL  # or noise would add up
        self.space.stand(pose, now, self.motion.errors(ways * has_moved))
        if self.is_starting:
            self.space.grant_start(self.sensors.sweeps, pose)
        self.edges = self.space.edges(now, pose, self.sensors.lost_fields)
        self._stood_at = pose if has_moved else last
        self._is_current, self.is_starting = True, False

    def is_free(self, places: Array, since: float = -1e30) -> Array:
        """Whether the sensors have shown each place in the world's frame to be."""
        fix = self.fix or Placement()
        return self.space.is_free((places - fix.shift) * cmath.rect(1, -fix.yaw), since)

    def remembered(self, offsets: Array) -> tuple[Array, Array]:
        """The occupied places, and the free ones of some round the robot; in the world's frame."""
        fix = self.fix or Placement()
        places = fix.points(complex(*(self._stood_at or (0.0, 0.0))[:2]) + offsets)
        return fix.points(self.edges.occupied), places[self.is_free(places)]

    def _closed(self, pose: Pose, placed: Pose) -> tuple[Closed, Array]:
        """What is closed and what is stale. No sensed point is within the body, but an old one."""
        known = self.obstacles.near(complex(*placed[:2]), bool(self.sensors.sweeps))
        local = (in_body_frame(part, pose) for part in self.edges)
        occupied, unseen, stale = (part[~self._body.is_near(part, 0.0)] for part in local)
        points = np.concatenate([in_body_frame(known.points, placed), occupied, unseen])
        own = len(known.names) + np.repeat([0, 1], [len(occupied), len(unseen)])
        return Closed(points, np.append(known.owners, own), [*known.names, SCAN, UNSEEN]), stale

    def _movers(self, now: float, pose: Pose) -> list[Mover]:
        """With `hidden_speed`, also the places from which someone may come unseen."""
        self.movers.calibration.retune(self.settings)
        movers, speed = self.movers.discs(now), self.settings.hidden_speed
        for sweep in self.sensors.sweeps if speed else ():
            places = from_body_frame(hiding_places(sweep.fan), pose).tolist()
            movers += [Mover(0, place.real, place.imag, 0.0, 0.0, 0.0, speed) for place in places]
        return movers


def _moved(mover: Mover, placement: Placement) -> Mover:
    place = placement.points(complex(mover.x, mover.y))
    velocity = complex(mover.vx, mover.vy) * cmath.rect(1, placement.yaw)
    return mover._replace(x=place.real, y=place.imag, vx=velocity.real, vy=velocity.imag)
