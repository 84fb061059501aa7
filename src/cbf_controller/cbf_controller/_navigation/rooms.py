"""The room round each cell of a grid: its distance to the nearest obstacle, a tile at a time.

The grid lies in the world's frame and has no edge. Its cells suit the robot, whatever the size of
the world. What the world file and the map give for a tile is worked out once, when it is needed.
"""

import math
from typing import NamedTuple

import numpy as np

from cbf_controller._navigation import grid
from cbf_controller._navigation.terrain import Terrain
from dadee_core._base.types import Array

SIDE = 64  # cells of a tile, as in grid.cpp
Tile = tuple[int, int]
_FINE = 0.04  # m; only a very small robot needs finer cells
_MOST_KEPT = 4096  # tiles, of 32 kB at the most
# Work is counted in steps of the search, which take about 0.15 µs.
_TILE_WORK, _STAMP_WORK, _EDGE_WORK, _CELL_WORK = 600, 0.0025, 0.025, 0.04


class Fixed(NamedTuple):
    room: Array  # m
    is_unknown: Array | bool  # on the map


class Rooms:
    def __init__(self, terrain: Terrain) -> None:
        settings, footprint = terrain.settings, terrain.footprint
        self._terrain, self._map, width = terrain, terrain.obstacles.map, footprint.half_width
        coarse = min(self._map.grid.resolution, width) / 2 if self._map else 0.0
        self.cell = max(width / 6, min(_FINE, width / 3), coarse)
        self.fits = width + settings.margin  # m, the least room in which the robot can drive
        self.reach = self.fits + max(settings.preferred_clearance, footprint.turning_radius)
        self._sees, self.work = terrain.sees, 0.0  # the second is done so far
        self._kept: dict[Tile, Fixed] = {}
        self._open = np.full((SIDE, SIDE), self.reach, np.float32)

    def corner(self, tile: Tile) -> complex:
        return SIDE * self.cell * complex(*tile)

    def tile_at(self, point: complex) -> Tile:
        return round(point.real / self.cell) // SIDE, round(point.imag / self.cell) // SIDE

    def points(self, corner: complex, side: int = SIDE) -> Array:
        line = self.cell * np.arange(side)
        return corner + line[:, None] + 1j * line

    def lessened(self, room: Array, corner: complex, points: Array) -> Array:
        """The room of a square, with these points as obstacles too."""
        places, reach = (points - corner) / self.cell, self.reach / self.cell
        middle, half = len(room) / 2, len(room) / 2 + reach
        places = places[
            (np.abs(places.real - middle) < half) & (np.abs(places.imag - middle) < half)
        ]
        self.work += (
            _CELL_WORK * len(points) + _STAMP_WORK * len(places) * min(2 * reach, SIDE) ** 2
        )
        if not len(places):
            return room
        squares = np.full(room.shape, np.inf, np.float32)
        grid.stamp(places, reach, squares)
        return np.asarray(np.minimum(room, np.sqrt(squares) * np.float32(self.cell)))

    def _made(self, corner: complex) -> Fixed:
        """No room is given as more than `reach`."""
        points, radius, room = self.points(corner), self.cell * SIDE / math.sqrt(2), self._open
        middle = corner + self.cell * SIDE * (0.5 + 0.5j)
        shapes, edges = self._terrain.shapes_near(middle, radius + self.reach)
        self.work += _TILE_WORK + _EDGE_WORK * edges * points.size
        if edges:
            room = np.minimum(room, shapes(points), dtype=np.float32)
        if not self._map:
            return Fixed(room, False)
        origin, occupied, unknown = self._map.window(middle, radius + self.reach)
        solid = occupied if self._sees else occupied | unknown
        self.work += _CELL_WORK * solid.size
        if solid.any():
            self.work += _TILE_WORK
            room = self.lessened(room, corner, self._map.outline(origin, solid))
            room = room * ~self._map.look_up(origin, solid, points)
        return Fixed(room, bool(unknown.any()) and self._map.look_up(origin, unknown, points))

    def fixed(self, tile: Tile) -> Fixed:
        if tile not in self._kept:
            if len(self._kept) >= _MOST_KEPT:
                del self._kept[next(iter(self._kept))]
            self._kept[tile] = self._made(self.corner(tile))
        return self._kept[tile]
