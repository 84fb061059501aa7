"""The rule's one exception.

    A robot at rest within its margin may creep in a way that frees it, down to a fixed floor.

It is needed because a corner swings out as a robot turns away: side-on to a wall, every move first
loses a little room. A way frees the robot if its arc, followed on, gains room without passing the
floor. The forecast of the stop is checked as ever, but against a lower level than the margin. That
level starts at the gap at which the robot was found. It sinks towards the floor only while the
robot goes on trying the same way out, so it gives up no more room than it needs.

The floor is a third of the margin, or half of the gap at which the robot was found if that is less.
A level way, which neither gains nor loses, may be taken except in a gear that has lost room.
There is no creep while someone is beside the robot, or is all that holds it: it waits for them.
"""

import math
from dataclasses import dataclass

import numpy as np

from cbf_controller._safety.forecast import Forecast, Timing
from cbf_controller._sensing.scene import Scene
from cbf_controller._wishes.escape import creep_limits
from dadee_core._base.types import Array, Command, Velocity

_FLOOR = 1 / 3  # of the margin
_EDGE = 0.02  # m beyond the margin that count as within it
_LENT = 0.005  # m that any way may lose, for the forecast's deviation
_PATIENCE, _SINKING = 2.5, 0.005  # s before the level sinks, and m/s at which it does
_PAUSE, _LONGEST_RUN = 1.0, 15.0  # s without a try, or in all, that end a run of tries
_AT_REST = 1.5  # times the creeping speed; a base may be faster than it is told
# Turning radii for which the body's outline is followed along a way: to see it freed, or level.
_LENGTH, _LEVEL_LENGTH = 4.0, 0.5
# A robot skids as it turns. One period of that is lost in the noise, and many such could add up to
# a contact. So the floor must hold for a turn on the spot of this long.
_TELLING = 0.6  # s
_ROUNDING = 1e-5  # m


@dataclass
class _Allowance:
    """The level that a creep must keep. It sinks while the robot goes on trying in one gear.

    In one run of tries it sinks half way to the floor at most, to leave room for another way out.
    A robot that can only turn has no other.
    """

    _began: float = 0.0
    _last_try: float = -math.inf
    _gear: float = 0.0
    _start: float = 0.0

    def level(self, now: float, speed: float, top: float, floor: float, only_turns: bool) -> float:
        """For a try at this speed. A new run starts from `top`."""
        paused = not 0 <= now - self._last_try <= _PAUSE
        if paused or speed * self._gear < 0 or now - self._began > _LONGEST_RUN:
            self._began, self._start = now, top
        self._last_try, self._gear = now, speed or self._gear
        sunk = _SINKING * max(now - self._began - _PATIENCE, 0.0)
        return max(self._start - sunk, floor if only_turns else (self._start + floor) / 2)


@dataclass
class _Slip:
    """The gear in which a creep has lost room, though its forecasts said that it would not.

    The other gear may lose room too. So the blame moves each time half of the rest has gone.
    """

    gear: float = 0.0
    last_gear: float = 0.0  # the speed of the last creep
    _below: float = math.inf  # the gap under which the blame moves

    def note(self, gap: float, allowed: float, floor: float) -> bool:
        """Returns whether the robot has slipped under the gap that it was allowed."""
        if gap >= allowed:
            self._below = math.inf
        elif gap < self._below:
            self.gear, self._below = self.last_gear, (gap + floor) / 2
        return gap < allowed


def _only_turns(ways: list[Command]) -> bool:
    return not any(speed for speed, _ in ways)


def _in_order(
    ways: list[Command], freeing: dict[Command, float], level_ways: list[Command], level: float
) -> list[Command]:
    chosen = [way for way, dip in freeing.items() if dip >= level] + level_ways
    if not (chosen and freeing and all(first := chosen[0])):
        return chosen
    # A base may turn less than it is told. So it first tries to turn harder the same way.
    harder = [way for way in ways if way[0] == first[0] and way[1] / first[1] > 1]
    return sorted(harder, key=lambda way: -abs(way[1])) + chosen


class Creep:
    def __init__(self, scene: Scene) -> None:
        self._scene, self._radius = scene, scene.footprint.turning_radius
        self._found: float | None = None  # the gap at which the margin first held it
        self._allowance, self._slip = _Allowance(), _Slip()

    @property
    def state(self) -> tuple[float, ...]:
        """All that it remembers."""
        found = math.nan if self._found is None else self._found
        return found, *vars(self._allowance).values(), *vars(self._slip).values()

    @state.setter
    def state(self, state: tuple[float, ...]) -> None:
        self._found = None if math.isnan(state[0]) else state[0]
        self._allowance, self._slip = _Allowance(*state[1:5]), _Slip(*state[5:])

    def note_free(self, forecast: Forecast) -> None:
        """A command has passed the rule."""
        if self._found is not None and forecast.gap > self._scene.kept + _EDGE:
            self._found = None

    def _pace(self, v: float, w: float) -> float:
        return max(abs(v), self._radius * abs(w))

    def outruns(self, way: Command, command: Command) -> bool:
        """A way out is of no use where it is slowed as much as the command was."""
        return self._pace(*command) < self._pace(*way) / 2

    def is_held(
        self, forecast: Forecast, velocity: Velocity, command: Command, wish: Command
    ) -> bool:
        """Whether the robot is at rest, and the rule's own command would leave it so."""
        creep = self._pace(*creep_limits(self._scene, forecast.summary))
        at_rest = self._pace(velocity[0], velocity[2]) <= _AT_REST * creep
        return at_rest and self._pace(*command) < min(creep, self._pace(*wish)) / 2

    def is_needed(self, forecast: Forecast, wide: float) -> bool:
        """Whether the robot is within its margin, as far as it can tell."""
        return forecast.gap - wide * forecast.deviation_at_rest <= self._scene.kept + _EDGE

    def first_allowed(
        self, forecast: Forecast, ways: list[Command], factor: float, wide: float
    ) -> Command | None:
        """`wide` is the factor with its headroom, at which the floor must hold."""
        if not ways:
            return None
        kept, gap = self._scene.kept, forecast.gap
        if not self.is_needed(forecast, wide):
            freeing, _ = self._sort(forecast, ways, gap, kept)
            return next((way for way in freeing if not forecast.breach(kept, way, wide)), None)
        if self._found is None:
            self._found = min(gap, kept)
        # From under the floor, only what loses nothing.
        floor = min(_FLOOR * self._scene.settings.margin, max(self._found, 0.0) / 2, gap)
        freeing, level_ways = self._sort(forecast, ways, gap, floor)
        # A scan's noise must not lead further and further in. Then only the way back is left.
        if self._slip.note(gap, self._found - _LENT, floor):
            level_ways = [way for way in level_ways if self._leads_no_further(way)]
        if floor == gap:
            level_ways = []
        if not (freeing or level_ways):
            return None
        levels = [max(min(self._found - _LENT, gap), floor)]
        if freeing:  # a level that has sunk is used only if no way keeps the one before
            speed, only_turns = next(iter(freeing))[0], _only_turns(ways)
            sunk = self._allowance.level(forecast.start.time, speed, levels[0], floor, only_turns)
            levels += [sunk] * (sunk < levels[0])
        for level in levels:
            for way in _in_order(ways, freeing, level_ways, level):
                # What a level way really loses is measured, so its deviations count only below.
                is_level = way in level_ways
                lowest = max(min(level, gap - _LENT), floor) if is_level else level
                if not forecast.keeps_from_here(lowest - _ROUNDING, way, factor * (not is_level)):
                    continue
                if forecast.keeps_from_here(floor - _ROUNDING, way, wide, self._telling(way)):
                    self._slip.last_gear = way[0]
                    return way
        return None

    def _leads_no_further(self, way: Command) -> bool:
        """Whether it is the way back, or a round robot's turn on the spot."""
        return way[0] * self._slip.gear < 0 or bool(self._scene.footprint.radius and not way[0])

    def _telling(self, way: Command) -> Timing:
        """The periods for which a way must keep the floor: the more it turns, the more."""
        swing = self._radius * abs(way[1])
        periods = _TELLING * self._scene.settings.rate * swing / (swing + abs(way[0]))
        return Timing(max(round(periods), 1))

    def _sort(
        self, forecast: Forecast, ways: list[Command], gap: float, floor: float
    ) -> tuple[dict[Command, float], list[Command]]:
        """The freeing ways, soonest first, with their least gaps; the level ones, longest first."""
        freed = gap + max(self._scene.settings.margin / 2, _EDGE)
        arcs = self._arcs(forecast, ways)
        passages = forecast.arcs(_LENGTH * arcs, floor - _ROUNDING, freed)
        order = sorted(range(len(ways)), key=lambda index: round(passages[index][0], 1))
        # A square robot gains no room by turning, but it comes to face a way that it may drive.
        must_turn = _only_turns(ways) and not self._scene.footprint.radius
        freeing = {
            ways[i]: passages[i][1] + _ROUNDING
            for i in order
            if passages[i][2] >= freed or (must_turn and passages[i][0] == 1)
        }
        if not (rest := [index for index in order if ways[index] not in freeing]):
            return freeing, []
        rest.sort(key=lambda index: -round(passages[index][0], 1))
        low = max(gap - _LENT, floor - _ROUNDING)
        starts = forecast.arcs(_LEVEL_LENGTH * arcs[rest], low, freed)
        return freeing, [ways[i] for i, start in zip(rest, starts, strict=True) if start[0] == 1]

    def _arcs(self, forecast: Forecast, ways: list[Command]) -> Array:
        """Each one turning radius long."""
        arcs = np.zeros((len(ways), 3))
        arcs[:, 1:] = np.array(ways) * forecast.summary.gains
        return arcs * (self._radius / (np.abs(arcs) @ (0, 1, self._radius)))[:, None]
