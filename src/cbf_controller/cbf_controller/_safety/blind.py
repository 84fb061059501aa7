"""What the lidar cannot see counts as an obstacle: no command may lead there."""

import math

import numpy as np

from cbf_controller._safety.forecast import Forecast
from cbf_controller._sensing.scans import Blindness
from cbf_controller._sensing.scene import Scene
from dadee_core._types import Command

_TURNING_ROOM = 1.1  # times the turning radius


def in_sight(
    scene: Scene, forecast: Forecast, blind: Blindness, command: Command
) -> tuple[Command, str]:
    """The command without what leads into a blind sector, and the reason if that changes it."""
    if not blind.anywhere:
        return command, ""
    (v, w), settings, summary, reason = command, scene.settings, forecast.summary, ""
    there, back = ("ahead", "behind") if v > 0 else ("behind", "ahead")
    if getattr(blind, there) and abs(v) > settings.blind_speed:
        v = math.copysign(settings.blind_speed, v) + 0.0  # and not −0
        reason = f"the lidar cannot see {there}"
    elif v and getattr(blind, back) and not settings.blind_speed:
        # It could not back out again, so it stops where it has room to turn.
        spare = _TURNING_ROOM * scene.footprint.turning_radius - scene.half_body[0]
        way = summary.stopping(0, v) + spare
        share = forecast.arcs(np.array([[0, math.copysign(way, v), 0]]), scene.kept)[0][0]
        if share < 1 and _is_dead_ahead(forecast, scene, v, share * way):
            v = math.copysign(summary.rate_within(0, share * way - spare), v) + 0.0
            reason = f"keeping room to turn, since the lidar cannot see {back}"
    if w and not settings.blind_turns:
        w, reason = 0.0, reason or "the lidar cannot see where the corners would swing"
    if w and abs(v) > settings.blind_speed and blind.in_bend(v, w):
        # So gently that it stays in its lane, and sees the way as it comes to face it.
        rate = summary.rate_within(1, scene.half_body[1] / summary.stopping(0, v))
        if abs(w) > rate:
            w, reason = math.copysign(rate, w), reason or "the lidar cannot see into the bend"
    return (v, w), reason


def _is_dead_ahead(forecast: Forecast, scene: Scene, v: float, free: float) -> bool:
    """Whether driving on would touch what ends the free way, and not only pass it closely."""
    further = math.copysign(free + scene.footprint.turning_radius, v)
    return forecast.arcs(np.array([[0, further, 0]]), 1e-3)[0][0] < 1
