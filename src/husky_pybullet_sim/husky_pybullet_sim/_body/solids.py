"""The solid parts of a world, as triangles for the physics and as shapes for measuring."""

import numpy as np
import shapely

from dadee_core._base.types import Array
from dadee_core.world import Obstacle

_WALL_THICKNESS = 0.3  # m


def solid(obstacle: Obstacle) -> shapely.Geometry:
    """The obstacle itself, or for a room the wall round it."""
    outline = obstacle._outline()
    shape = shapely.Polygon(np.column_stack([outline.real, outline.imag]))
    if obstacle.keep == "outside":
        return shape
    return shape.buffer(_WALL_THICKNESS, join_style="mitre").simplify(0.05).difference(shape)


def convex_pieces(shape: shapely.Geometry) -> list[Array]:
    """Cut a shape into convex pieces, each (corners, 2): Bullet collides with hulls only."""
    convex = shape.convex_hull.area - shape.area < 1e-9
    pieces = [shape] if convex else shapely.constrained_delaunay_triangles(shape).geoms
    return [np.array(piece.exterior.coords[:-1]) for piece in pieces]
