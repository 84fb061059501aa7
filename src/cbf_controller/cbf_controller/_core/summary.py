"""A response in a few numbers, for the parts that need no whole forecast."""

import math

import numpy as np

from dadee_core._base.types import Array, Command
from dadee_core._dynamics.motion import stopping_distances
from dadee_core._dynamics.response import DEAD_BAND, DELAY, GAIN, REVERSE, Response
from dadee_core.settings import ControllerSettings

_PAST_THE_BAND = 1.15  # times the dead band: a command that surely moves the base
_LEAST_GAIN = 0.1


class Summary:
    """Each pair is of the speed and of the turn rate."""

    def __init__(self, response: Response, settings: ControllerSettings, every: Array) -> None:
        """`every` also has the axes of the cautious member, which counts for the stop alone."""
        axes, period = response.axes, 1 / settings.rate
        self.limits = settings.max_speed, settings.max_turn_rate
        typical = np.median(axes, axis=0)
        self.delays: list[float] = typical[:, DELAY].tolist()
        self.gains: list[float] = (
            np.abs(typical[:, GAIN::REVERSE].mean(axis=1)).clip(_LEAST_GAIN).tolist()
        )
        self.dead_bands: list[float] = typical[:, DEAD_BAND].tolist()
        self.least_commands = [_PAST_THE_BAND * band for band in self.dead_bands]
        both = [stopping_distances(every[:, axis], top) for axis, top in enumerate(self.limits)]
        forward = both[0][:, 0]
        self.forward_stop = float(forward[: len(axes)].max())
        self.cautious_stop = float(forward.max())
        # The latest stop, as a time at full speed and then an even deceleration.
        self._holds, self._brakes, self.disagreements = [], [], []
        for axis, (top, stops) in enumerate(zip(self.limits, both, strict=True)):
            delay = float(every[:, axis, DELAY].max())
            self._holds.append(delay + period)
            self._brakes.append(top**2 / (2 * max(float(stops.max()) - top * delay, 1e-6)))
            self.disagreements.append((1 - stops.min(axis=0) / stops.max(axis=0)).tolist())

    def stopping(self, axis: int, rate: float) -> float:
        """About how far one period at a rate leads, with the stop."""
        return abs(rate) * (self._holds[axis] + abs(rate) / (2 * self._brakes[axis]))

    def rate_within(self, axis: int, way: float) -> float:
        """The inverse of `stopping`."""
        lag = self._brakes[axis] * self._holds[axis]
        return math.sqrt(lag**2 + 2 * self._brakes[axis] * max(way, 0.0)) - lag

    def effective(self, command: Command) -> Command:
        """Without the parts that would not move the base."""
        (v, w), (speed, turn) = command, self.dead_bands
        return v if abs(v) >= speed else 0.0, w if abs(w) >= turn else 0.0

    def lifted(self, command: Command) -> Command:
        """With each part that is not zero at least so large that it moves the base."""
        (v, w), (speed, turn) = command, self.least_commands
        return v and math.copysign(max(abs(v), speed), v), w and math.copysign(max(abs(w), turn), w)
