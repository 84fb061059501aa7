"""The range sensors: which there are, which have failed, and why a side is not seen."""

import math
from dataclasses import dataclass, field

import numpy as np

from cbf_controller._core.motion import Name
from cbf_controller._core.repeats import Repeats
from cbf_controller._core.space import AnySweep
from cbf_controller._core.sweeps import FURTHEST, Fan, cure, unusual_beams
from dadee_core._base.types import Array
from dadee_core.scan import Cloud, Scan
from dadee_core.settings import ControllerSettings

MOST_SENSORS = 16


def untimely(name: str, age: float) -> str:
    if age > 0:
        return f"stale {name}: {age:.2f} s old"
    return f"{name} is stamped {-age:.2f} s in the future; check use_sim_time"


def _looks_at(fan: Fan, beams: Array, place: complex) -> bool:
    """Whether the beams on both sides of a place are among these."""
    return bool(fan._replace(near=0.0, reach=FURTHEST * beams).beyond(np.array(place)) > 0)


@dataclass
class Sensor:
    kind: str  # "scan" or "cloud"
    is_mounted: bool = False  # whether it came with a mount, or is at scan_pose
    repeats: Repeats = field(default_factory=Repeats)
    stamp: float | None = None  # of the last sweep that was taken
    refusal: str = ""  # why the last was not taken
    sweep: AnySweep | None = None
    scan: Scan | None = None  # of a level lidar
    tells_of_near: bool = False  # it has sent −∞, so its other beams are free under range_min

    @property
    def field(self) -> Fan | None:
        """All that its last sweep looked at."""
        fan = self.sweep.fan if self.sweep else None
        return fan and fan._replace(reach=FURTHEST * (fan.reach > 0))


class Sensors:
    def __init__(self, settings: ControllerSettings, has_world: bool) -> None:
        self._settings = settings
        self._sensors: dict[Name, Sensor] = {}
        self._awaited = dict.fromkeys(settings.scan_topics, "scan")
        self._awaited |= dict.fromkeys(settings.cloud_topics, "cloud")
        self.are_wanted = settings.use_scan != "never"
        only_scans = settings.mode == "filter" and not has_world
        if not self.are_wanted:
            self._awaited = {}
        elif not self._awaited and (settings.use_scan == "always" or only_scans):
            self._awaited = {"": "scan"}  # any will do
        self.failed: dict[Name, str] = {}  # as of the last call of `fault`

    @property
    def are_needed(self) -> bool:
        return bool(self._awaited or self._sensors)

    @property
    def sweeps(self) -> list[AnySweep]:
        """The last of each sensor that works."""
        working = (one for name, one in self._sensors.items() if name not in self.failed)
        return [one.sweep for one in working if one.sweep]

    @property
    def lost_fields(self) -> list[Fan]:
        return [fan for name in self.failed if (fan := self._sensors[name].field)]

    @property
    def warning(self) -> str:
        return "; ".join(self.failed.values())

    def named(self, name: Name, kind: str) -> Sensor:
        if name not in self._sensors and len(self._sensors) >= MOST_SENSORS:
            oldest = min(self._sensors, key=lambda n: self._sensors[n].stamp or -math.inf)
            del self._sensors[oldest]
            self.failed.pop(oldest, None)
        return self._sensors.setdefault(name, Sensor(kind))

    def blindness(self, sensor: Sensor, sweep: AnySweep, data: Scan | Cloud) -> str:
        """Why a sweep without any reading is a fault. It is none beside a sensor that does see."""
        before = [sensor.sweep] if sensor.sweep else []
        saw, is_helped = (any(one.fan.reach.any() for one in of) for of in (before, self.sweeps))
        if sweep.fan.reach.any() or len(sweep.hits.places) or (is_helped and not saw):
            return ""
        unusual = unusual_beams(data) if isinstance(data, Scan) else {}
        cures = (cure(key) for key, beams in unusual.items() if beams.any())
        return next(cures, "it has no reading beyond the robot; it may be covered")

    def clear(self) -> None:
        """The odometry may be in another frame."""
        for sensor in self._sensors.values():
            sensor.stamp, sensor.repeats = None, Repeats()
        self.failed = {}

    def drop_failed(self, now: float) -> None:
        """Go on without the sensors that have failed, unless a parameter names their topic."""
        if live := {n: one for n, one in self._sensors.items() if not self._fault_of(n, one, now)}:
            self._sensors, self.failed = live, {}

    def label(self, name: Name, kind: str = "scan") -> str:
        kind = self._sensors[name].kind if name in self._sensors else kind
        if len(self._sensors.keys() | {name}) < 2 and not self._awaited.keys() - {""}:
            return kind
        return f"{kind} on {name[0]}" + f" from '{name[1]}'" * bool(name[1])

    def _fault_of(self, name: Name, sensor: Sensor, now: float) -> str:
        timeout = getattr(self._settings, f"{sensor.kind}_timeout")
        if sensor.stamp is not None and abs(now - sensor.stamp) <= timeout:
            return ""
        label = self.label(name)
        if sensor.refusal:
            return f"bad {label}: {sensor.refusal}"
        return f"no {label} yet" if sensor.stamp is None else untimely(label, now - sensor.stamp)

    def fault(self, now: float) -> str:
        """Why no sensor can be relied on, or ""."""
        faults = ((name, self._fault_of(name, one, now)) for name, one in self._sensors.items())
        failed = {name: fault for name, fault in faults if fault}
        if len(failed) == len(self._sensors) > 0:
            self.failed = {}
            return next(iter(failed.values()))
        self.failed = failed
        for topic, kind in self._awaited.items():
            if not any(topic in ("", heard) for heard, _ in self._sensors):
                return f"no {self.label((topic, ''), kind)} yet"
        return ""

    @property
    def unknown(self) -> str:
        """The fault of a sensor that has never worked. It may cover any side."""
        never = (fault for name, fault in self.failed.items() if not self._sensors[name].sweep)
        return next(never, "")

    def why_blind(self, place: complex) -> str:
        """Why no sensor looks at a place in the base frame, or "" if one does."""
        side = "ahead" if place.real > 0 else "behind"
        side = side if abs(place.real) >= abs(place.imag) else "to the side"
        blind = f"the lidar cannot see {side}"
        for name, fault in self.failed.items():
            if (fan := self._sensors[name].field) and _looks_at(fan, fan.reach > 0, place):
                return f"{blind}: {fault}"
        if any(_looks_at(sweep.fan, sweep.fan.reach > 0, place) for sweep in self.sweeps):
            return ""
        for sensor in self._sensors.values():
            for key, beams in unusual_beams(sensor.scan).items() if sensor.scan else ():
                assert sensor.sweep
                is_unseen = getattr(self._settings, key) == "unseen"
                if is_unseen and _looks_at(sensor.sweep.fan, beams, place):
                    return f"{blind}: {cure(key)}"
        return blind
