"""The cheapest way between two places, by A* over tiles that are made as it comes to them.

Whatever may take long is a generator that yields the work it has done, so that the caller can
spread it over control periods. Work is counted and not timed, which keeps a run repeatable.
"""

from collections.abc import Generator
from typing import TypeVar

import numpy as np

from cbf_controller._navigation import grid
from cbf_controller._navigation.costs import Costs
from cbf_controller._navigation.rooms import SIDE, Rooms, Tile
from dadee_core._base.types import Array

_Result = TypeVar("_Result")
Work = Generator[float, None, _Result]

_TILES = 512  # along each axis, round the start; as in grid.cpp, like the moves
_SPAN = SIDE * _TILES
_RIGHT = (1, 0, -1, 0, 1, 1, -1, -1, 2, 2, 1, 1, -2, -2, -1, -1)
_UP = (0, 1, 0, -1, 1, -1, 1, -1, 1, -1, 2, -2, 1, -1, 2, -2)
_START, _CLOSED, _SPARSE, _STRIDE = 32, 64, 128, 3
_ENTRY = np.dtype([("rank", np.float32), ("cell", np.int32)])
_MOST_TILES = 4096  # of one search, 218 MB; memory is taken only for those that it makes
_SLICE, _TILE_WORK = (
    5000,
    600,
)  # steps of the search between two yields, and as much as a tile takes


class Field:
    def __init__(self, rooms: Rooms, costs: Costs) -> None:
        self._rooms, self._costs_of = rooms, costs
        self.range = (_TILES // 2 - 4) * SIDE * rooms.cell  # m from the start, along each axis
        self._slots = np.empty((_TILES, _TILES), np.int32)  # of each tile, in the arrays below
        self._costs, self._room, self._ways = np.empty((3, _MOST_TILES, SIDE, SIDE), np.float32)
        self._moves = np.empty((_MOST_TILES, SIDE, SIDE), np.uint8)  # by which a cell was reached
        self._heap = np.empty(4096, _ENTRY)
        # The first slot stands for every tile that is out of bounds.
        self._costs[0], self._room[0], self._ways[0], self._moves[0] = np.inf, 0, np.inf, 0

    def begin(self, start: complex, low: complex, high: complex) -> None:
        """For one search, which keeps to the tiles of a box."""
        x, y = self._rooms.tile_at(start)
        self._first, self._made = (x - _TILES // 2, y - _TILES // 2), 1
        self._origin = self._rooms.corner(self._first)
        self._bounds = self._rooms.tile_at(low), self._rooms.tile_at(high)
        self._slots.fill(-1)

    def _make(self, place: Tile) -> float:
        x, y = tile = self._first[0] + place[0], self._first[1] + place[1]
        (left, bottom), (right, top), rooms = *self._bounds, self._rooms
        if not (left <= x <= right and bottom <= y <= top and self._made < _MOST_TILES):
            self._slots[place] = 0
            return 0.0
        self._slots[place] = slot = self._made
        self._made, before = slot + 1, rooms.work
        self._costs[slot], self._room[slot] = self._costs_of(tile)
        self._ways[slot], self._moves[slot] = np.inf, 0
        if self._costs[slot].max() == self._costs[slot].min() < np.inf:  # few of its cells will do
            self._moves[slot] = _CLOSED
            self._moves[slot, ::_STRIDE, ::_STRIDE] = _SPARSE
        return _TILE_WORK + rooms.work - before

    def _cells(self, points: Array) -> tuple[Array, Array]:
        places = (points - self._origin) / self._rooms.cell
        x, y = np.rint([places.real, places.imag]).clip(0, _SPAN - 1).astype(int)
        return x, y

    def at(self, points: Array) -> Work[tuple[Array, Array]]:
        """The cost and the room at each point."""
        x, y = self._cells(points)
        tiles = x // SIDE, y // SIDE
        for tile in np.unique((tiles[0] * _TILES + tiles[1])[self._slots[tiles] < 0]).tolist():
            yield self._make(divmod(tile, _TILES))
        cells = self._slots[tiles], x % SIDE, y % SIDE
        return self._costs[cells], self._room[cells]

    def nearest_free(self, point: complex) -> Work[complex | None]:
        """The nearest cell in which the robot fits; None if there is none within a tile's side."""
        cell = self._rooms.cell
        middle = cell * complex(round(point.real / cell), round(point.imag / cell))
        for half in (0, SIDE // 8, SIDE):
            points = self._rooms.points(middle - cell * half * (1 + 1j), 2 * half + 1).ravel()
            costs, _ = yield from self.at(points)
            if len(free := points[np.isfinite(costs)]):
                return complex(free[np.abs(free - point).argmin()])
        return None

    def _index(self, x: int, y: int) -> tuple[int, int, int]:
        return self._slots.item(x // SIDE, y // SIDE), x % SIDE, y % SIDE

    def search(self, start: complex, target: complex) -> Work[Array]:
        """The cells from a free one to the target's, or else to the nearest that can be reached."""
        (x, y), (tx, ty) = np.transpose(self._cells(np.array([start, target]))).tolist()
        yield from self.at(np.array([start, target]))
        self._moves[[self._index(x, y)[0], self._index(tx, ty)[0]]] = 0
        self._ways[self._index(x, y)], self._moves[self._index(x, y)] = 0, _START
        count, nearest, goal = 1, x * _SPAN + y, tx * _SPAN + ty
        self._heap[0] = 0, nearest
        while count and nearest != goal:
            if 2 * count > len(self._heap):
                self._heap = np.concatenate([self._heap, self._heap])
            arrays = self._slots, self._costs, self._ways, self._moves, self._heap
            count, nearest, left, tile = grid.expand(*arrays, count, nearest, goal, _SLICE)
            yield _SLICE - left + (self._make(divmod(tile, _TILES)) if tile >= 0 else 0)
        (x, y), cells = divmod(nearest, _SPAN), []
        while True:
            cells.append(complex(x, y))
            if (move := self._moves.item(self._index(x, y)) % _CLOSED) == _START:
                return np.asarray(self._origin + self._rooms.cell * np.array(cells[::-1]))
            is_long, move = divmod(move, len(_RIGHT))
            stride = _STRIDE if is_long else 1
            x, y = x - stride * _RIGHT[move], y - stride * _UP[move]
