"""Getting out of a wedge.

A robot side-on to a wall, or nose-in to a corner, can find no safe command that is nearer to its
wish than standing still. It then asks for the slow arc that ends with the most room and faces the
way on. The rule knows more than these arcs do, so when it stops one kind of manoeuvre, every other
kind has its turn before that is tried again.
"""

import cmath
import math

import numpy as np

from cbf_controller._core.forecast import Forecast
from cbf_controller._core.rule import Surroundings
from dadee_core._base.types import Command, Pose
from dadee_core._geometry.planar import advance, wrap_angle

# Shares of the bounds. The kinds are forward, back, and on the spot to each side.
_TURNS = (0.0, 0.1, -0.1, 0.25, -0.25, 0.5, -0.5)
_ARCS = np.array([*((v, w) for v in (0.3, -0.3) for w in _TURNS), (0.0, 0.5), (0.0, -0.5)])
_KINDS = np.array([0] * len(_TURNS) + [1] * len(_TURNS) + [2, 3])
_MOST_TURN = 1.5  # rad/s that count as the bound, or a quick robot would spin right round
_TIMES = np.linspace(0, 2.4, 9)  # s along an arc
_TRIAL, _UNDER_WAY = 1.2, 0.15  # s in which a manoeuvre must make this share of its motion
_PATIENCE, _TURNING_PATIENCE = 1.5, 4.0  # s without any motion, and of turning on one spot
_STOPPED, _TRIED = 20.0, 0.5  # taken from the scores of a kind that was stopped, and of an arc


class Recovery:
    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.wait()
        self._manoeuvre: tuple[float, Command, int] | None = None  # its end, its command, its arc
        self._began, self._wedged_at, self._penalties = 0.0, (0.0, 0.0, 0.0), np.zeros(len(_ARCS))

    def wait(self) -> None:
        """The time so far does not count as being wedged."""
        self._spot: tuple[float, Pose] | None = None
        self._moved: tuple[float, Pose] | None = None

    def wish(
        self, now: float, forecast: Forecast, around: Surroundings, bounds: Command, carrot: complex
    ) -> Command | None:
        """A manoeuvre, if one is under way or due. `carrot` is in the body frame."""
        pose = forecast.start.pose
        if self._manoeuvre:
            until, (v, w), arc = self._manoeuvre
            turned = wrap_angle(pose[2] - self._wedged_at[2])
            way = math.dist(pose[:2], self._wedged_at[:2]) if v else turned
            if now >= self._began + _TRIAL and abs(way / (v or w)) < _UNDER_WAY * _TRIAL:
                self._penalties += _STOPPED * (_KINDS[arc] == _KINDS)
            elif now < until:
                return v, w
            else:
                self._manoeuvre, self._penalties = None, self._penalties % _STOPPED
                self.wait()
        if not (self._manoeuvre or self._is_wedged(now, forecast, bounds)):
            return None
        if math.dist(pose[:2], self._wedged_at[:2]) > 2 * forecast.body.reach:
            self._penalties[:] = 0
        arcs = _ARCS * (
            min(forecast.summary.limits[0], bounds[0] / _ARCS[0, 0]),
            min(bounds[1], _MOST_TURN),
        )
        times, scores = np.transpose(
            [_tried(arc, forecast, around, carrot) for arc in arcs.tolist()]
        )
        arc = int(np.argmax(scores - self._penalties))
        self._began, self._wedged_at, (v, w) = now, pose, arcs[arc].tolist()
        self._manoeuvre = now + max(times[arc], _TRIAL), (v, w), arc
        self._penalties[arc] += _TRIED
        return v, w

    def _is_wedged(self, now: float, forecast: Forecast, bounds: Command) -> bool:
        pose, radius = forecast.start.pose, min(0.45 * forecast.body.reach, 1.5 * bounds[0])
        if (
            self._moved is None
            or math.dist(pose[:2], self._moved[1][:2]) > min(0.25 * bounds[0], radius)
            or abs(wrap_angle(pose[2] - self._moved[1][2])) > 0.2 * min(bounds[1], _MOST_TURN)
        ):
            self._moved = (now, pose)
        if self._spot is None or math.dist(pose[:2], self._spot[1][:2]) > radius:
            self._spot = (now, pose)
        turning = _TURNING_PATIENCE / min(forecast.summary.limits[1], 1)
        return now - self._moved[0] > _PATIENCE or now - self._spot[0] > turning


def _tried(
    arc: list[float], forecast: Forecast, around: Surroundings, carrot: complex
) -> tuple[float, float]:
    """For how long an arc fits, and its score."""
    body, velocity = forecast.body, (arc[0], 0.0, arc[1])
    gaps = np.array(body.outline.gaps_along(around.closed, velocity, _TIMES, body.reach / 2))
    last = np.cumprod(gaps >= min(gaps[0] - 0.002, around.margin + 0.01)).sum() - 1
    x, y, yaw = advance((0.0, 0.0, 0.0), velocity, time := _TIMES.item(last))
    error = wrap_angle(cmath.phase(carrot - complex(x, y)) - yaw)
    return time, 4 * gaps[last] / body.reach - 0.5 * abs(error) + time / _TIMES[-1] - 10 * (
        not time
    )
