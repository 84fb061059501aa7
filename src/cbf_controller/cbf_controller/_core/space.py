"""The grid round the robot, in the steady frame. A cell is free, occupied or unseen.

Every sensor feeds it. A cell has the time at which it was last seen free, and the evidence for an
obstacle in it, with that obstacle's exact place and heights. Unseen is as closed as occupied.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple, Protocol

import numpy as np

from cbf_controller._core.body import Body, from_body_frame, in_body_frame
from cbf_controller._core.sweeps import FURTHEST, Fan, Hits
from dadee_core._base.types import Array, Pose

CELL = 0.05  # m
FRESH = 3.0  # s for which what was seen free may be driven into at speed
_UNSEEN, _LONG_AGO = -math.inf, -1e30  # as times at which a cell was seen free
# Evidence: a lone return adds 1, since rays may miss such a thing, and a ray that passes takes a
# half. What several beams hit is occupied at once, and no more than that: it is gone once it is
# seen to be, and so people leave no trail.
_AGAINST, _OCCUPIED, _MOST_EVIDENCE = 0.5, 2.0, 4.0
_HEEDED = 0.15  # s for which no ray counts against an obstacle, since another sensor may miss it
_WEAR = CELL, CELL, 0.1  # m forward, m lateral and rad: the steps in which free space wears away
_OFF_CENTRE = 10  # cells that the robot may move before the grid follows it
_LANE = 1.5  # widths of the robot, before and behind it, that its sensors may be too near to see
_LATELY = 2.0  # s within which space must have been free for a return in it to be of a mover
_STANDING = 0.6  # s for which something within two cells of it must not have been there
_AROUND = 0.15  # m round such a return that must have been free too


class AnySweep(Protocol):
    @property
    def fan(self) -> Fan: ...
    @property
    def hits(self) -> Hits: ...
    @property
    def ends(self) -> Array: ...
    def passes(self, places: Array, lows: Array, highs: Array) -> Array: ...


class Edges(NamedTuple):
    """Points along the edge of the free space, in the steady frame."""

    occupied: Array
    unseen: Array
    stale: Array  # along the edge of what was seen free lately


def _touches(cells: Array) -> Array:
    """Whether each cell has one of these beside it."""
    beside = np.zeros_like(cells)
    beside[1:] |= cells[:-1]
    beside[:-1] |= cells[1:]
    beside[:, 1:] |= cells[:, :-1]
    beside[:, :-1] |= cells[:, 1:]
    return beside


def _placed(fan: Fan, pose: Pose, corner: complex) -> Fan:
    """The fan of a robot at a pose, as seen from a corner."""
    origin = complex(*pose[:2]) - corner + fan.origin * np.exp(1j * pose[2])
    return fan._replace(origin=complex(origin), first=fan.first + pose[2])


class Space:
    def __init__(self, body: Body, radius: float, margin: float) -> None:
        self._body, self._side = body, 2 * (math.ceil(radius / CELL) + _OFF_CENTRE) + 1
        self._spare = margin + 2 * CELL  # that the room to turn has round the body
        line = CELL * np.arange(self._side)
        self._centres = (line[:, None] + 1j * line).ravel()  # from the corner
        self._is_inner = np.pad(np.ones((self._side - 2,) * 2, bool), 1).ravel()
        self.clear()

    def clear(self) -> None:
        count, self._corner = self._side**2, 0j
        self._free_at, self._evidence = np.full(count, _UNSEEN), np.zeros(count, np.float32)
        self._places = np.zeros(count, complex)
        self._lows, self._highs, self._since, self._hit_at = np.zeros((4, count))
        self._errors, self._worn_at = np.zeros(3), np.full(3, _LONG_AGO)

    def _grid(self, cells: Array) -> Array:
        return cells.reshape(self._side, self._side)

    def _cells_at(self, places: Array) -> Array:
        """A place beyond the grid gets a cell on its rim, which is never free."""
        offsets, last = (places - self._corner) / CELL, self._side - 1
        column, row = (np.rint(part.clip(0, last)) for part in (offsets.real, offsets.imag))
        return np.asarray(column * self._side + row, int)

    def _follow(self, position: complex) -> None:
        """Keep the robot near the middle. What leaves the grid is forgotten."""
        offset = (position - self._corner) / CELL - self._side // 2 * (1 + 1j)
        if max(abs(offset.real), abs(offset.imag)) < _OFF_CENTRE:
            return
        shift = round(offset.real), round(offset.imag)
        self._corner += CELL * complex(*shift)
        ways = [max(min(way, self._side), -self._side) for way in shift]
        source = tuple(slice(max(way, 0), self._side + min(way, 0)) for way in ways)
        target = tuple(slice(max(-way, 0), self._side + min(-way, 0)) for way in ways)
        of_hits = self._evidence, self._places, self._lows, self._highs, self._since, self._hit_at
        for cells, empty in ((self._free_at, _UNSEEN), *((layer, 0.0) for layer in of_hits)):
            layer = self._grid(cells)
            kept = layer[source].copy()
            layer[:] = empty
            layer[target] = kept
        self._free_at[~self._is_inner] = _UNSEEN

    def _cells_near(self, pose: Pose, radius: float) -> tuple[Array, Array]:
        """Those in a square round the robot, and their centres in the base frame."""
        steps = np.arange(-(half := min(int(radius / CELL) + 2, self._side // 3)), half + 1)
        middle = self._cells_at(np.array(complex(*pose[:2])))
        cells = (middle + steps[:, None] * self._side + steps).ravel()
        return cells, in_body_frame(self._corner + self._centres[cells], pose)

    def add(self, sweep: AnySweep, pose: Pose, time: float) -> None:
        self._follow(complex(*pose[:2]))
        is_seen = (
            _placed(sweep.fan, pose, self._corner).beyond(self._centres) > 0
        ) & self._is_inner
        is_seen[self._take_hits(sweep.hits, pose, time)] = False
        doubted = np.flatnonzero(self._evidence > 0)
        is_due = (self._hit_at[doubted] < time - _HEEDED) | (self._evidence[doubted] < _OCCUPIED)
        doubted = doubted[is_due & (self._hit_at[doubted] != time)]
        places = in_body_frame(self._places[doubted], pose)
        spare = FURTHEST * (self._evidence[doubted] < _OCCUPIED)  # a lone return has no height
        is_passed = sweep.passes(places, self._lows[doubted] - spare, self._highs[doubted] + spare)
        self._evidence[doubted[is_passed]] -= _AGAINST
        self._free_at[is_seen & (self._evidence < _OCCUPIED)] = time

    def _take_hits(self, hits: Hits, pose: Pose, time: float) -> Array:
        """Returns their cells. Of several hits in one, that nearest to the robot counts."""
        order = np.argsort(np.abs(hits.places))
        places = from_body_frame(hits.places[order], pose)
        cells, chosen = np.unique(self._cells_at(places), return_index=True)
        lows, highs, is_wide = (part[order[chosen]] for part in hits[1:])
        before, known_lows, known_highs = (
            self._evidence[cells],
            self._lows[cells],
            self._highs[cells],
        )
        is_again = (before > 0) & (lows < known_highs + CELL) & (highs > known_lows - CELL)
        adds_up = is_again | (before >= _OCCUPIED)
        lone = np.minimum(before * adds_up + 1, _MOST_EVIDENCE)
        self._evidence[cells] = np.where(is_wide, np.maximum(before, _OCCUPIED), lone)
        self._places[cells], self._since[cells[before == 0]] = places[chosen], time
        self._hit_at[cells] = time
        self._lows[cells] = np.where(adds_up, np.minimum(lows, known_lows), lows)
        self._highs[cells] = np.where(adds_up, np.maximum(highs, known_highs), highs)
        return np.asarray(cells)

    def _wear(self, pose: Pose, axis: int, time: float) -> None:
        """What is remembered as free stays so only if it is for a pose that is off either way.

        Within the room to turn, only obstacles wear it. Else a blind side could never be looked at.
        """
        is_unseen, is_occupied = self._free_at == _UNSEEN, self._evidence >= _OCCUPIED
        cells = np.flatnonzero(~is_unseen & (self._free_at < self._worn_at[axis]))
        places = self._corner + self._centres[cells]
        arms = in_body_frame(places, pose)
        is_far, heading = np.abs(arms) > self._body.reach + self._spare, np.exp(1j * pose[2])
        turn = 1j * (_WEAR[2] * np.abs(arms)).clip(CELL) * np.exp(1j * np.angle(arms))
        shift = (_WEAR[0], 1j * _WEAR[1], turn)[axis] * heading
        for others in self._cells_at(places + shift), self._cells_at(places - shift):
            self._free_at[cells[is_occupied[others] | (is_unseen[others] & is_far)]] = _UNSEEN
        self._errors[axis], self._worn_at[axis] = self._errors[axis] - _WEAR[axis], time

    def stand(self, pose: Pose, time: float, errors: Array) -> None:
        """What lies under the body is free. `errors` are what the pose has added to its own."""
        self._follow(complex(*pose[:2]))
        self._errors += errors
        for axis in np.flatnonzero(self._errors > _WEAR).tolist():
            self._wear(pose, axis, time)
        cells, centres = self._cells_near(pose, self._body.reach)
        under = cells[self._body.outline.gaps(centres) < 0]
        self._free_at[under] = time
        places = in_body_frame(self._places[under], pose)
        self._evidence[under[self._body.outline.gaps(places) < 0]] = 0

    def grant_start(self, sweeps: Iterable[AnySweep], pose: Pose) -> None:
        """The room to turn is taken to be free, and the near part of a lane that is in view."""
        box, spare = self._body.footprint, self._spare
        lane = _LANE * (box.size[1] + 2 * spare)
        cells, centres = self._cells_near(pose, self._body.reach + lane)
        is_granted = np.abs(centres) < self._body.reach + spare
        is_hidden = np.zeros(len(cells), bool)
        in_lane = (centres.imag > box.right - spare) & (centres.imag < box.left + spare)
        for sweep in sweeps:
            behind = sweep.fan._replace(near=0.0, reach=sweep.ends).beyond(centres)
            is_hidden |= np.isfinite(behind) & (behind < 0)
            for end in (box.front + lane, box.rear - lane):
                if sweep.fan._replace(reach=sweep.fan.reach * 1e3).beyond(np.array(end + 0j)) > 0:
                    is_granted |= in_lane & (np.abs(centres.real - end / 2) < abs(end / 2))
        granted = cells[is_granted & ~is_hidden]
        self._free_at[granted] = np.maximum(self._free_at[granted], _LONG_AGO)

    def edges(self, now: float, pose: Pose, lost: Iterable[Fan]) -> Edges:
        """`lost` are the fields of sensors that have failed. Nothing in them counts as fresh."""
        is_occupied = self._evidence >= _OCCUPIED
        is_free = (self._free_at > _UNSEEN) & ~is_occupied
        is_edge = ~is_free & _touches(self._grid(is_free)).ravel()
        is_fresh = is_free & (self._free_at > now - FRESH)
        for field in lost:
            is_fresh &= _placed(field, pose, self._corner).beyond(self._centres) <= 0
        is_stale = is_free & ~is_fresh & _touches(self._grid(is_fresh)).ravel()
        unseen, stale = (
            self._corner + self._centres[of] for of in (is_edge & ~is_occupied, is_stale)
        )
        return Edges(self._places[is_occupied], unseen, stale)

    def is_free(self, places: Array, since: float = _LONG_AGO) -> Array:
        """Whether each place has been seen free since a time, and is not occupied now."""
        cells = self._cells_at(places)
        return np.asarray((self._free_at[cells] >= since) & (self._evidence[cells] < _OCCUPIED))

    def intruders(self, places: Array, eye: complex, askew: float, now: float) -> Array:
        """Whether each return lies well within space that was lately free: something has come.

        `askew` is the rad by which their bearings from the sensor may be wrong.
        """
        is_new = self._free_at[self._cells_at(places)] > now - _LATELY
        places = places[is_new]
        rays = (places - eye)[:, None]
        aside = 1j * (_AROUND + askew * np.abs(rays)) * np.array([-1, -0.5, 0.5, 1])
        offsets = np.hstack([aside, np.full(rays.shape, _AROUND)]) * np.exp(1j * np.angle(rays))
        around = self._free_at[self._cells_at(places[:, None] + offsets)]
        steps = np.arange(-2, 3)
        near = self._cells_at(places[:, None] + CELL * (steps[:, None] + 1j * steps).ravel())
        has_stood = (self._evidence[near] > 0) & (self._since[near] < now - _STANDING)
        is_new[is_new] = (around > now - _LATELY).all(axis=1) & ~has_stood.any(axis=1)
        return np.asarray(is_new)
