"""What no sensor sees counts as an obstacle, unless it is remembered to be free."""

import cmath
import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from cbf_controller._safety.forecast import Forecast
from cbf_controller._sensing.scene import Scene
from cbf_controller._sensing.sight import LANE_DISTANCE, Blindness
from dadee_core._base.types import ZERO_COMMAND, Array, Command

_TURNING_ROOM = 1.1  # times the turning radius
_BY_MEMORY = 0.3  # m/s, as ISO 3691-4 allows a vehicle that cannot detect people
_SWING = math.pi / 2  # rad of a turn that are looked up
_ALONG, _ACROSS = 12, 5  # places of a lane that are looked up in the memory


class Sight:
    """For one step."""

    def __init__(self, scene: Scene, forecast: Forecast, blind: Blindness) -> None:
        self._scene, self._forecast, self._blind = scene, forecast, blind
        self.answers: list[bool] = []  # of the memory, for the record
        self._swings: dict[bool, float] = {}
        self._remembered: dict[tuple[bool, float], float] = {}

    def __call__(self, command: Command) -> tuple[Command, str]:
        """The command without what leads into a blind sector, and the reason if that changes it."""
        if not self._blind.anywhere:
            return command, ""
        (v, w), reasons = command, []
        if (speed := self._speed_with_room(v)) < abs(v):
            side = "behind" if v > 0 else "ahead"
            v = math.copysign(speed, v) + 0.0
            reasons.append(f"keeping room to turn, since the lidar cannot see {side}")
        if w and not self._scene.settings.blind_turns:
            w = 0.0
            reasons.append("the lidar cannot see where the corners would swing")
        if w and (rate := self._rate_before_shadow(w > 0)) < abs(w):
            w = math.copysign(rate, w) + 0.0
            reasons.append("where its corners would swing was hidden")
        if (gentle := self._gentle((v, w))) != (v, w):
            v, w = gentle
            reasons.append("the lidar cannot see into the bend")
        if (v > 0) in self._blind.exposed and abs(v) > (crawl := self._forecast.summary.crawl):
            v, w = math.copysign(crawl, v), w * crawl / abs(v)
            reasons.insert(0, "crawling, since people are about and could come from a blind side")
        # Last, since nothing may change an arc once it has been looked up.
        lane = self._blind.lanes.get(v > 0)
        sent = self._on_known_arc((v, w), self._speed_by_memory if lane else self._speed_in_view)
        if sent != (v, w):
            reason = lane.reason if lane else "the way beside its view was hidden"
            by_memory = lane and abs(sent[0]) > self._scene.settings.blind_speed
            reasons.insert(0, reason + "; going by what was seen there" * bool(by_memory))
        return sent, reasons[0] if reasons else ""

    def _on_known_arc(self, command: Command, most: Callable[[float, float], float]) -> Command:
        """Slowed on its arc. A dead band may then straighten that, so it is looked up again."""
        (v, w), free = command, self._scene.settings.blind_speed
        for _ in range(2):
            if abs(v) <= free or (speed := most(v, w)) >= abs(v):
                return v, w
            if speed <= free:
                break
            v, w = math.copysign(speed, v), w * speed / abs(v)
        return math.copysign(free, v) + 0.0, command[1]

    @cached_property
    def _under_way(self) -> list[tuple[float, float]]:
        """The way and the turn that each member still makes if it is told to stop now."""
        (x, y, yaw), ends = self._forecast.start.pose, self._forecast.stop(ZERO_COMMAND).poses
        ways = (
            complex(a - x, b - y) * cmath.rect(1, -yaw)
            for a, b in zip(ends[::3], ends[1::3], strict=True)
        )
        return [
            (math.copysign(abs(way), way.real), end - yaw)
            for way, end in zip(ways, ends[2::3], strict=True)
        ]

    def _gentle(self, command: Command) -> Command:
        """Towards a blind side the stop stays in its lane: its way times its turn is bounded.

        The robot then sees its way as it comes to face it. What is under way counts too. A robot
        that still rolls drives a bend when it is told to turn, as does one that still spins when
        it is told to drive.
        """
        (v, w), blind, summary = command, self._blind, self._forecast.summary
        if not blind.bends:
            return command
        free, room = self._scene.settings.blind_speed, self._scene.footprint.size[1] / 2
        asked = math.copysign(summary.stopping(0, v), v)
        for way in (asked, *(way for way, _ in self._under_way)):
            is_seen = abs(way) > summary.stopping(0, free) and (way > 0) not in blind.lanes
            if is_seen and (way > 0, way * w > 0) in blind.bends:
                w = math.copysign(min(abs(w), summary.rate_within(1, room / abs(way))), w)
        for _, turn in self._under_way:
            if abs(asked * turn) > room and (v > 0, v * turn > 0) in blind.bends:
                most = max(summary.rate_within(0, room / min(abs(turn), 1)), free)
                v = math.copysign(min(abs(v), most), v)
        return v, w

    def _open_way(
        self, v: float, w: float, longest: float, ask: Callable[[Array], Array], spare: float = 0.0
    ) -> float:
        """How far the robot's end comes on an arc before the memory says no. It may be infinite."""
        summary, box = self._forecast.summary, self._scene.footprint
        bend = summary.effective((v, w))[1] * summary.gains[1] / (v * summary.gains[0])
        if (key := (v > 0, round(bend, 1))) not in self._remembered:
            ways = np.linspace(0, math.copysign(longest, v), _ALONG + 1)[1:, None]
            across = np.linspace(box.right - spare, box.left + spare, _ACROSS)
            turns, end = key[1] * ways, box.end(v) + 1j * across
            places = (
                ways * np.sinc(turns / math.tau) * np.exp(0.5j * turns) + np.exp(1j * turns) * end
            )
            self._remembered[key] = longest * self._open_share(places, ask)
        return self._remembered[key]

    def _open_share(self, places: Array, ask: Callable[[Array], Array]) -> float:
        """Of the rows, up to the first in which the memory says no. Infinite if there is none."""
        answers = ask(places.ravel())
        self.answers += answers.tolist()
        free = answers.reshape(places.shape).all(axis=1)
        return math.inf if free.all() else float(np.cumprod(free).mean())

    def _speed_by_memory(self, v: float, w: float) -> float:
        """The most on this arc at which the robot stops within what is remembered to be free."""
        if self._blind.lanes[v > 0].is_lost:
            return 0.0
        summary, kept = self._forecast.summary, self._scene.kept
        way = self._open_way(v, w, summary.stopping(0, _BY_MEMORY) + kept, self._blind.is_free)
        return min(summary.rate_within(0, way - kept), _BY_MEMORY)

    def _speed_in_view(self, v: float, w: float) -> float:
        """A narrow view misses the near corners of its lane. They must keep out of old shadows."""
        scene, blind = self._scene, self._blind
        if blind.bends.isdisjoint({(v > 0, False), (v > 0, True)}):
            return math.inf
        longest, spare = LANE_DISTANCE * scene.footprint.size[1], scene.kept / 2
        way = self._open_way(v, w, longest, blind.may_be_free, spare)
        return self._forecast.summary.rate_within(0, way - spare)

    def _rate_before_shadow(self, left: bool) -> float:
        """Nor may a turn swing a corner into one."""
        box = self._scene.footprint
        if box.radius or not self._blind.bends:
            return math.inf
        if left not in self._swings:
            turns = np.linspace(0, _SWING if left else -_SWING, _ALONG + 1)[1:, None]
            corners = box.corners * (1 + self._scene.kept / 2 / np.abs(box.corners).clip(1e-6))
            share = self._open_share(corners * np.exp(1j * turns), self._blind.may_be_free)
            self._swings[left] = _SWING * share
        return self._forecast.summary.rate_within(1, self._swings[left])

    def _speed_with_room(self, v: float) -> float:
        """The memory of a blind way back does not last, so it stops where it has room to turn."""
        scene, forecast, box = self._scene, self._forecast, self._scene.footprint
        only_back = v and self._blind.lanes.keys() == {v < 0}
        if not only_back or scene.settings.blind_speed:
            return math.inf
        spare = _TURNING_ROOM * box.turning_radius - abs(box.end(v))
        way = forecast.summary.stopping(0, v) + spare
        share = forecast.arcs(np.array([[0, math.copysign(way, v), 0]]), scene.kept)[0][0]
        # Only if driving on would touch what ends the free way, and not merely pass it closely.
        further = np.array([[0, math.copysign(share * way + box.turning_radius, v), 0]])
        if share < 1 and forecast.arcs(further, 1e-3)[0][0] < 1:
            return forecast.summary.rate_within(0, share * way - spare)
        return math.inf
