"""The local memory: where things were seen, and where it was free, in the odometry's frame.

What is occupied is kept as marks, which _kernel/marks.c weighs against each sweep. What is free is
kept as the sensors' latest views, each with the pose that it was taken from. Everything else is
unseen. Both are bounded in size, and are dropped once the odometry may have drifted. What moves
also has a track.
"""

import cmath
import math
from collections import deque
from collections.abc import Iterable

import numpy as np

from cbf_controller._kernel import arithmetic
from cbf_controller._sensing.hiding import hiding_places
from cbf_controller._sensing.obstacles import NO_POINTS
from cbf_controller._sensing.scene import Scene
from cbf_controller._sensing.sweeps import BEARINGS, DEGREE, Sweep
from cbf_controller._sensing.tracks import Snapshots, Tracks
from cbf_controller._sensing.views import Recall, View, look_at, see_past
from dadee_core._base.types import Array, Pose
from dadee_core._geometry.planar import Placement, wrap_angle

_MARK_SIZE, _IS_OBSTACLE, _IS_PASSING, _SINCE, _SEEN = 23, 5, 6, 7, 8  # `Mark` of sensing.h
_NO_MARKS = np.zeros((0, _MARK_SIZE))
_MOST_MARKS, _MOST_POINTS = 4096, 2880  # the nearest are kept; the second is as in kernel.h
_MOST_VIEWS, _VIEW_SPACING = 100, 0.15  # of each sensor, and the m that it moves between two
_OUT_OF_SIGHT = 2.5  # s for which someone is followed there, as in sensing.h
_SETTLED = 0.9  # s; a leg stands for less, as in fixtures.c
_MOST_ASKED = 32  # marks in each sweep, of which it is asked whether someone has left them


def _bearings(rays: Array) -> Array:
    return np.floor(np.angle(rays) / DEGREE).astype(int) % BEARINGS


def latest_views(traces: Iterable["Trace"]) -> list[View]:
    return [trace.views[-1] for trace in traces if trace.views]


def _nearest(places: Array, pose: Pose, count: int) -> Array:
    return np.sort(np.argpartition(np.abs(places - complex(*pose[:2])), count)[:count])


class Trace:
    """What one sensor has added to the memory."""

    def __init__(self) -> None:
        self.habits = np.tile((-math.inf, -math.inf, math.inf), (BEARINGS, 1))  # `Habit`
        self.coverage = np.zeros(BEARINGS, bool)  # the bearings at which it has ever seen
        self.slopes = np.tile((math.inf, -math.inf), (BEARINGS, 1))  # and the least and the most
        self.origin, self.sees = 0j, self.coverage.copy()  # in the base frame; as of its last sweep
        self.views: deque[View] = deque(maxlen=_MOST_VIEWS)
        self.obstacles = self.edges = NO_POINTS  # of its last ring
        self.snapshots, self.reach, self.tells_near = Snapshots(), math.inf, False

    def looks_at(self, points: Array) -> tuple[Array, Array]:
        """Whether it sees towards each point of the base frame, and whether it ever has."""
        bearings = _bearings(points - self.origin)
        return self.sees[bearings], self.coverage[bearings]


class Memory:
    def __init__(self, scene: Scene) -> None:
        self._scene, settings = scene, scene.settings
        own_reach = max(scene.padding, settings.margin / 2)
        blind_angle = math.radians(settings.blind_angle)
        self._reading = scene.outline, scene.padding, own_reach, scene.kept, blind_angle
        self._spacing = min(_VIEW_SPACING, scene.footprint.size[0] / 2)
        self._marks, self.tracks = _NO_MARKS, Tracks(scene)
        self._last: Pose | None = None  # of the last sweep
        self._gathered: tuple[list[Trace], Recall] | None = None
        self._random = np.random.default_rng([settings.seed, 4])
        self._travel = 0.0, 0.0  # with their signs, since the errors cancel on the way back

    def clear(self, traces: list[Trace]) -> None:
        self._marks, self._last, self._gathered = _NO_MARKS, None, None
        self.tracks.clear()
        for trace in traces:
            trace.views.clear()
            trace.snapshots = Snapshots()
            trace.obstacles = trace.edges = NO_POINTS

    def _way(self, start: Pose, end: Pose) -> float:
        """The most that a part of the robot has moved."""
        turn = abs(wrap_angle(end[2] - start[2]))
        return math.dist(start[:2], end[:2]) + self._scene.footprint.turning_radius * turn

    def add(self, trace: Trace, stamp: float, sweep: Sweep, pose: Pose, later: Pose) -> None:
        """`pose` is the odometry's at the stamp, and `later` when the sweep ended at the latest.

        A scan may come late because it was taken beam by beam, or because it was held up on its
        way. So the rule is given each return in both places.
        """
        last, self._gathered = self._last or pose, None
        last, self._last = (*last[:2], pose[2] - wrap_angle(pose[2] - last[2])), pose
        step = complex(pose[0] - last[0], pose[1] - last[1]) * cmath.rect(1, -pose[2])
        self._travel = self._travel[0] + step.real, self._travel[1] + pose[2] - last[2]
        if len(sweep.depths):
            lowest, highest = trace.slopes.T
            sweep.depths[:, 2] = np.minimum(lowest, sweep.depths[:, 2], out=lowest)
            sweep.depths[:, 3] = np.maximum(highest, sweep.depths[:, 3], out=highest)
        elif trace.tells_near or (sweep.ranges == -math.inf).any():
            trace.tells_near, sweep = True, sweep._replace(tells_near=True)
        shift = Placement.between(pose, (0.0, 0.0, 0.0)).points(complex(*later[:2]))
        moved = shift.real, shift.imag, later[2] - pose[2]
        marks = np.empty((len(self._marks) + len(sweep.ranges), _MARK_SIZE))
        free, ring = np.empty(BEARINGS), np.empty(3 * BEARINGS, complex)
        trace.origin, trace.reach = complex(*sweep.origin[:2]), sweep.range_max
        origin = complex(*pose[:2]) + cmath.rect(1, pose[2]) * trace.origin
        trace.snapshots.begin(stamp, origin, pose[2], sweep.range_min)
        given = self._reading, sweep, moved, (pose, last), trace.habits
        kept, solid, count, tracked, number = arithmetic.take_sweep(
            *given, self.tracks.lent(trace.snapshots), self._marks, marks, free, ring
        )
        self.tracks.updated(tracked, number)
        self._marks = marks = marks[:kept]
        if kept > _MOST_MARKS:
            self._marks = marks[_nearest(marks[:, 0] + 1j * marks[:, 1], pose, _MOST_MARKS)]
        trace.obstacles, trace.edges = ring[:solid], ring[solid:count]
        trace.sees, views = free > 0, trace.views
        trace.coverage |= trace.sees
        if len(views) > 1 and self._way(views[-2].pose, views[-1].pose) < self._spacing:
            views.pop()
        # What is too near for a camera hides all behind it, so its view is free from the lens on.
        nearest = 0.0 if sweep.is_cloud else sweep.range_min
        views.append(View.of(stamp, pose, origin, nearest, free, self._travel))

    def occupied(self, by_passers: bool = True) -> Array:
        """`by_passers` includes the places at which someone who walked was last seen."""
        marks = self._marks[self._marks[:, _IS_OBSTACLE] > 0]
        marks = marks if by_passers else marks[marks[:, _IS_PASSING] == 0]
        return marks[:, 0] + 1j * marks[:, 1]

    def _unseen_by_others(self, trace: Trace, traces: list[Trace], places: Array) -> Array:
        """Those places that no other sensor's latest view shows to be free."""
        if others := latest_views(other for other in traces if other is not trace):
            margin = self._scene.settings.margin
            return places[~see_past(others, places, margin, margin)]
        return places

    def points(self, traces: list[Trace]) -> Array:
        """For the rule: obstacles, and the edges of a sensor's sight that no other sees past."""
        traces = [trace for trace in traces if trace.views]
        parts = [NO_POINTS]
        for trace in traces:
            parts += trace.obstacles, self._unseen_by_others(trace, traces, trace.edges)
        points = np.concatenate(parts)
        if len(points) > _MOST_POINTS:
            return points[_nearest(points, traces[0].views[-1].pose, _MOST_POINTS)]
        return points

    def movers(self, traces: list[Trace], now: float) -> Array:
        """The tracks, and with `hidden_speed` the places where no sensor would see someone."""
        movers = self.tracks.movers(now)
        if not (speed := self._scene.settings.hidden_speed):
            return movers
        for trace in (trace for trace in traces if trace.views):
            view, places = trace.views[-1], hiding_places(trace.snapshots.free, trace.reach)
            places = view.origin + cmath.rect(1, view.pose[2]) * places
            places = self._unseen_by_others(trace, traces, places)
            rows = np.tile((0, 0, 0, 0, 0, speed * abs(now - view.stamp), speed), (len(places), 1))
            rows[:, 1], rows[:, 2] = places.real, places.imag
            movers = np.concatenate([movers, rows])
        return movers

    def forget_passers(self, traces: list[Trace], now: float) -> None:
        """Drop the marks of people who have walked out of view. They would box the robot in.

        Someone who crosses the view quickly gets no track. So while people are about, whatever came
        for a moment to a place that had been free is taken for one of them too.
        """
        marks = self._marks
        since, seen = marks[:, _SINCE], marks[:, _SEEN]
        is_out = seen < now - _OUT_OF_SIGHT
        if self.tracks.are_people_about(now):
            brief = np.flatnonzero(is_out & (seen - since < _SETTLED))
            brief = self._random.permutation(brief)[:_MOST_ASKED]
            places = marks[brief, 0] + 1j * marks[brief, 1]
            came = self._recall(traces).was_free(places, -math.inf, since[brief])
            marks[brief[came], _IS_PASSING] = 1
        if (has_left := is_out & (marks[:, _IS_PASSING] > 0)).any():
            self._marks = marks[~has_left]

    def is_free(self, traces: list[Trace], points: Array, since: float) -> Array:
        """Whether each place has been, since that time."""
        return self._recall(traces).was_free(points, since)

    def is_shadowed(self, traces: list[Trace], points: Array) -> Array:
        """Whether each place is out of view now, and has been in view only behind something."""
        shadowed = ~look_at(latest_views(traces), points)
        shadowed[shadowed] = self._recall(traces).was_only_hidden(points[shadowed], self._marks)
        return shadowed

    def _recall(self, traces: list[Trace]) -> Recall:
        """The views are gathered once for each sweep."""
        if not self._gathered or self._gathered[0] != traces:
            views = [view for trace in traces for view in trace.views]
            self._gathered = traces, Recall(self._scene, views, self._travel)
        return self._gathered[1]
