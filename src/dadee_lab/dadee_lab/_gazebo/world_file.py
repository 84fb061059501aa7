"""A world and a robot, written as Gazebo's files."""

import cmath
import math
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import jinja2

from dadee_core.errors import WorldError
from dadee_core.world import Circle, Polygon, World
from dadee_lab._gazebo.robots import Robot

TIME_STEP = 0.005  # s, of the physics
TICK = 0.02  # s between two messages of the odometry
_HEIGHT = 1.5  # m, of every obstacle
_THICKNESS = 0.1  # m, of the slab behind each side of a polygon
_CHORDS = 24  # of a post, as the lidar sees it

_Side = tuple[complex, complex]  # the solid is on the left of the way from the first to the second


def _sides(obstacle: Circle | Polygon) -> list[_Side]:
    if isinstance(obstacle, Circle):
        center, step = complex(*obstacle.center), math.tau / _CHORDS
        corners = [center + cmath.rect(obstacle.radius, k * step) for k in range(_CHORDS)]
    else:
        corners = [complex(*point) for point in obstacle.points]
    sides = list(pairwise([*corners, corners[0]]))
    turns_left = sum((a.conjugate() * b).imag for a, b in sides) > 0
    if turns_left == (obstacle.keep == "outside"):
        return sides
    return [(b, a) for a, b in sides]


def _slabs(polygon: Polygon) -> Iterator[tuple[float, ...]]:
    """x, y, yaw, length and width of a box behind each side. The corners must not be acute."""
    sides = _sides(polygon)
    width = min(_THICKNESS, *(abs(b - a) for a, b in sides))
    for a, b in sides:
        length, yaw = cmath.polar(b - a)
        center = (a + b) / 2 + cmath.rect(width / 2, yaw + math.pi / 2)
        yield center.real, center.imag, yaw, length, width


def _mesh(sides: list[_Side]) -> str:
    """All that the lidar sees as one STL mesh, which is drawn much faster than many shapes."""
    lines = ["solid walls"]
    for a, b in sides:
        normal = (a - b) * 1j / abs(a - b)
        for corners in (((a, 0), (b, 0), (b, _HEIGHT)), ((a, 0), (b, _HEIGHT), (a, _HEIGHT))):
            lines += [f"facet normal {normal.real:f} {normal.imag:f} 0", "outer loop"]
            lines += [f"vertex {point.real:f} {point.imag:f} {z}" for point, z in corners]
            lines += ["endloop", "endfacet"]
    return "\n".join([*lines, "endsolid walls", ""])


def check_world(world: World) -> None:
    has_shapes = all(
        isinstance(one, Polygon) or (isinstance(one, Circle) and one.keep == "outside")
        for one in world.obstacles
    )
    if world.walkers or world.map or not has_shapes:
        raise WorldError("a world for Gazebo can have posts and polygons, but no movers or map")


def write_world(folder: Path, robot: Robot, world: World, friction: float) -> Path:
    """Returns the SDF file."""
    check_world(world)
    posts = [one for one in world.obstacles if isinstance(one, Circle)]
    polygons = [one for one in world.obstacles if isinstance(one, Polygon)]
    limits = {
        "linear_velocity": robot.max_speed,
        "angular_velocity": robot.max_turn_rate,
        "linear_acceleration": robot.max_acceleration,
        "angular_acceleration": robot.max_turn_acceleration,
    }
    hubs = [
        (f"{side}_{number}", side, x, sign * robot.wheels.track / 2)
        for number, x in enumerate(robot.wheels.axles)
        for side, sign in (("left", 1), ("right", -1))
    ]
    template = Path(__file__).with_name("world.sdf.jinja").read_text(encoding="utf-8")
    text = jinja2.Template(template, undefined=jinja2.StrictUndefined).render(
        robot=robot,
        hubs=hubs,
        limits={name: limit for name, limit in limits.items() if math.isfinite(limit)},
        start=world.start or (0.0, 0.0, 0.0),
        floor_friction=friction,
        boxes=[slab for polygon in polygons for slab in _slabs(polygon)],
        posts=posts,
        height=_HEIGHT,
        time_step=TIME_STEP,
        tick=TICK,
    )
    sides = [side for one in posts for side in _sides(one)]
    sides += [side for one in polygons for side in _sides(one)]
    (folder / "walls.stl").write_text(_mesh(sides), encoding="utf-8")
    (file := folder / "world.sdf").write_text(text, encoding="utf-8")
    return file
