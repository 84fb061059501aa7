"""What a metre costs at each cell of a tile: 1 in the open, and infinitely much where none fits."""

import numpy as np

from cbf_controller._navigation.rooms import SIDE, Rooms, Tile
from cbf_controller._navigation.terrain import Terrain
from dadee_core._base.types import Array

_CRAMPED = 8.0  # more, where the robot only just fits
_UNKNOWN = 20.0  # more, on a map's unknown cells: they are mostly walls, or lie behind walls
_DELAYED = 10.0  # more, for each time that the robot has been held up there
_PRESSING_ROOM = 0.15  # m beyond the margin at which a route runs with `press`
_ASTRAY = 3.0  # more, away from the obstacles, for a route that is meant to press on them


class Costs:
    def __init__(self, terrain: Terrain, rooms: Rooms) -> None:
        self._terrain, self._rooms = terrain, rooms
        # These are set before each search.
        self.seen = np.zeros(0, complex)
        self.delays: list[complex] = []

    def __call__(self, tile: Tile) -> tuple[Array, Array]:
        """With the room of each cell."""
        rooms, settings = self._rooms, self._terrain.settings
        fixed, corner = rooms.fixed(tile), rooms.corner(tile)
        room = rooms.lessened(fixed.room, corner, self.seen)
        preferred = _PRESSING_ROOM if settings.press else max(settings.preferred_clearance, 1e-3)
        cramped = (1 - (room - rooms.fits) / preferred).clip(0, 1.5)
        costs = 1 + cramped * (1 + _CRAMPED * cramped)  # the 1 keeps routes from cutting in
        if settings.press:
            costs += _ASTRAY * ((room - rooms.fits - preferred) / (rooms.reach - rooms.fits)).clip(
                0
            )
        costs[fixed.is_unknown] += _UNKNOWN
        # A cell stands for its whole square, so a gap that just fits is not lost between cells.
        costs[room < rooms.fits - rooms.cell / 4] = np.inf
        for place in self.delays:
            if abs(place - corner) < 2 * SIDE * rooms.cell:
                costs[np.abs(rooms.points(corner) - place) < rooms.fits] += _DELAYED
        return costs, room
