"""A hall with walls, boxes and posts, drawn from a seed to suit a robot's size and speed."""

import cmath
import math

import numpy as np
import shapely

from dadee_core.world import Circle, Obstacle, Polygon, World
from dadee_lab._robots.random_robot import stopping_distance
from dadee_lab._robots.traits import Traits

WALL_THICKNESS = 0.1  # m
START_ROOM = 0.4  # m, the least clearance at the start


def rectangle(
    name: str, center: complex, size: tuple[float, float], yaw: float = 0.0, keep: str = "outside"
) -> Polygon:
    corners = [
        center + complex(x * size[0], y * size[1]) / 2 * cmath.rect(1, yaw)
        for x, y in ((1, 1), (-1, 1), (-1, -1), (1, -1))
    ]
    return Polygon(name=name, keep=keep, points=tuple((c.real, c.imag) for c in corners))


def random_hall(robot: Traits, seed: int) -> World:
    """There is room to reach top speed and to stop again. The robot starts near the middle."""
    random = np.random.default_rng([seed, 15])
    length, stop = robot.footprint[0], stopping_distance(robot)
    run_up = robot.top_speed**2 / (2 * robot.max_acceleration)
    long_side = (3 + 7 * length + 2 * robot.top_speed + run_up + stop) * random.uniform(1, 1.3)
    size = (long_side, long_side * random.uniform(0.6, 0.9))
    # A post is thick enough for the lidar to see it while there is still time to stop.
    thinnest = max(0.03, stop * math.tau / robot.scan_beams)

    def place(share: float) -> complex:
        return complex(*(random.uniform(-share, share, 2) * size))

    def drawn(kind: str, name: str) -> tuple[Obstacle, shapely.Geometry]:
        center = place(0.45)
        if kind == "post":
            point, radius = (center.real, center.imag), thinnest + random.uniform(0, 0.15)
            post = Circle(name=name, center=point, radius=radius)
            return post, shapely.Point(point).buffer(radius)
        if kind == "wall":
            sides = (random.uniform(0.2, 0.4) * size[1], WALL_THICKNESS)
            shape = rectangle(name, center, sides, random.integers(2) * math.pi / 2)
        else:
            along, across = random.uniform(0.04, 0.16, 2) * size[1]
            shape = rectangle(name, center, (along, across), random.uniform(0, math.pi))
        return shape, shapely.Polygon(shape.points)

    start = place(0.1)
    spot, room = shapely.Point(start.real, start.imag), math.hypot(*robot.footprint) / 2
    obstacles: list[Obstacle] = [rectangle("hall", 0j, size, keep="inside")]
    for kind, least, most in (("wall", 1, 2), ("box", 2, 5), ("post", 2, 5)):
        for number in range(random.integers(least, most + 1)):
            obstacle, outline = drawn(kind, f"{kind}_{number}")
            while outline.distance(spot) < room + START_ROOM:
                obstacle, outline = drawn(kind, obstacle.name)
            obstacles.append(obstacle)
    return World(tuple(obstacles), start=(start.real, start.imag, random.uniform(-1, 1) * math.pi))
