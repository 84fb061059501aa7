"""RViz markers: the world, the memory, movers, the robot and its stop, goal, trail and status."""

import cmath
from collections import deque
from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from cbf_controller._ros.stop_outline import placed, resting_poses, stop_outline
from cbf_controller._ros.world_frame import WorldFrame
from cbf_controller.decision import Decision, Status
from dadee_core._base.types import Array, Command, Pose
from dadee_core._geometry.footprint import Footprint
from dadee_core._geometry.planar import Placement, advance, planar_pose
from dadee_core._ros.messages import write_pose
from dadee_core.settings import ControllerSettings
from dadee_core.world import World

_Colour = tuple[float, float, float]
_GREY, _BLUE, _ORANGE = (0.7, 0.7, 0.7), (0.2, 0.5, 1.0), (1.0, 0.6, 0.1)
_WHITE, _RED = (1.0, 1.0, 1.0), (0.9, 0.1, 0.1)
_STATUS_COLOURS = {
    Status.CLEAR: (0.1, 0.7, 0.3),
    Status.FILTERED: _ORANGE,
    Status.RELAXED: _RED,
    Status.BRAKING: _BLUE,
    Status.RECOVERING: (0.7, 0.3, 0.9),
}
_TRAIL_POINTS = 200
_RIM = np.exp(2j * np.pi * np.linspace(0, 1, 9))
_WORLD_EVERY = 10  # calls; the world is large and does not change
_MEMORY_EVERY = 5  # calls; each point costs time that the control loop may need
_CELLS, _GRID = 8, 4.0  # from the robot to the edge of the free cells, and that in turning radii
_DOT, _MOST_DOTS = 0.05, 500  # m between the occupied places that are shown


def _marker(
    name: str, kind: int, size: tuple[float, float, float], colour: _Colour, number: int = 0
) -> Marker:
    return Marker(
        ns=name,
        id=number,
        type=kind,
        scale=Vector3(x=size[0], y=size[1], z=size[2]),
        color=ColorRGBA(r=colour[0], g=colour[1], b=colour[2], a=0.8),
    )


def _line(name: str, points: Iterable[complex], colour: _Colour, number: int = 0) -> Marker:
    marker = _marker(name, Marker.LINE_STRIP, (0.03, 0.0, 0.0), colour, number)
    marker.points = [Point(x=point.real, y=point.imag) for point in points]
    return marker


def _arc(pose: Pose, command: Command) -> list[complex]:
    """Where a command would lead an ideal robot in the next second."""
    ahead = (advance(pose, (command[0], 0.0, command[1]), step / 5) for step in range(6))
    return [complex(x, y) for x, y, _ in ahead]


def _movers(decision: Decision) -> list[Marker]:
    """Each one's disc now and in a second, with a line between. One that is given way to is red."""
    lists = {
        yields: _marker(name, Marker.LINE_LIST, (0.02, 0.0, 0.0), colour)
        for yields, name, colour in ((False, "movers", _BLUE), (True, "given_way", _RED))
    }
    for mover in decision.tracks:
        now = complex(mover.x, mover.y)
        later, reach = now + complex(mover.vx, mover.vy), mover.radius + mover.growth
        sides = [
            (now, later),
            *pairwise(now + mover.radius * _RIM),
            *pairwise(later + reach * _RIM),
        ]
        ends = [Point(x=float(end.real), y=float(end.imag)) for side in sides for end in side]
        lists[mover.number == decision.gave_way_to].points.extend(ends)
    for marker in lists.values():
        marker.action = Marker.ADD if marker.points else Marker.DELETE
    return list(lists.values())


class Markers:
    def __init__(
        self,
        node: Any,
        settings: ControllerSettings,
        world: World,
        remembered: Callable[[Array], tuple[Array, Array]],
    ) -> None:
        self._remembered = remembered
        self._publisher = node.create_publisher(MarkerArray, "dadee/markers", 5)
        self._footprint = Footprint.of(settings)
        self._trail: deque[complex] = deque(maxlen=_TRAIL_POINTS)
        self._calls, self._placed = 0, Placement()
        self._cells: list[Marker] = []
        outlines = [obstacle._outline().tolist() for obstacle in world.obstacles]
        self._world = [_line("obstacles", [*o, o[0]], _GREY, i) for i, o in enumerate(outlines)]

    def show(self, decision: Decision, frame: WorldFrame) -> None:
        if not self._publisher.get_subscription_count():
            self._calls = 0
            return
        to_anchor, markers = frame.to_anchor, list[Marker]()
        colour = _STATUS_COLOURS.get(decision.status, _GREY)
        label = _marker("status", Marker.TEXT_VIEW_FACING, (0.0, 0.0, 0.25), colour)
        label.text = f"{decision.status.name} {decision.reason}"
        if decision.pose:
            markers += self._robot(decision, decision.pose, colour)
        if self._trail:
            write_pose(label.pose, (self._trail[-1].real, self._trail[-1].imag + 0.9, 0.0))
        goal = _marker("goal", Marker.SPHERE, (0.25, 0.25, 0.25), _ORANGE)
        if decision.goal:
            write_pose(goal.pose, (*decision.goal, 0.0))
        else:
            goal.action = Marker.DELETE
        markers += [label, goal, *self._stop(decision, colour), *_movers(decision)]
        for marker in markers:
            write_pose(marker.pose, to_anchor.pose(planar_pose(marker.pose)))
        markers += self._still(to_anchor)
        for marker in markers:
            marker.header.frame_id = frame.anchor or "odom"
        self._publisher.publish(MarkerArray(markers=markers))

    def _still(self, to_anchor: Placement) -> list[Marker]:
        """The world and the memory, when they are due or the odometry has drifted from them."""
        has_drifted, self._placed = to_anchor != self._placed, to_anchor
        if is_due := not self._calls % _MEMORY_EVERY:
            self._cells = self._memory()
        markers = list(self._cells) if is_due or has_drifted else []
        if has_drifted or not self._calls % _WORLD_EVERY:
            markers += self._world
        self._calls += 1
        for marker in markers:
            write_pose(marker.pose, to_anchor.pose((0.0, 0.0, 0.0)))
        return markers

    def _memory(self) -> list[Marker]:
        """What is neither occupied nor free is unseen."""
        cell = _GRID * self._footprint.turning_radius / _CELLS
        line = cell * np.arange(-_CELLS, _CELLS + 1)
        occupied, free = self._remembered((line[:, None] + 1j * line).ravel())
        occupied = np.unique(np.round(occupied / _DOT)) * _DOT
        occupied = occupied[np.argsort(np.abs(occupied - (self._trail or [0j])[-1]))[:_MOST_DOTS]]
        markers = []
        for name, places, side, colour in (
            ("occupied", occupied, _DOT, _RED),
            ("free", free, cell / 3, _STATUS_COLOURS[Status.CLEAR]),
        ):
            markers.append(marker := _marker(name, Marker.POINTS, (side, side, 0.0), colour))
            marker.points = [Point(x=place.real, y=place.imag) for place in places.tolist()]
            marker.action = Marker.ADD if len(places) else Marker.DELETE
        return markers

    def _stop(self, decision: Decision, colour: _Colour) -> list[Marker]:
        """Each member's footprint at rest, and the box that holds them with c deviations."""
        body = self._footprint
        outline = stop_outline(decision, body)
        members = _marker("stop", Marker.LINE_LIST, (0.01, 0.0, 0.0), _WHITE)
        spread = _line("stop_spread", outline.corners(body) if outline else (), colour)
        if outline is None:
            members.action = spread.action = Marker.DELETE
            return [members, spread]
        sides = (
            s for pose in resting_poses(decision) for s in pairwise(placed(pose, body.corners))
        )
        members.points = [Point(x=end.real, y=end.imag) for side in sides for end in side]
        return [members, spread]

    def _robot(self, decision: Decision, pose: Pose, colour: _Colour) -> list[Marker]:
        position = complex(pose[0], pose[1])
        self._trail.append(position)
        markers = [
            _line("trail", self._trail, _BLUE),
            _line("wish", _arc(pose, decision.nominal), _GREY),
            _line("command", _arc(pose, decision.command), colour),
        ]
        centers = (position + cmath.rect(1, pose[2]) * self._footprint.centers).tolist()
        for number, radius in enumerate(self._footprint.radii.tolist()):
            disc = _marker(
                "footprint", Marker.CYLINDER, (2 * radius, 2 * radius, 0.01), colour, number
            )
            write_pose(disc.pose, (centers[number].real, centers[number].imag, 0.0))
            markers.append(disc)
        return markers
