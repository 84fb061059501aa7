"""A robot with real sensors' faults, among boxes that have a height. It shares no geometry with the
controller, which trusts that it brakes as told."""

import cmath
import math
from dataclasses import dataclass, field

import numpy as np
import shapely
from scipy.spatial.transform import Rotation
from shapely import affinity

from cbf_controller.controller import Controller
from dadee_core.scan import Cloud, Mount, Scan
from dadee_core.settings import ControllerSettings
from dadee_core.world import World

TICK = 0.02
FLOOR = (-1e3, -1e3, -1, 1e3, 1e3, 0)


def box(left, bottom, right, top, height=2.0, base=0.0):
    return left, bottom, base, right, top, height


def leg(x, y, width=0.025):
    return box(x, y - width / 2, x + width, y + width / 2)


def room(left=-4, bottom=-3, right=4, top=3):
    sides = [(left - 1, bottom, left, top), (right, bottom, right + 1, top)]
    sides += [(left, bottom - 1, right, bottom), (left, top, right, top + 1)]
    return [box(*side) for side in sides]


def cast(origin, ways, boxes, least=0.0):
    """To the first box that each ray enters beyond `least`."""
    corners = np.reshape(boxes, (-1, 2, 1, 3))
    with np.errstate(all="ignore"):
        ends = np.sort((corners - origin) / (ways + 1e-12), axis=1)
    enter, leave = ends[:, 0].max(axis=-1), ends[:, 1].min(axis=-1)
    return np.where((enter <= leave) & (enter > least), enter, np.inf).min(axis=0, initial=np.inf)


@dataclass
class Sensor:
    mount: Mount = field(default_factory=lambda: Mount(z=0.2))
    degrees: float = 360
    reach: tuple = (0.12, 12.0)
    too_close: float | None = -math.inf  # None to look through what is
    no_return: float = math.inf
    rows: int = 0  # of a depth camera, whose rays then spread over 44 degrees up and down
    own: tuple = ()  # boxes on the robot
    edit: object = None  # changes the ranges, given them with their angles and a generator
    topic: str = ""
    frame: str = ""
    works: bool = True

    def observe(self, drive):
        count = round(self.degrees)
        angles = np.radians((np.arange(count) - count // 2) * self.degrees / count)
        slopes = np.linspace(-0.4, 0.4, self.rows) if self.rows else np.zeros(1)
        ways = np.stack(np.broadcast_arrays(np.cos(angles), np.sin(angles), slopes[:, None]), -1)
        ways = ways.reshape(-1, 3)
        local = Rotation.from_euler("xyz", self.mount[3:]).apply(ways)
        turn = Rotation.from_euler("z", drive.yaw)
        origin = turn.apply(self.mount[:3]) + np.array([drive.place.real, drive.place.imag, 0])
        least = self.reach[0] * (self.too_close is None)
        ranges = cast(origin, turn.apply(local), [FLOOR, *drive.boxes], least)
        ranges = np.minimum(ranges, cast(np.array(self.mount[:3]), local, self.own))
        ranges += drive.random.normal(0, 0.01, len(ranges))
        near, far = ranges < self.reach[0], ranges > self.reach[1]
        ranges[near], ranges[far] = (
            math.nan if self.too_close is None else self.too_close,
            self.no_return,
        )
        if self.edit:
            self.edit(ranges, np.degrees(angles), drive.random)
        named = self.mount, self.topic, self.frame
        if self.rows:
            cloud = Cloud(ways * np.where(near | far, np.nan, ranges)[:, None])
            drive.controller.observe_cloud(drive.now, cloud, *named)
        else:
            scan = Scan(angles[0], angles[1] - angles[0], *self.reach, ranges)
            drive.controller.observe_scan(drive.now, scan, *named)


class Drive:
    def __init__(self, boxes, *sensors, body=None, seed=0, **settings):
        usual = {"mode": "filter", "dynamics": "unicycle", "steering": False}
        self.settings = ControllerSettings(**usual | {"footprint": (0.6, 0.4)} | settings)
        self.controller, self.sensors = Controller(self.settings, World()), sensors or [Sensor()]
        self.boxes, self.body = list(boxes), body or shapely.box(-0.3, -0.2, 0.3, 0.2)
        self.random = np.random.default_rng(seed)
        self.now, self.place, self.yaw, self.rates = 10.0, 0j, 0.0, np.zeros(2)
        self.sent, self.least = (0.0, 0.0), math.inf
        self.hold((0, 0), 0.6)

    @property
    def gap(self):
        body = affinity.rotate(self.body, self.yaw, (0, 0), use_radians=True)
        body = affinity.translate(body, self.place.real, self.place.imag)
        solids = [shapely.box(*one[:2], *one[3:5]) for one in self.boxes]
        return float(np.min(shapely.distance(body, solids), initial=np.inf)) if solids else math.inf

    def odometry(self):
        """Asked once a tick."""
        return self.place.real, self.place.imag, self.yaw

    def step(self, wish):
        for _ in range(5):
            self.rates += np.clip(np.subtract(self.sent, self.rates), -TICK, TICK)
            self.place += cmath.rect(self.rates[0] * TICK, self.yaw)
            self.now, self.yaw = self.now + TICK, self.yaw + self.rates[1] * TICK
            self.controller.observe(self.now, self.odometry())
        for sensor in self.sensors:
            if sensor.works:
                sensor.observe(self)
        if self.settings.mode == "filter":
            self.controller.set_wish(self.now, wish)
        self.last = self.controller.step(self.now)
        self.sent, self.least = self.last.command, min(self.least, self.gap)
        return self.last

    def hold(self, wish, seconds):
        return [self.step(wish) for _ in range(round(10 * seconds))]
