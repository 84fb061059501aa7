"""What a metre costs at each cell of a tile: 1 in the open, and infinitely much where none fits."""

from functools import lru_cache

import numpy as np
from scipy import ndimage

from cbf_controller._navigation.rooms import SIDE, Rooms, Tile
from cbf_controller._navigation.terrain import PRESSING_ROOM, Terrain
from dadee_core._base.types import Array

_CRAMPED = 8.0  # more, where the robot only just fits
_UNKNOWN = 20.0  # more, on a map's unknown cells: they are mostly walls, or lie behind walls
_DELAYED = 10.0  # more, for each time that the robot has been held up there
_ASTRAY = 2.0  # more, away from the obstacles, for a route that is meant to press on them


class Costs:
    def __init__(self, terrain: Terrain, rooms: Rooms) -> None:
        self._terrain, self._rooms = terrain, rooms
        self._pressing = lru_cache(maxsize=256)(self._pressing_costs)
        # These are set before each search.
        self.seen = np.zeros(0, complex)
        self.delays: list[complex] = []

    def __call__(self, tile: Tile) -> tuple[Array, Array]:
        """With the room of each cell."""
        rooms, settings = self._rooms, self._terrain.settings
        fixed, corner = rooms.fixed(tile), rooms.corner(tile)
        room = rooms.lessened(fixed.room, corner, self.seen)
        if settings.press:
            costs = self._pressing(tile).copy()
        else:
            cramped = 1 - (room - rooms.fits) / max(settings.preferred_clearance, 1e-3)
            cramped = cramped.clip(0, 1.5)
            costs = 1 + cramped * (1 + _CRAMPED * cramped)  # the 1 keeps routes from cutting in
        costs[fixed.is_unknown] += _UNKNOWN
        # A cell stands for its whole square, so a gap that just fits is not lost between cells.
        costs[room < rooms.fits - rooms.cell / 4] = np.inf
        for place in self.delays:
            if abs(place - corner) < 2 * SIDE * rooms.cell:
                costs[np.abs(rooms.points(corner) - place) < rooms.fits] += _DELAYED
        return costs, room

    def _pressing_costs(self, tile: Tile) -> Array:
        """Low along obstacles, but not in a corner or a gap, where the room is at a crest."""
        rooms, width = self._rooms, self._terrain.footprint.half_width
        pad = round(1.5 * width / rooms.cell)
        corner = rooms.corner(tile) - pad * rooms.cell * (1 + 1j)
        room = rooms.square(corner, SIDE + 2 * pad).room
        around = ndimage.uniform_filter(room, 2 * pad + 1)
        crest = np.clip(4 * (room - around) / width, 0, 1) * (room < rooms.fits + width)
        astray = np.minimum(np.abs(room - rooms.fits - PRESSING_ROOM) / width, 1)
        return np.asarray(1 + _ASTRAY * astray + _CRAMPED * crest)[pad:-pad, pad:-pad]
