"""What one sensor's scans have shown of the odometry.

On each axis (forward, lateral, yaw) the body's velocity u follows the odometry's o as

    lag · du/dt = scale · o − u

The scale is a wrong radius or a skid. The lag is wheels that slip, or odometry that runs ahead of
the body. The sensor's stamps may also be late. Every pair of a lag and a lateness is scored on
each measured motion, and its scale follows by least squares.
"""

import cmath
import math

import numpy as np

from dadee_core._base.types import Array, Velocity
from dadee_core._dynamics.history import PoseTrack
from dadee_core._dynamics.motion import ARM
from dadee_core._dynamics.response import LONGEST_DELAY
from dadee_core._geometry.planar import clip

_LAGS = np.array([1e-6, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 10.0])  # s; the first is none
_LATENESSES = np.arange(-5, 26) * 0.02  # s; a sweep that is stamped at its start is early
_ON_TIME = 5  # the index of zero
_AS_WELL = 1.5  # times the least squared error, within which the simpler explanation is taken
_CLEARLY = 1 / 3  # of the squared error with stamps that are on time
_SLEW = 0.05  # s by which the lateness in use changes in a second, so that time runs evenly
_MEMORY = np.array([10.0, 10.0, 20.0])  # m, m and rad of motion over which an axis forgets
IN_METRES = np.array([1.0, 1.0, ARM])  # of motion, for each unit forward, lateral and in yaw
_AT_REST = 0.03  # m/s under which a measured motion may be noise
_FIRST_WEIGHT = 0.003  # (m/s)²·s that the assumption of good odometry weighs as much as
_FIRST_ERROR = 0.03  # of the motion, by that assumption
_UNCHECKED = np.array([0.1, 0.1, 0.5])  # of each motion; a skid-steer turns far less than it counts
_NOTABLE = 0.05  # of the motion, or s: less is not worth a remark
# The scans point another way than the odometry if both have moved so far (m or rad), nearly always
# at the same angle to each other, and that angle is more than a skid gives.
_TELLING_WAY, _STEADY, _ASKEW = (0.15, 0.3), 0.9, math.radians(30)
_TURNING = 0.15  # rad/s, under which unequal wheels may turn the robot against its odometry


def _odometry_velocities(odometry: PoseTrack, start: float, end: float) -> Array:
    """Between two stamps, for each lateness of those: (latenesses, 3)."""
    times = np.array([start - _LATENESSES, end - _LATENESSES])
    x, y, yaw = odometry.poses_at(times)
    shift = (np.diff(x, axis=0) + 1j * np.diff(y, axis=0))[0] * np.exp(-1j * yaw.mean(axis=0))
    return np.column_stack([shift.real, shift.imag, yaw[1] - yaw[0]]) / (end - start)


class Agreement:
    def __init__(self) -> None:
        self.scales, self.lags, self.lateness = np.ones(3), np.full(3, _LAGS[0]), 0.0
        self.errors = np.full(3, _FIRST_ERROR) / IN_METRES  # for each metre of any motion
        self._sums = np.zeros((3, len(_LATENESSES), len(_LAGS), 3))  # x², x·y and y²
        self._motion = np.zeros(3)  # the sum of its squares, as each axis remembers it
        self._ways = np.zeros((2, 4), complex)  # driving, turning: u·ō, |u|², |o|², the lesser way
        self._lateness_seen = 0.0
        self._driven_at = [-math.inf] * 2  # when the wheels last explained going back, and ahead

    def body_velocity(self, last: Velocity, wheels: Velocity, elapsed: float) -> Velocity:
        """From its last one, so long ago, and the odometry's since."""
        kept = np.exp(-abs(elapsed) / self.lags)
        forward, lateral, turn = (kept * last + (1 - kept) * self.scales * wheels).tolist()
        return forward, lateral, turn

    def contradicts(self, time: float, body: Velocity, wheels: Velocity) -> bool:
        """Whether the body goes against its wheels, and no slip, skid or delay explains that.

        It may follow them late, and then slide on for any time.
        """
        speed, counted = body[0], wheels[0]
        if abs(counted) > _AT_REST:
            self._driven_at[counted > 0] = time
        if abs(speed) > _AT_REST and abs(time - self._driven_at[speed > 0]) <= LONGEST_DELAY:
            self._driven_at[speed > 0] = time
            return False
        return min(abs(speed), abs(counted)) > max(_AT_REST, ARM * abs(body[2]) / 2)

    def learn(
        self,
        odometry: PoseTrack,
        stamps: tuple[float, float],
        body: Velocity,
        before: Velocity,
        measured: Array,
    ) -> None:
        """Two scans showed a velocity, and the pair before them another, on the measured axes."""
        duration, speed = stamps[1] - stamps[0], float(np.abs(body) @ IN_METRES)
        most = _SLEW * duration
        self.lateness += clip(self._lateness_seen - self.lateness, -most, most)
        if speed < _AT_REST:  # wheels that spin under a robot that is stuck say nothing of later
            return
        wheels = _odometry_velocities(odometry, *stamps)
        kept = np.exp(-duration / _LAGS)[:, None]
        x, y = (1 - kept) * wheels[:, None], body - kept * np.array(before)
        # On an axis that is about at rest, noise would pass for a scale. It counts only as error.
        is_moving = np.abs(body) * IN_METRES > _AT_REST
        x, y = x * is_moving, y - x * ~is_moving
        weights = duration * measured
        remembered = np.exp(-np.abs(body) * weights / _MEMORY)
        self._sums *= remembered
        self._sums += weights * np.array([x * x, x * y, np.broadcast_to(y * y, x.shape)])
        self._motion = self._motion * remembered + weights * speed**2
        self._choose((1 - kept) ** 2 * _FIRST_WEIGHT)
        self._note_ways(body, wheels[self._row], weights, remembered)

    @property
    def doubts(self) -> Array:
        """On each axis, the share by which the scale may be wrong."""
        shown = self._sums[0, self._row, 0]
        return np.asarray(_UNCHECKED * np.sqrt(_FIRST_WEIGHT / (_FIRST_WEIGHT + shown)))

    @property
    def _row(self) -> int:
        return int(np.abs(_LATENESSES - self.lateness).argmin())

    def _choose(self, first: Array) -> None:
        """Late stamps and a lag look alike. Stamps are blamed only if no lag is then needed."""
        xx, xy, yy = self._sums
        scales = (xy + first) / (xx + first)
        squares = yy - 2 * scales * xy + scales**2 * xx + _FIRST_WEIGHT * _FIRST_ERROR**2
        driven = (squares * IN_METRES**2)[..., ::2]
        unlagged, least = driven[:, 0].sum(axis=1), driven.min(axis=1).sum(axis=1).min()
        best = unlagged.argmin()
        is_clear = unlagged[best] < min(_AS_WELL * least, _CLEARLY * unlagged[_ON_TIME])
        is_late = is_clear and abs(_LATENESSES[best]) > _NOTABLE
        self._lateness_seen = float(_LATENESSES[best]) if is_late else 0.0
        squares, axes = squares[self._row], np.arange(3)
        # At a steady speed a lag fits too, since it smooths the odometry's noise.
        as_well = _AS_WELL * squares.min(axis=0) + (_FIRST_ERROR / IN_METRES) ** 2 * self._motion
        lags = np.where(squares[0] < as_well + _FIRST_WEIGHT, 0, squares.argmin(axis=0))
        self.scales, self.lags = scales[self._row, lags, axes], _LAGS[lags]
        # Wheels count no sideways motion, so a long lag fits there, and would outlast any skid.
        self.lags[1] = min(self.lags[1], self.lags[::2].max())
        self.errors = np.sqrt(squares[lags, axes] / (self._motion + _FIRST_WEIGHT))

    def _note_ways(self, body: Velocity, wheels: Array, weights: Array, remembered: Array) -> None:
        """A skid moves the body sideways in a turn, so only rather straight driving counts."""
        pairs = (complex(*body[:2]), complex(*wheels[:2])), (body[2], wheels[2])
        counts = abs(wheels[2]) < abs(pairs[0][1]), abs(wheels[2]) > _TURNING
        for axis, (u, o) in enumerate(pairs):
            if counts[axis]:
                terms = u * o.conjugate(), abs(u) ** 2, abs(o) ** 2, min(abs(u), abs(o))
                self._ways[axis] *= remembered[2 * axis]
                self._ways[axis] += weights[2 * axis] * np.array(terms)

    @property
    def wrong_way(self) -> str:
        """How the scans contradict the odometry's direction, or ""."""
        for axis, (product, body, wheels, way) in enumerate(self._ways.tolist()):
            is_steady = abs(product) > _STEADY * math.sqrt(body.real * wheels.real)
            angle = cmath.phase(product)
            if way.real > _TELLING_WAY[axis] and is_steady and abs(angle) > _ASKEW:
                if axis:
                    return "when one turns left, the other turns right"
                return f"their directions of travel are {abs(math.degrees(angle)):.0f}° apart"
        return ""

    def in_words(self) -> str:
        if not self._motion.any():
            return "not checked yet: the scans have measured no motion"
        phrases = []
        for axis, subject in ((0, "the wheels turn"), (2, "in a turn the odometry goes")):
            excess = 1 / max(abs(self.scales[axis]), 0.01) - 1
            if abs(excess) >= _NOTABLE:
                comparison = "further" if excess > 0 else "less far"
                phrases.append(f"{subject} {abs(excess):.0%} {comparison} than the robot")
        if (lag := self.lags[::2].max()) >= _NOTABLE:
            phrases.append(f"the body follows the odometry {lag:g} s behind, as when wheels slip")
        if abs(self.lateness) >= _NOTABLE:
            when = "later" if self.lateness > 0 else "earlier"
            phrases.append(f"scans show a motion {abs(self.lateness):.2f} s {when} than it does")
        return "; ".join(phrases) or f"it agrees with the scans to within {_NOTABLE:.0%}"
