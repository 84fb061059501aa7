"""What the soak adds to a random hall: rooms, a map, goals and people."""

import math
from dataclasses import replace

import numpy as np
import shapely
from scipy import ndimage

from dadee_core._base.types import Array, Point
from dadee_core.maps import OccupancyMap
from dadee_core.world import PathWalker, Polygon, World
from dadee_lab._robots.floor_plan import FloorPlan
from dadee_lab._robots.random_hall import START_ROOM, WALL_THICKNESS, rectangle
from dadee_lab._robots.traits import Traits

_DOOR_ROOM = (0.3, 0.9)  # m by which a door is wider than the robot's diagonal
_RESOLUTION, _BORDER = 0.05, 0.5  # m, of a map's cells and of what it shows beyond the hall
_WAY, _AT_GOAL = 0.15, 0.3  # m round the robot's turning circle: on its way, and more at a goal
_PERSON = 0.35  # m that people keep between their middle and any solid
_PACE = (0.6, 1.5)  # m/s
_STEP, _TURNING = 0.2, 1.4  # s between two points of a walk, and that a change of course takes


def _bounds(world: World) -> tuple[float, float, float, float]:
    hall = world.obstacles[0]
    assert isinstance(hall, Polygon)
    left, bottom, right, top = shapely.Polygon(hall.points).bounds
    return left, bottom, right, top


def with_rooms(hall: World, robot: Traits, random: np.random.Generator) -> World:
    """One wall across the hall on each side of the start, each with a door."""
    assert hall.start is not None
    (left, bottom, right, top), diagonal = _bounds(hall), math.hypot(*robot.footprint)
    walls, spare = [], diagonal / 2 + START_ROOM + WALL_THICKNESS
    for name, end in (("west", left), ("east", right)):
        nearest = hall.start[0] + math.copysign(spare, end)
        x, door = nearest + random.uniform(0, 0.5) * (end - nearest), random.uniform(*_DOOR_ROOM)
        low = random.uniform(bottom + WALL_THICKNESS, top - diagonal - door - WALL_THICKNESS)
        for part, (a, b) in enumerate(((bottom, low), (low + diagonal + door, top))):
            middle = complex(x, (a + b) / 2)
            walls.append(rectangle(f"{name}_{part}", middle, (WALL_THICKNESS, b - a)))
    return replace(hall, obstacles=(*hall.obstacles, *walls))


def map_of(world: World, random: np.random.Generator) -> OccupancyMap:
    """It lacks each box and post with even odds."""
    kept = [
        shape
        for shape in world.obstacles
        if not shape.name.startswith(("box", "post")) or random.random() < 0.5
    ]
    solids = FloorPlan(World(tuple(kept)), (1.0, 1.0)).solids.buffer(_RESOLUTION / 2)
    left, bottom, right, top = np.add(_bounds(world), _BORDER * np.array([-1, -1, 1, 1])).tolist()
    x, y = (
        np.arange(*span, _RESOLUTION) + _RESOLUTION / 2 for span in ((left, right), (bottom, top))
    )
    cells = 100 * shapely.contains_xy(solids, x, y[:, None]).astype(np.int8)
    return OccupancyMap(cells, _RESOLUTION, (left, bottom, 0.0))


def _floor(world: World, room: float) -> list[shapely.Polygon]:
    """The connected parts of what is so far from every solid."""
    solids = FloorPlan(world, (1.0, 1.0)).solids.buffer(room)
    return list(shapely.get_parts(shapely.box(*_bounds(world)).difference(solids)))


def _places(floor: shapely.Geometry, random: np.random.Generator, count: int) -> Array:
    """Fewer than asked for if the floor is very small."""
    tried = random.uniform(floor.bounds[:2], floor.bounds[2:], (100 * count, 2))
    return np.asarray(tried[shapely.contains_xy(floor, *tried.T)][:count])


def goals_in(world: World, robot: Traits, random: np.random.Generator) -> tuple[Point, ...]:
    """Places to which a way leads on which the robot can turn anywhere. The start is the last."""
    assert world.start is not None
    start, parts = world.start[:2], _floor(world, math.hypot(*robot.footprint) / 2 + _WAY)
    floor = min(parts, key=shapely.Point(start).distance).buffer(-_AT_GOAL)
    places = [] if floor.is_empty else _places(floor, random, 5).tolist()
    return (*((x, y) for x, y in places), start)


def walker_in(world: World, seconds: float, random: np.random.Generator) -> PathWalker:
    """Someone who goes from place to place in sight, now and then stands, and ignores the robot."""
    floor = max(_floor(world, _PERSON), key=lambda part: part.area)
    places, pace = _places(floor, random, 200), random.uniform(*_PACE)
    path, times = [places[0]], [0.0]
    while times[-1] < seconds + _TURNING:
        place = places[random.integers(len(places))]
        if random.random() < 0.05:
            times.append(times[-1] + random.uniform(1, 6))
            path.append(path[-1])
        elif floor.covers(way := shapely.LineString([path[-1], place])) and way.length:
            times.append(times[-1] + way.length / pace)
            path.append(place)
    even = np.arange(0, times[-1], _STEP)
    points = np.array([np.interp(even, times, part) for part in np.transpose(path)])
    points = ndimage.uniform_filter1d(points, round(_TURNING / _STEP), mode="nearest")
    body = str(random.choice(("disc", "legs")))
    return PathWalker(
        path=tuple(map(tuple, points.T.tolist())), times=tuple(even.tolist()), body=body
    )
