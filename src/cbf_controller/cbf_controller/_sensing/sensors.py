"""The range sensors: which there are, which have failed, and what they show together."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from cbf_controller._core.motion import Name
from cbf_controller._core.repeats import Repeats
from cbf_controller._sensing.memory import Memory, Trace
from cbf_controller._sensing.scene import Scene
from cbf_controller._sensing.sight import Blindness, blind_sides
from cbf_controller._sensing.sweeps import CONVENTIONS, Sweep, unusual_beams
from dadee_core._base.types import Array, Pose
from dadee_core._geometry.planar import Placement
from dadee_core.scan import Scan

_MOST_SENSORS = 16


def untimely(name: str, age: float) -> str:
    if age > 0:
        return f"stale {name}: {age:.2f} s old"
    return f"{name} is stamped {-age:.2f} s in the future; check use_sim_time"


@dataclass
class Sensor:
    kind: str  # "scan" or "cloud"
    is_mounted: bool = False  # whether it came with a mount, or is at scan_pose
    trace: Trace = field(default_factory=Trace)
    repeats: Repeats = field(default_factory=Repeats)
    stamp: float | None = None  # of the last sweep that was taken
    refusal: str = ""  # why the last was not taken
    last: tuple[Scan, Sweep] | None = None  # of a level lidar


class Sensors:
    def __init__(self, scene: Scene) -> None:
        self._scene, self.memory, settings = scene, Memory(scene), scene.settings
        self._sensors: dict[Name, Sensor] = {}
        self._awaited = dict.fromkeys(settings.scan_topics, "scan")
        self._awaited |= dict.fromkeys(settings.cloud_topics, "cloud")
        self.are_wanted = settings.use_scan != "never"
        has_map = scene.world.map or settings.use_map == "always"
        has_world = settings.world or scene.world.obstacles or has_map
        only_scans = settings.mode == "filter" and not has_world
        if not self.are_wanted:
            self._awaited = {}
        elif not self._awaited and (settings.use_scan == "always" or only_scans):
            self._awaited = {"": "scan"}  # any will do
        self._dead: dict[Name, str] = {}
        self._sight: tuple[object, Blindness] = (None, Blindness())
        self._now = -math.inf

    @property
    def are_needed(self) -> bool:
        return bool(self._awaited or self._sensors)

    @property
    def _live(self) -> list[Sensor]:
        sensors = self._sensors.items()
        return [one for name, one in sensors if name not in self._dead and one.stamp is not None]

    @property
    def traces(self) -> list[Trace]:
        """Of those that work."""
        return [sensor.trace for sensor in self._live]

    @property
    def points(self) -> Array:
        return self.memory.points(self.traces)

    def movers(self, now: float) -> Array:
        return self.memory.movers(self.traces, now)

    @property
    def warning(self) -> str:
        return "; ".join(self._dead.values())

    def named(self, name: Name, kind: str) -> Sensor:
        if name not in self._sensors and len(self._sensors) >= _MOST_SENSORS:
            oldest = min(self._sensors, key=lambda n: self._sensors[n].stamp or -math.inf)
            del self._sensors[oldest]
            self._dead.pop(oldest, None)
        if name not in self._sensors:
            self._sensors[name] = Sensor(kind)
        return self._sensors[name]

    def remount(self, name: Name, is_mounted: bool) -> bool:
        """Whether tf has come to place it. What it showed before may lie in the wrong place."""
        sensor = self._sensors[name]
        has_moved = sensor.stamp is not None and sensor.is_mounted != is_mounted
        if has_moved:
            self.clear()
            sensor.trace = Trace()
        sensor.is_mounted = is_mounted
        return has_moved

    def take(
        self, name: Name, stamp: float, taken: float, sweep: Sweep, pose: Pose, later: Pose
    ) -> None:
        """`taken` is earlier than a stamp that is late. For the poses, see `Memory.add`."""
        sensor = self._sensors[name]
        sensor.stamp, sensor.refusal = stamp, ""
        self._dead.pop(name, None)
        self.memory.add(sensor.trace, taken, sweep, pose, later)
        if self.sight.exposed:
            self.memory.forget_passers(self.traces, taken)

    def refuse(self, name: Name, kind: str, cause: str) -> None:
        self.named(name, kind).refusal = cause

    def clear(self) -> None:
        """The odometry may be in another frame."""
        self.memory.clear([sensor.trace for sensor in self._sensors.values()])
        for sensor in self._sensors.values():
            sensor.stamp, sensor.repeats = None, Repeats()
        self._dead = {}

    def drop_dead(self, now: float) -> None:
        """Go on without the sensors that have failed, unless a parameter names their topic."""
        if live := {n: one for n, one in self._sensors.items() if not self._fault_of(n, one, now)}:
            self._sensors, self._dead = live, {}

    def _timeout(self, sensor: Sensor) -> float:
        return float(getattr(self._scene.settings, f"{sensor.kind}_timeout"))

    def label(self, name: Name) -> str:
        return self._label(name, self._sensors[name].kind if name in self._sensors else "scan")

    def _label(self, name: Name, kind: str) -> str:
        if len(self._sensors.keys() | {name}) < 2 and not self._awaited.keys() - {""}:
            return kind
        return f"{kind} on {name[0]}" + f" from '{name[1]}'" * bool(name[1])

    def _fault_of(self, name: Name, sensor: Sensor, now: float) -> str:
        if sensor.stamp is not None and abs(now - sensor.stamp) <= self._timeout(sensor):
            return ""
        label = self._label(name, sensor.kind)
        if sensor.refusal:
            return f"bad {label}: {sensor.refusal}"
        return f"no {label} yet" if sensor.stamp is None else untimely(label, now - sensor.stamp)

    def fault(self, now: float) -> str:
        """Why no sensor can be relied on, or "". One that fails blinds what it covered."""
        self._now = now
        faults = ((name, self._fault_of(name, one, now)) for name, one in self._sensors.items())
        dead = {name: fault for name, fault in faults if fault}
        if len(dead) == len(self._sensors) > 0:
            self._dead = {}
            return next(iter(dead.values()))
        self._dead = dead
        for topic, kind in self._awaited.items():
            if not any(topic in ("", heard) for heard, _ in self._sensors):
                return f"no {self._label((topic, ''), kind)} yet"
        return ""

    @property
    def unknown(self) -> str:
        """The fault of a sensor that has never worked. It may cover any side, so all are blind."""
        never = (
            f for name, f in self._dead.items() if not self._sensors[name].trace.coverage.any()
        )
        return next(never, "")

    def _convention(self, places: Array) -> str:
        """The parameter that would open the way to most of these places, if any."""
        lidars = (one.last for one in self._live if one.trace.sees.any() or len(self._live) == 1)
        for scan, sweep in filter(None, lidars):
            step = math.copysign(scan.angle_increment, sweep.increment)
            turns = np.angle(places - complex(*sweep.origin[:2])) - sweep.first
            beams = np.rint(turns * np.sign(step) % math.tau / abs(step)).astype(int)
            for name, unusual in unusual_beams(scan).items():
                named = unusual[beams[beams < len(unusual)]].sum() > len(places) / 2
                if named and getattr(self._scene.settings, name) == "unseen":
                    cure = f"if that means no return, and is no mask, set {name} to clear"
                    return f"its ranges there are {CONVENTIONS[name]}; {cure}"
        return ""

    @property
    def sight(self) -> Blindness:
        """As of the last call of `fault`."""
        if not (live := self.traces):
            return Blindness()
        key = [(trace.origin, trace.sees.tobytes()) for trace in live], list(self._dead.values())
        if key != self._sight[0]:
            dead = {fault: self._sensors[name].trace for name, fault in self._dead.items()}
            self._sight = key, blind_sides(self._scene.footprint, live, dead, self._convention)
        return self._sight[1]

    def is_free(self, points: Array) -> Array:
        """Whether each place in the odometry's frame is remembered to be."""
        since = self._now - self._scene.settings.memory_time
        return self.memory.is_free(self.traces, points, since)

    def blindness(self, pose: Pose) -> Blindness:
        """`pose` is the robot's in the odometry's frame."""
        if not (sight := self.sight).anywhere:
            return sight
        x, y, yaw = pose
        placed, live = Placement(complex(x, y), yaw).points, self.traces
        if not self.memory.tracks.are_people_about(self._now):
            sight = replace(sight, exposed=frozenset())
        if self._scene.settings.memory_time:
            sight = replace(sight, is_free=lambda points: self.is_free(placed(points)))
        return replace(
            sight, may_be_free=lambda points: ~self.memory.is_shadowed(live, placed(points))
        )
