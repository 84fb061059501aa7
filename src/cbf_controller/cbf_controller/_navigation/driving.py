"""What the robot would like to do, safe or not: probe, manoeuvre, explore or head for the goal."""

import math
from collections.abc import Callable

import numpy as np

from cbf_controller._navigation.flanks import FlankProbes
from cbf_controller._navigation.guidance import Aim, Guidance, Knowledge
from cbf_controller._navigation.lyapunov import lyapunov_wish
from cbf_controller._navigation.pressing import PressingGuidance
from cbf_controller._navigation.recovery import Recovery
from cbf_controller._navigation.route import Route
from cbf_controller._navigation.terrain import Terrain
from cbf_controller._search.wishes import Wish
from dadee_core._base.types import Pose
from dadee_core._geometry.planar import clip

# With no prior, no command is known to lead anywhere, so the robot first rocks on the spot. Each
# part of the command takes both signs, unrelated to the other, so that their effects can be told
# apart; and the whole adds up to no motion.
_PROBES = ((1, 1), (-1, 1), (-1, -1), (1, -1), (1, -1), (-1, -1), (-1, 1), (1, 1))
_PROBE_TIME = 0.4  # s for each
_DITHER = 0.3  # of the bounds: the most by which exploring changes a wish along a route


class Wishes:
    def __init__(self, terrain: Terrain) -> None:
        self._terrain = terrain
        self.guidance = (PressingGuidance if terrain.settings.press else Guidance)(terrain)
        self._flanks, self.recovery = FlankProbes(terrain), Recovery(terrain)
        self._random = np.random.default_rng([terrain.settings.seed, 2])
        self._probes = 0
        self.route: Route | None = None  # none is planned for the Lyapunov term

    def aim(self, position: complex, goal: complex) -> Aim:
        if self.route:
            return self.guidance.aim(self.route, position)
        return Aim(goal, abs(goal - position), math.inf)

    def __call__(
        self, now: float, pose: Pose, aim: Aim, known: Knowledge, aim_from: Callable[[complex], Aim]
    ) -> Wish:
        settings, gains, limits = self._terrain.settings, known.gains, known.limits
        if gains is None:
            self._probes += 1
            v, w = _PROBES[int(self._probes * (1 / settings.rate) / _PROBE_TIME) % len(_PROBES)]
            return Wish((v * limits[0], w * limits[1]), "exploring")
        if settings.recovery and (arc := self.recovery.wish(now, pose, limits, aim_from)):
            return Wish(arc, "recovering")
        explores = self._random.random() < settings.exploration
        if not self.route:
            if explores:
                v, w = self._random.uniform(-1, 1, 2).tolist()
                return Wish((v * limits[0], w * limits[1]), "exploring")
            weight, ahead = settings.lyapunov_weight, 2 * settings.lookahead
            return Wish(lyapunov_wish(pose, aim.carrot, gains, weight, ahead), "guided")
        command = self.guidance.wish(
            self.route, aim.remaining, known, self._flanks.lean(pose, aim.room)
        )
        if not explores:
            return Wish(command, "guided")
        # The pace is kept: the wish is only disturbed, and less so where there is little room.
        share = _DITHER * clip(aim.room / self._terrain.footprint.turning_radius - 1, 0, 1)
        moved = command + share * self._random.uniform(-1, 1, 2) * limits
        speed, turn = np.clip(moved, np.negative(limits), limits).tolist()
        return Wish((speed, turn), "exploring")
