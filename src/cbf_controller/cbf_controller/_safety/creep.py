"""The rule's one exception.

    A robot at rest within its margin may creep in a way that frees it, down to a fixed floor.

It is needed because a corner swings out as a robot turns away: side-on to a wall, every move
first loses a little room. A way frees the robot if its arc, followed on, gains room before it has
lost too much. It may lose no more than the best of all the ways out must, and never passes the
floor. The forecast of the stop is checked as ever, against that level in place of the margin.

The floor is a third of the margin, or half of the gap at which the robot was found if that is
less. It stays where it is until the robot has driven outside its margin again.
"""

import math

import numpy as np

from cbf_controller._safety.forecast import Forecast
from cbf_controller._sensing.scene import Scene
from cbf_controller._wishes.escape import creep_limits, every_way_out
from dadee_core._types import Array, Command, Velocity

_FLOOR = 1 / 3  # of the margin
_EDGE = 0.02  # m beyond the margin that count as within it, and that a way out must gain
_LENT = 0.005  # m that a way may lose beyond the best one's loss, for the forecast's deviation
_AT_REST = 1.5  # times the creeping speed; a base may be faster than it is told
_LENGTH = 2.0  # turning radii for which the body's outline is followed along a way
# A robot skids as it turns. One period of that is lost in the noise, and many such could add up to
# a contact. So the floor must hold for a turn of this long.
_TELLING = 0.6  # s
_SLOWER = 1 / 3  # of the creeping speed, for a straight way that is too tight for the whole
_ROUNDING = 1e-5  # m
_HERE = np.zeros((1, 3))


class Creep:
    def __init__(self, scene: Scene) -> None:
        self._scene, self._radius = scene, scene.footprint.turning_radius
        self._floor: float | None = None

    def note_free(self) -> None:
        self._floor = None

    def _pace(self, v: float, w: float) -> float:
        return max(abs(v), self._radius * abs(w))

    def is_held(
        self, forecast: Forecast, velocity: Velocity, command: Command, wish: Command
    ) -> bool:
        """Whether the robot is at rest, and the rule's own command would leave it so."""
        creep = self._pace(*creep_limits(self._scene, forecast.summary))
        at_rest = self._pace(velocity[0], velocity[2]) <= _AT_REST * creep
        return at_rest and self._pace(*command) < min(creep, self._pace(*wish)) / 2

    def gap(self, forecast: Forecast) -> float:
        """Of the robot as it stands. It is exact up to a turning radius beyond the margin."""
        return forecast.arcs(_HERE, self._scene.kept)[0][1]

    def first_allowed(
        self, forecast: Forecast, ways: list[Command], factor: float, wide: float
    ) -> Command | None:
        """`wide` is the factor with its headroom, at which the floor must hold."""
        kept, gap = self._scene.kept, self.gap(forecast)
        if not ways:
            return None
        if gap - wide * forecast.deviation_at_rest > kept + _EDGE:  # no exception is needed
            pairs = zip(ways, self._dips(forecast, ways, gap, kept), strict=True)
            freeing = (way for way, dip in pairs if dip >= kept)
            return next((way for way in freeing if forecast.nearest(way, wide).slack >= kept), None)
        if self._floor is None:
            self._floor = min(_FLOOR * self._scene.settings.margin, max(gap, 0.0) / 2)
        floor = min(self._floor, gap)  # from under it, only what loses nothing
        dips = self._dips(forecast, ways, gap, floor)
        if (best := max(dips)) < floor:
            return None
        if best < min(gap, kept):
            others = every_way_out(self._scene, forecast.summary)
            best = max(best, *self._dips(forecast, others, gap, floor))
        level = max(min(best, kept) - _LENT, floor)
        telling = math.ceil(_TELLING * self._scene.settings.rate)
        freeing_ways = [way for way, dip in zip(ways, dips, strict=True) if dip >= level]
        slower = [(_SLOWER * v, w) for v, w in freeing_ways if not w]
        for way in freeing_ways + [way for way in slower if forecast.summary.lifted(way) == way]:
            if (
                forecast.least_from_here(way, factor) >= level - _ROUNDING
                and forecast.least_from_here(way, wide, telling if way[1] else 1)
                >= floor - _ROUNDING
            ):
                return way
        return None

    def _dips(
        self, forecast: Forecast, ways: list[Command], gap: float, floor: float
    ) -> list[float]:
        """The least gap along each way until it has freed the robot; −∞ for one that does not."""
        # From under the floor a way must clearly lead out, or a scan's noise could lead further in.
        is_under = floor >= gap
        freed = gap + (max(self._scene.settings.margin, _EDGE) if is_under else _EDGE)
        passages = forecast.arcs(self._arcs(forecast, ways), floor - _ROUNDING, freed)
        return [
            least + _ROUNDING
            if last >= freed or (share == 1 and last >= gap - _ROUNDING and not is_under)
            else -math.inf
            for share, least, last in passages
        ]

    def _arcs(self, forecast: Forecast, ways: list[Command]) -> Array:
        arcs = np.zeros((len(ways), 3))
        arcs[:, 1:] = np.array(ways) * forecast.summary.gains
        return arcs * (_LENGTH * self._radius / (np.abs(arcs) @ (0, 1, self._radius)))[:, None]
