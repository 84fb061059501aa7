"""What no sensor sees counts as an obstacle, unless it is remembered to be free."""

import math

import numpy as np

from cbf_controller._safety.forecast import Forecast
from cbf_controller._sensing.scene import Scene
from cbf_controller._sensing.sight import Blindness
from dadee_core._base.types import Command

_TURNING_ROOM = 1.1  # times the turning radius
_BY_MEMORY = 0.3  # m/s, as ISO 3691-4 allows a vehicle that cannot detect people
_ALONG, _ACROSS = 12, 5  # places of a lane that are looked up in the memory


class Sight:
    """For one step."""

    def __init__(self, scene: Scene, forecast: Forecast, blind: Blindness, speed: float) -> None:
        """`speed` is the measured one."""
        self._speed = speed / forecast.summary.gains[0]
        self._scene, self._forecast, self._blind = scene, forecast, blind
        self._remembered: dict[tuple[bool, float], float] = {}

    def __call__(self, command: Command) -> tuple[Command, str]:
        """The command without what leads into a blind sector, and the reason if that changes it."""
        if not self._blind.anywhere:
            return command, ""
        scene, blind = self._scene, self._blind
        (v, w), settings, reason = command, scene.settings, ""
        if (lane := blind.lanes.get(v > 0)) and abs(v) > settings.blind_speed:
            known = 0.0 if lane.is_lost else self._speed_by_memory(v, w)
            if (speed := max(settings.blind_speed, known)) < abs(v):
                # Only the way that was looked up is known, so it keeps to that arc.
                v, w = math.copysign(speed, v) + 0.0, w * speed / abs(v) if known else w
                reason = lane.reason + "; going by what was seen there" * bool(known)
        elif (speed := self._speed_with_room(v)) < abs(v):
            side = "behind" if v > 0 else "ahead"
            v = math.copysign(speed, v) + 0.0
            reason = f"keeping room to turn, since the lidar cannot see {side}"
        if w and not settings.blind_turns:
            w, reason = 0.0, reason or "the lidar cannot see where the corners would swing"
        # A robot that still rolls drives a bend, even if it is told to turn on the spot.
        if abs(w) > (rate := min(self._rate_in_lane(speed, w) for speed in (v, self._speed))):
            w, reason = math.copysign(rate, w), reason or "the lidar cannot see into the bend"
        return (v, w), reason

    def _rate_in_lane(self, v: float, w: float) -> float:
        """So gentle a turn that it stays in its lane, and sees the way as it comes to face it."""
        blind, summary = self._blind, self._forecast.summary
        moves = abs(v) > self._scene.settings.blind_speed and (v > 0) not in blind.lanes
        if not (moves and (v > 0, v * w > 0) in blind.bends):
            return math.inf
        return summary.rate_within(1, self._scene.footprint.size[1] / 2 / summary.stopping(0, v))

    def _speed_by_memory(self, v: float, w: float) -> float:
        """The most on this arc at which the robot stops within what is remembered to be free."""
        scene, summary, box = self._scene, self._forecast.summary, self._scene.footprint
        bend = w * summary.gains[1] / (v * summary.gains[0]) * scene.settings.blind_turns
        if (key := (v > 0, round(bend, 1))) not in self._remembered:
            longest = summary.stopping(0, _BY_MEMORY) + scene.kept
            ways = np.linspace(0, math.copysign(longest, v), _ALONG + 1)[1:, None]
            turns, end = key[1] * ways, box.end(v) + 1j * np.linspace(box.right, box.left, _ACROSS)
            places = (
                ways * np.sinc(turns / math.tau) * np.exp(0.5j * turns) + np.exp(1j * turns) * end
            )
            free = self._blind.is_free(places.ravel()).reshape(places.shape).all(axis=1)
            way = longest * float(np.cumprod(free).mean()) - scene.kept
            speed = _BY_MEMORY if free.all() else summary.rate_within(0, way)
            self._remembered[key] = speed
        return self._remembered[key]

    def _speed_with_room(self, v: float) -> float:
        """The memory of a blind way back does not last, so it stops where it has room to turn."""
        scene, forecast, box = self._scene, self._forecast, self._scene.footprint
        if not v or (v < 0) not in self._blind.lanes or scene.settings.blind_speed:
            return math.inf
        spare = _TURNING_ROOM * box.turning_radius - abs(box.end(v))
        way = forecast.summary.stopping(0, v) + spare
        share = forecast.arcs(np.array([[0, math.copysign(way, v), 0]]), scene.kept)[0][0]
        # Only if driving on would touch what ends the free way, and not merely pass it closely.
        further = np.array([[0, math.copysign(share * way + box.turning_radius, v), 0]])
        if share < 1 and forecast.arcs(further, 1e-3)[0][0] < 1:
            return forecast.summary.rate_within(0, share * way - spare)
        return math.inf
