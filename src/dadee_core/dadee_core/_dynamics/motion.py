"""The response's equations, for many members and many stretches of driving at once.

Time comes first in every array, and the stretches last. Commands are held for one step each.
The inner loop is in stretches.c.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from dadee_core._base.types import Array
from dadee_core._dynamics import stretches
from dadee_core._dynamics.response import (
    COAST,
    CROSS,
    DELAY,
    FADE,
    LAG,
    LONGEST_DELAY,
    REVERSE,
    Response,
)

STEP = 0.1  # s; at a higher control rate, velocities are averaged over about this long
MEMORY = 8  # steps of measured velocities from which a forecast starts
HORIZON = 1.0  # s over which a forecast is compared with what the robot did
# What the networks add to a forecast dies away with the motion. Motion is |s| + ARM·|r|, and
# what they add is in full from BRISK on.
ARM, BRISK = 0.5, 0.25  # m and m/s
SLOW = 0.1  # m/s or rad/s, under which a surprise says little of an axis's gain


def periods_in_step(period: float) -> int:
    return max(round(STEP / period), 1)


def lead(step: float) -> int:
    """How many earlier commands may still be under way."""
    return math.floor(LONGEST_DELAY / step + 1e-6) + 1


def follow(
    axes: Array,
    commands: Array,
    start: Array,
    step: float,
    measured: Sequence[Array] | Array = (),
    trust: Array | float = 1.0,
) -> tuple[Array, Array]:
    """Each axis's mean over each step, and its value at the step's end: (steps, members, 2, n).

    `axes` is (members, 2, AXIS_SIZE) and `start` (members, 2, n). `commands` is (lead + steps, 2,
    n). The first steps are corrected by their `measured` means, each in the shape of `start`.
    """
    shape = len(axes), 2, commands.shape[-1]
    means, ends = np.empty((2, len(commands) - lead(step), *shape), np.float32)
    past = np.broadcast_to(measured, (len(measured), *shape)) if len(measured) else ()
    start, trust = np.broadcast_to(start, shape), np.full((*shape[:2], 1), trust)
    c = partial(np.ascontiguousarray, dtype=np.float32)
    stretches.follow(c(axes), c(commands), c(start), c(past), c(trust), step, means, ends)
    return means, ends


def follow_on(
    axes: Array, commands: Array, measured: Array, step: float, trust: Array, carry: Array
) -> tuple[Array, Array]:
    """As `follow`, but only what comes after the measured steps. The values begin with that start.

    Grip changes from place to place, so a robot may move more or less than its motors do. Such a
    surprise ends when the motors stop. `carry` keeps it in proportion to the axis's own motion.
    """
    past = len(measured)
    means, ends = follow(axes, commands, measured[0], step, measured, trust)
    left = (1 - np.maximum(trust, 1 / past)) * (measured[-1] - means[past - 1])
    start = ends[past - 1]
    shares = (means[past:] * start / np.maximum(start**2, SLOW**2)).clip(-1, 1)
    return means[past:] + carry * left * shares, ends[past - 1 :]


def on_axes(axes: Array, velocities: Array) -> Array:
    """From body velocities (…, 3, n), each member's two axes: (…, members, 2, n)."""
    driven = velocities[..., None, ::2, :]
    return driven - axes[..., CROSS, None] * driven[..., ::-1, :]


def on_body(response: Response, values: Array) -> Array:
    """From the axes (…, members, 2, n), the body's velocities: (…, members, 3, n)."""
    driven = values + response.axes[..., CROSS, None] * values[..., ::-1, :]
    speed, turn = values[..., 0, :], values[..., 1, :]
    by_speed, by_turn, by_both = response.sideways.T[..., None]
    lateral = by_speed * speed + by_turn * turn + by_both * speed * turn
    return np.stack([driven[..., 0, :], lateral, driven[..., 1, :]], axis=-2)


def forecast(
    response: Response, velocities: Array, commands: Array, steps: int, step: float
) -> tuple[Array, Array]:
    """The body's velocities (steps, members, 3, n), and the axes (1 + steps, members, 2, n).

    `velocities` (past, 3, n) were measured just before. `commands` (any, 2, n) end with the last
    step; those from before the oldest are taken to equal it.
    """
    needed = lead(step) + len(velocities) + steps
    commands = commands[np.maximum(np.arange(len(commands) - needed, len(commands)), 0)]
    measured = on_axes(response.axes, velocities)
    trust, carry = response.trust[:, None], response.carry[:, None]
    means, ends = follow_on(response.axes, commands, measured, step, trust, carry)
    return on_body(response, means), ends


def next_velocities(
    response: Response, features: Array, commands: Array, history: int, period: float
) -> Array:
    """(members, n, 3), from each row's z, which holds `history` velocities, and its command."""
    count = len(features)
    velocities = features[:, : 3 * history].T.reshape(history, 3, count)[::-1]
    earlier = features[:, 3 * history :].T
    sent = np.concatenate([earlier.reshape(len(earlier) // 2, 2, count)[::-1], commands.T[None]])
    return forecast(response, velocities, sent, 1, period)[0][0].swapaxes(1, 2)


def stopping_distances(axes: Array, speed: Array | float) -> Array:
    """How far each member runs on when told to stop, in each direction: (members, 2).

    `axes` is of one axis, (members, AXIS_SIZE); `speed` is the real one, and positive.
    """
    delay, lag, fade = (axes[:, [column]] for column in (DELAY, LAG, FADE))
    coast = axes[:, [COAST, COAST + REVERSE]]
    # Under this speed the lag slows it, and not the limit: v·(1 + fade·v) = coast·lag.
    gentle = np.minimum(2 * coast * lag / (1 + np.sqrt(1 + 4 * fade * coast * lag)), speed)
    limited = (speed**2 - gentle**2) / 2 + fade * (speed**3 - gentle**3) / 3
    distances: Array = speed * delay + limited / coast + gentle * lag
    return distances
