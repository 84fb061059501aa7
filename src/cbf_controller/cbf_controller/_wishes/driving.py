"""What the robot would like to do, safe or not: probe, manoeuvre, explore or head for the goal."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cbf_controller._paper.lyapunov import lyapunov_wish
from cbf_controller._sensing.scene import Scene
from cbf_controller._wishes.flanks import FlankProbes
from cbf_controller._wishes.guidance import Aim, Guidance
from cbf_controller._wishes.pressing import PressingGuidance
from cbf_controller._wishes.recovery import Recovery
from cbf_controller._wishes.steering import detour
from dadee_core._base.types import Array, Command, Pose
from dadee_core._dynamics.history import CommandTrack

# With no prior, no command is known to lead anywhere, so the robot first rocks on the spot. Each
# part of the command takes both signs, unrelated to the other, so that their effects can be told
# apart; and the whole adds up to no motion.
_PROBES = ((1, 1), (-1, 1), (-1, -1), (1, -1), (1, -1), (-1, -1), (-1, 1), (1, 1))
_PROBE_TIME = 0.4  # s for each


class Wish(NamedTuple):
    command: Command
    purpose: str  # "guided", "exploring" or "recovering"
    dropped: str = ""  # what was asked besides, and is not passed on


class Knowledge(NamedTuple):
    """What is known of the robot at one step."""

    gains: Array | None  # the mean of F; None while nothing is
    limits: Command
    delay: float  # s by which the robot turns late
    turn_gain: float
    speed: float  # m/s, as measured


class Wishes:
    def __init__(self, scene: Scene, sent: CommandTrack) -> None:
        self._scene, self._sent = scene, sent
        self._guidance = (PressingGuidance if scene.settings.press else Guidance)(scene)
        self._flanks, self.recovery = FlankProbes(scene), Recovery(scene)
        self._random = np.random.default_rng([scene.settings.seed, 2])
        self._probes = 0

    def aim(self, position: complex, goal: complex) -> Aim:
        if self._scene.settings.guidance == "lyapunov":
            return Aim(goal, abs(goal - position), math.inf)
        return self._guidance.aim(position, goal)

    def __call__(
        self, now: float, pose: Pose, aim: Aim, known: Knowledge, aim_from: Callable[[complex], Aim]
    ) -> Wish:
        settings, (gains, limits, delay, *_) = self._scene.settings, known
        if gains is None:
            self._probes += 1
            v, w = _PROBES[int(self._probes * (1 / settings.rate) / _PROBE_TIME) % len(_PROBES)]
            return Wish((v * limits[0], w * limits[1]), "exploring")
        if settings.recovery and (arc := self.recovery.wish(now, pose, limits, aim_from)):
            return Wish(arc, "recovering")
        if self._random.random() < settings.exploration:
            v, w = self._random.uniform(-1, 1, 2).tolist()
            return Wish((v * limits[0], w * limits[1]), "exploring")
        if settings.guidance == "lyapunov":
            weight, ahead = settings.lyapunov_weight, 2 * settings.lookahead
            return Wish(lyapunov_wish(pose, aim.carrot, gains, weight, ahead), "guided")
        if settings.steering and self._scene.has_points:
            aim = detour(self._scene, pose, aim)
        if delay:  # steer from the heading that the commands under way will bring, or it weaves
            pose = (*pose[:2], pose[2] + 2 * delay * self._sent.mean(now - delay, now)[1])
        lean = self._flanks.lean(pose, aim.room)
        command = self._guidance.wish(pose, aim, limits, lean, known.speed, known.turn_gain)
        return Wish(command, "guided")
