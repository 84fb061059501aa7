"""A picture of the simulated scene, drawn on the CPU: it needs no display."""

from collections.abc import Sequence

import numpy as np
import shapely
from scipy import spatial

from dadee_core._base.types import Array, Pose
from dadee_core.world import World
from husky_pybullet_sim._body.map_walls import map_boxes
from husky_pybullet_sim._body.physics import COLOURS, OBSTACLE_HEIGHT, Physics, pybullet
from husky_pybullet_sim._body.solids import convex_pieces, solid

_WIDTH, _HEIGHT = 960, 720
_BEAD = 0.025  # m
_MOST_BEADS = 350  # of a trail, from its end
_MOST_BOXES = 2000  # of a map, the nearest


def _add_prism(outline: Array, colour: Sequence[float], client: dict[str, int]) -> None:
    """The CPU renderer does not draw the hulls that the physics collides with."""
    hull = spatial.ConvexHull([(x, y, z) for z in (0, OBSTACLE_HEIGHT) for x, y in outline])
    corners, normals = hull.points[hull.simplices], hull.equations[:, :3]
    inward = (np.cross(*np.diff(corners, axis=1).swapaxes(0, 1)) * normals).sum(axis=-1) < 0
    corners[inward] = corners[inward, ::-1]
    shape = pybullet.createVisualShape(
        pybullet.GEOM_MESH,
        vertices=corners.reshape(-1, 3).tolist(),
        indices=list(range(3 * len(corners))),
        normals=normals.repeat(3, axis=0).tolist(),
        rgbaColor=colour,
        **client,
    )
    pybullet.createMultiBody(0, -1, shape, useMaximalCoordinates=True, **client)


def render(world: World, pose: Pose, trails: Sequence[tuple[Array, Sequence[float]]]) -> Array:
    """The Husky at a pose, with trails of (n, 2) points in RGBA colours, as an RGBA image."""
    physics = Physics(world, pose, window=False)
    try:
        client = physics._client
        for points, colour in trails:
            bead = pybullet.createVisualShape(
                pybullet.GEOM_BOX, halfExtents=(_BEAD,) * 3, rgbaColor=colour, **client
            )
            for x, y in (points[-_MOST_BEADS:] - pose[:2]).tolist():
                pybullet.createMultiBody(
                    0, -1, bead, (x, y, _BEAD), useMaximalCoordinates=True, **client
                )
        for obstacle in world.obstacles:
            for piece in convex_pieces(solid(obstacle)):
                _add_prism(piece - pose[:2], COLOURS[obstacle.keep], client)
        for box in sorted(map_boxes(world.map), key=shapely.Point(pose[:2]).distance)[:_MOST_BOXES]:
            _add_prism(convex_pieces(box)[0] - pose[:2], COLOURS["inside"], client)
        target, size = physics.extent()
        view = pybullet.computeViewMatrixFromYawPitchRoll(target, 1.3 * size, 30, -58, 0, 2)
        lens = pybullet.computeProjectionMatrixFOV(45, _WIDTH / _HEIGHT, 0.1, 10 * size)
        pixels = pybullet.getCameraImage(
            _WIDTH, _HEIGHT, view, lens, renderer=pybullet.ER_TINY_RENDERER, **client
        )[2]
        return np.array(pixels, np.uint8).reshape(_HEIGHT, _WIDTH, 4)
    finally:
        physics.close()
