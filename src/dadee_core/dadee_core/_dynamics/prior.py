"""What is assumed of a wheeled robot before it has moved, and each member's draw from that.

Lags and limits are handled as logarithms here; `physical` undoes that. The draws are spread evenly
from the robot that stops latest to the one that stops soonest, so that even a few members span the
whole range. The first member is always the one that stops latest.
"""

from typing import Any, Protocol

import numpy as np

from dadee_core._base.types import Array
from dadee_core._dynamics.response import (
    AXIS_SIZE,
    BRAKE,
    COAST,
    CROSS,
    DEAD_BAND,
    DELAY,
    DRAG,
    DRIFT_TERMS,
    FADE,
    GAIN,
    LAG,
    LONGEST_DELAY,
    POSITIVE,
    PULL,
    REVERSE,
    SPEED_UP,
    Response,
)


class Hints(Protocol):
    """The settings that the controller and the learner both have."""

    @property
    def seed(self) -> int: ...
    @property
    def rate(self) -> float: ...
    @property
    def max_speed(self) -> float: ...
    @property
    def max_turn_rate(self) -> float: ...
    @property
    def max_acceleration(self) -> float: ...
    @property
    def max_turn_acceleration(self) -> float: ...
    @property
    def reaction_time(self) -> float: ...


# Deviations of a forecast's forward travel, lateral travel and yaw, for each of DRIFT_TERMS.
DRIFT = np.array(
    [
        [0.003, 0.03, 0.05, 0.08, 0.10, 0.02],
        [0.003, 0.03, 0.01, 0.08, 0.01, 0.02],
        [0.003, 0.03, 0.02, 0.10, 0.02, 0.10],
    ]
)
SIDEWAYS = np.array([0.01, 0.05, 0.05])  # deviations of the lateral speed's three factors
_TRUST = 0.5
_COLD_MEMBERS = 5
_WEAKEST, STRONGEST = np.array([0.25, 0.5]), np.array([5.0, 10.0])  # m/s² and rad/s²
_LATEST = 0.5  # s
_PULL = np.array([0.02, 0.08])  # m and rad/m
# What one direction says of the other, on the speed's axis and the turn's; what braking to a lower
# speed says of coasting to zero; and what one direction's gain says of the other's.
_OTHER_WAY, _OTHER_LIMIT, _OTHER_GAIN = (0.4, 0.9), 0.35, 0.95
_FIXED_BRAKING = 0.7  # of the acceleration limits, on which a response that is not learnt plans
_INSTANT = 1e3  # m/s² or rad/s², and the inverse of a lag in s


class Prior:
    """Each array is (2, AXIS_SIZE). A hint moves the centre, and may widen the range."""

    def __init__(self, hints: Hints) -> None:
        self._seed = hints.seed
        bounds = np.array([hints.max_speed, hints.max_turn_rate])
        others = bounds[::-1]
        limit = np.array([hints.max_acceleration, hints.max_turn_acceleration])
        delay = min(max(hints.reaction_time - 1 / hints.rate, 0.0), LONGEST_DELAY)
        weak, strong = np.minimum(_WEAKEST, limit), np.maximum(STRONGEST, limit)
        # The least, the one that stops soonest, the centre, the one that stops latest, the most.
        ranges: dict[int, tuple[Any, ...]] = {
            DELAY: (0.0, 0.0, delay, max(_LATEST, delay), LONGEST_DELAY),
            LAG: (0.005, 0.03, 0.12, 0.4, 5.0),
            FADE: (0.0, 0.0, 0.0, 0.3 / bounds, 10 / bounds),
            DEAD_BAND: (0.0, 0.05 * bounds, 0.0, 0.0, 0.5 * bounds),
            CROSS: (-3.0, -0.08, 0.0, 0.08, 3.0),
            PULL: (-3.0, -_PULL, 0.0, _PULL, 3.0),
            DRAG: (-1.5 / others, 0.25 / others, 0.0, -0.05 / others, 3 / others),
            GAIN: (-3.0, 0.7, 1.0, 1.25, 3.0),
            SPEED_UP: (0.02, weak, limit, strong, 100.0),
            BRAKE: (0.02, strong, limit, weak, 100.0),
            COAST: (0.02, strong, limit, weak, 100.0),
        }
        table = np.empty((5, 2, AXIS_SIZE))
        for column, values in ranges.items():
            table[..., column] = [np.broadcast_to(value, 2) for value in values]
        table[..., GAIN + REVERSE :] = table[..., GAIN : GAIN + REVERSE]
        self.least, self._soonest, self.centre, self._latest, self.most = logarithmic(table)
        self.deviations = np.abs(self._latest - self._soonest) / 2
        self.deviations[:, DEAD_BAND] = 0.05 * bounds
        self.deviations[:, FADE] = 0.3 / bounds
        self.precisions = np.linalg.inv([_correlations(other) for other in _OTHER_WAY])

    def ranks(self, count: int) -> tuple[Array, Array]:
        """From −1 to 1, where each member lies in the range: of the axes, and of `sideways`."""
        if count == 1:
            return np.zeros((1, 2, AXIS_SIZE)), np.zeros((1, 3))
        random, even = np.random.default_rng([self._seed, 4]), np.linspace(1, -1, count - 1)
        ranks = np.ones((count, 2, AXIS_SIZE))
        # The second member also runs on, but its turn dies at once.
        ranks[1:, 0], ranks[1:, 1] = even[:, None], -even[:, None]
        # It also brakes hard for an opposite command, and so is soonest under way the other way.
        ranks[1, 0, [BRAKE, BRAKE + REVERSE]] = -1
        ranks[1:, :, [CROSS, PULL]] = -even[:, None, None]
        ranks[2:] = random.permuted(ranks[2:], axis=0)
        return ranks, random.permuted(np.linspace(-np.ones(3), 1, count), axis=0)

    def anchors(self, count: int) -> tuple[Array, Array]:
        """The axes, with logarithms, and `sideways`."""
        ranks, sideways = self.ranks(count)
        ends = np.where(ranks > 0, self._latest, self._soonest)
        return self.centre + np.abs(ranks) * (ends - self.centre), sideways * SIDEWAYS

    @property
    def later(self) -> Array:
        """For each number, the sign of the change that makes the robot stop later."""
        signs: Array = np.sign(self._latest - self._soonest)
        return signs

    def response(self, count: int) -> Response:
        axes, sideways = self.anchors(count)
        return first_response(physical(axes), sideways)

    def before_any_model(self) -> Response:
        """Its last member runs on like the first, but is soonest to turn the other way."""
        axes, sideways = self.anchors(_COLD_MEMBERS)
        axes[..., FADE] = 0  # the weakest brakes that are assumed hold at any speed
        swerving, brakes = axes[:1].copy(), [BRAKE, BRAKE + REVERSE]
        swerving[0, 1, brakes] = self._soonest[1, brakes]
        return first_response(
            physical(np.concatenate([axes, swerving])), np.concatenate([sideways, sideways[:1]])
        )


def first_response(axes: Array, sideways: Array) -> Response:
    """These members, with the trust and the drift that are assumed until they are fitted."""
    return Response(
        axes=axes,
        sideways=sideways,
        trust=np.full(2, _TRUST),
        carry=np.zeros(2),
        persistence=np.zeros(3),
        drift=DRIFT,
    )


def fixed_response(hints: Hints) -> Response:
    """A robot that is taken at the hints' word: it does as told at once, but brakes late.

    A turn that lasts can carry it clear of a wall, so the second member's turn ends at once.
    """
    axes = np.zeros((2, 2, AXIS_SIZE))
    limits = _FIXED_BRAKING * np.array([hints.max_acceleration, hints.max_turn_acceleration])
    axes[..., DELAY], axes[..., LAG] = min(hints.reaction_time, LONGEST_DELAY), 1 / _INSTANT
    axes[..., GAIN::REVERSE], axes[..., SPEED_UP::REVERSE] = 1.0, _INSTANT
    axes[..., BRAKE::REVERSE] = axes[..., COAST::REVERSE] = limits[:, None]
    axes[1, 1, DELAY] = 0.0
    axes[1, 1, BRAKE::REVERSE] = axes[1, 1, COAST::REVERSE] = _INSTANT
    return Response(
        axes=axes,
        sideways=np.zeros((2, 3)),
        trust=np.ones(2),
        carry=np.zeros(2),
        persistence=np.zeros(3),
        drift=np.zeros((3, DRIFT_TERMS)),
    )


def _correlations(other_way: float) -> Array:
    kinds = np.eye(REVERSE)
    kinds[BRAKE - GAIN, COAST - GAIN] = kinds[COAST - GAIN, BRAKE - GAIN] = _OTHER_LIMIT
    matrix = np.eye(AXIS_SIZE)
    matrix[GAIN:, GAIN:] = np.kron([[1, other_way], [other_way, 1]], kinds)
    matrix[GAIN, GAIN + REVERSE] = matrix[GAIN + REVERSE, GAIN] = _OTHER_GAIN
    return matrix


def logarithmic(axes: Array) -> Array:
    values = axes.copy()
    values[..., POSITIVE] = np.log(axes[..., POSITIVE])
    return values


def physical(values: Array) -> Array:
    axes = values.copy()
    axes[..., POSITIVE] = np.exp(values[..., POSITIVE])
    return axes
