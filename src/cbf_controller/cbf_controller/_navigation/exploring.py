"""Wishes that are there to be learnt from."""

import numpy as np

from dadee_core._base.types import Command
from dadee_core.settings import ControllerSettings

# With no prior, no command is known to lead anywhere, so the robot first rocks on the spot. Each
# part of the command takes both signs, unrelated to the other, so that their effects can be told
# apart; and the whole adds up to no motion.
_PROBES = ((1, 1), (-1, 1), (-1, -1), (1, -1), (1, -1), (-1, -1), (-1, 1), (1, 1))
_PROBE_TIME = 0.4  # s for each


class Explorer:
    def __init__(self, settings: ControllerSettings) -> None:
        self._settings, self._probes = settings, 0
        self._random = np.random.default_rng([settings.seed, 2])

    def probe(self, bounds: Command) -> Command:
        self._probes += 1
        v, w = _PROBES[int(self._probes * (1 / self._settings.rate) / _PROBE_TIME) % len(_PROBES)]
        return v * bounds[0], w * bounds[1]

    def disturbed(self, command: Command, share: float, bounds: Command) -> Command | None:
        """By up to a share of the bounds; None on the steps that do not explore."""
        if self._random.random() >= self._settings.exploration:
            return None
        moved = command + share * self._random.uniform(-1, 1, 2) * bounds
        speed, turn = np.clip(moved, np.negative(bounds), bounds).tolist()
        return speed, turn
