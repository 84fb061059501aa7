"""Docking: when asked to, the robot may touch things, at a crawl and for a limited time."""

import math

from cbf_controller._safety.summary import Summary
from cbf_controller._sensing.scene import Scene
from dadee_core._base.types import Command


class Docking:
    def __init__(self, scene: Scene) -> None:
        self._scene, self._began = scene, -math.inf

    def begin(self, now: float) -> None:
        self._began = now

    def end(self) -> None:
        self._began = -math.inf

    def left(self, now: float) -> float:
        """In seconds. A clock that goes back ends it too."""
        if not -1e-3 <= now - self._began < self._scene.settings.dock_time:
            self.end()
        return max(self._began + self._scene.settings.dock_time - now, 0.0)


def crawl(scene: Scene, summary: Summary, wish: Command) -> Command:
    """On the same arc, and no slower than moves a base with a dead band."""
    (v, w), radius = wish, scene.footprint.turning_radius
    pace = abs(v) * summary.gains[0] + abs(w) * summary.gains[1] * radius
    if pace <= scene.settings.dock_speed:
        return wish
    axis = 0 if v else 1
    share = max(scene.settings.dock_speed / pace, summary.least_commands[axis] / abs(wish[axis]))
    return (v * share, w * share) if share < 1 else wish
