"""A late robot with limited brakes, among round posts. It shares no code with the controller."""

import cmath
import math
from collections import deque
from dataclasses import dataclass, replace

import numpy as np
import shapely

from cbf_controller.controller import Controller
from dadee_core.model import DynamicsModel, NetworkStack, Response
from dadee_core.scan import Scan
from dadee_core.settings import ControllerSettings
from dadee_core.world import World

TICK, MARGIN, BEAMS = 0.01, 0.08, 720
BODY = shapely.box(-0.3, -0.2, 0.3, 0.2)
SETTINGS = {"mode": "filter", "footprint": (0.6, 0.4), "max_speed": 1.5, "max_turn_rate": 1.5}


@dataclass
class Robot:
    delay: float = 0.2
    lag: float = 0.1
    limits: tuple = (1.0, 3.0)
    dead_band: float = 0.0

    def __post_init__(self):
        self.place, self.yaw, self.rates = 0j, 0.0, np.zeros(2)
        self.under_way = deque([(0.0, 0.0)] * round(self.delay / TICK))

    def copy(self):
        twin = replace(self)
        twin.place, twin.yaw, twin.rates = self.place, self.yaw, self.rates.copy()
        twin.under_way = self.under_way.copy()
        return twin

    def tick(self, command):
        self.under_way.append(command)
        target = np.array(self.under_way.popleft())
        gap = target * (np.abs(target) >= self.dead_band) - self.rates
        most = np.multiply(self.limits, TICK)
        change = np.clip(gap * -math.expm1(-TICK / self.lag), -most, most)
        v, w = self.rates + change / 2
        self.rates += change
        self.place += cmath.rect(v * TICK, self.yaw + w * TICK / 2)
        self.yaw += w * TICK

    def stop_after(self, command):
        """The poses of one period of a command and the stop."""
        twin, poses = self.copy(), []
        while len(poses) < 12 + self.delay / TICK or np.abs(twin.rates).max() > 1e-3:
            twin.tick(command if len(poses) < 10 else (0.0, 0.0))
            poses.append((twin.place, twin.yaw))
        return poses

    def model(self, drift=0.01):
        """The truth, with one member and a little noise."""
        ways = [[1.0, limit, limit, limit] * 2 for limit in self.limits]
        axes = [[self.delay, self.lag, 0, self.dead_band, 0, 0, 0, *way] for way in ways]
        response = Response(
            axes=np.array([axes]),
            sideways=np.zeros((1, 3)),
            trust=np.ones(2),
            carry=np.zeros(2),
            persistence=np.zeros(3),
            drift=np.array([[0.001, 0, drift, 0, 0, 0], [0.001, 0, 0, 0, 0, 0], [0] * 6]),
        )
        return DynamicsModel(
            members=NetworkStack(1, (3, 9), np.zeros(36)),
            variance=NetworkStack(1, (3, 9), np.append(np.zeros(27), np.full(9, -20))),
            response=response,
            period=0.1,
            velocity_history=1,
            command_history=0,
            version=1,
        )


class Floor:
    """Round posts, and a round wall about them."""

    def __init__(self, posts, radius=0.15, wall=5.0):
        self.posts, self.radius, self.wall = np.array(posts, complex), radius, wall

    def scan(self, robot):
        along = np.exp(1j * (robot.yaw + np.arange(BEAMS) * math.tau / BEAMS))
        seen = (np.append(self.posts, 0)[:, None] - robot.place) * along.conj()
        with np.errstate(invalid="ignore"):
            hits = seen.real[:-1] - np.sqrt(self.radius**2 - seen.imag[:-1] ** 2)
            wall = seen.real[-1] + np.sqrt(self.wall**2 - seen.imag[-1] ** 2)
        ranges = np.vstack([np.where(hits > 0, hits, np.inf), wall]).min(axis=0)
        return Scan(0.0, math.tau / BEAMS, 0.05, 30.0, ranges)

    def clearance(self, poses):
        places, yaws = (np.array(part)[:, None] for part in zip(*poses, strict=True))
        posts = (self.posts - places) * np.exp(-1j * yaws)
        corners = places + np.exp(1j * yaws) * (shapely.get_coordinates(BODY) @ (1, 1j))
        gaps = shapely.distance(BODY, shapely.points(posts.real, posts.imag)) - self.radius
        return min(gaps.min(initial=np.inf), self.wall - np.abs(corners).max())


def hall():
    """With pillars, against which every motion can be measured."""
    return Floor(10 * np.exp(1j * (0.4 + np.arange(8) * math.tau / 8)), 1.5, 16)


class Drive:
    def __init__(self, robot, floor, knows=True, earns_trust=True, **settings):
        self.robot, self.floor, self.now, self.sent = robot, floor, 0.0, (0.0, 0.0)
        self.controller = Controller(ControllerSettings(**SETTINGS | settings), World())
        if knows:
            self.controller.set_model(robot.model() if knows is True else knows)
        if knows and earns_trust:
            self._show_stops()
        for _ in range(4):
            self.step((0.0, 0.0))

    def _show_stops(self):
        """A twin of the robot stops from each way in a hall, in an episode of its own."""
        kept = self.robot, self.floor
        self.robot, self.floor = self.robot.copy(), hall()
        for wish in (1.5, 0.0), (-1.5, 0.0), (0.0, 1.5):
            for _ in range(20):
                self.step(wish)
            while self.step((0.0, 0.0)) and np.abs(self.robot.rates).max() > 1e-3:
                pass
        for _ in range(4):
            self.step((0.0, 0.0))
        self.controller.new_episode()
        self.robot, self.floor = kept

    def step(self, wish, then=lambda command: command):
        for tick in range(1, 11):
            self.robot.tick(self.sent)
            place, time = self.robot.place, self.now + tick * TICK
            if tick % 2 == 0:
                self.controller.observe(time, (place.real, place.imag, self.robot.yaw))
        self.now = time
        self.controller.observe_scan(time, self.floor.scan(self.robot))
        self.controller.set_wish(time, wish)
        decision = self.controller.step(time)
        self.sent = then(decision.command)
        return decision
