"""Fitting each member's response to stretches of driving, by damped least squares.

From the velocity shortly before a stretch, the response follows the commands alone. On each axis,
member l minimises

    Σ (followed − measured velocity)² / σ²  +  (θ − anchor_l)ᵀ precision (θ − anchor_l)

A number of which the data says nothing therefore stays at the member's anchor. A limit that the
robot has not reached stays as near to the anchor as the data allows.
"""

import numpy as np

from dadee_core._base.types import Array
from dadee_core._dynamics.motion import follow, on_axes
from dadee_core._dynamics.prior import SIDEWAYS, Hints, Prior, physical
from dadee_core._dynamics.response import (
    AXIS_SIZE,
    CROSS,
    DEAD_BAND,
    DELAY,
    LAG,
    POSITIVE,
)
from dadee_learner._fitting.drive import Drive

_STRETCH = 2.0  # s
# Before a stretch, the response is followed for this long without being scored. Otherwise a slow
# response would win merely by staying near the measured start, with the disturbance that was in it.
_RUN_IN = 0.6  # s
_MOST_STRETCHES, _LATEST = 120, 30  # the latest always count, and of the rest the liveliest
_SPAN = 3  # steps over which errors are averaged, and between two that are compared
_ALIKE = 0.4  # s for which errors go together, and so count as one
# σ starts at a share of the motion's size that weighs as much as a second of data, and has a floor.
# A fit to a few seconds is otherwise sure of itself, and wrong.
_FIRST_ERROR, _FIRST_TIME, _LEAST_ERROR = 0.1, 1.0, 0.005
# That size is so many times the commands' root mean square, between a share of the bound and the
# bound. The slight turns of a drive down an aisle then count, and they tell how the robot veers.
_PEAK, _LEAST_SIZE = 3.0, 0.03
_OUTLIER = 4.0  # σ beyond which an error counts by its size, and not by its square
_NUDGE, _LONGEST_MOVE = 0.04, 1.0  # deviations of the prior
_DAMPINGS = np.array([0.0, 0.03, 0.3, 3.0])
_DEAD_BANDS = 4  # tried in each round; a dead band has no gradient to follow
# The response is there for the stop. Tyres that skid in a turn slow the robot in ways that it
# cannot describe, and that would bend the fitted brakes. So an error of the speed counts more while
# both commands are zero, and less from this share of the turn rate's bound on.
_IN_A_STOP, _TURNING = 2.0, 0.1
_UNANCHORED = 0.1  # of the pull, for members that have no anchor of their own


class Stretches:
    """What one fit compares a response with."""

    def __init__(self, drive: Drive, bounds: Array) -> None:
        length = max(round(_STRETCH / drive.step), 2 * _SPAN)
        starts = drive.tiles(length)
        if len(starts) > _MOST_STRETCHES:
            older = starts[:-_LATEST]
            changes = np.diff(drive.commands(older, -drive.lead, length), axis=0) / bounds[:, None]
            liveliest = np.argsort(np.sum(changes**2, axis=(0, 1)), kind="stable")
            starts = np.append(older[liveliest[_LATEST - _MOST_STRETCHES :]], starts[-_LATEST:])
        first = -round(_RUN_IN / drive.step)
        self.step, self.commands = drive.step, drive.commands(starts, first - drive.lead, length)
        self.velocities = drive.velocities(starts, first, length)
        self._start = drive.velocities(starts, first - 1, first + 1).mean(axis=0)
        steps = np.arange(first, length)[:, None]
        self._known = steps < drive.left(starts)
        self.valid = self._known & (steps >= 0)
        self.seconds = self.valid.sum() * drive.step
        self.lasting = np.zeros(2, np.float32)
        is_told_to_stop = ~self.commands[drive.lead :].any(axis=1)
        turning = np.hypot(1, self.velocities[:, 2] / (_TURNING * bounds[1]))
        self._speed_weights = (np.where(is_told_to_stop, _IN_A_STOP, 1.0) / turning)[:, None]
        typical = np.sqrt(np.mean(self.commands**2, axis=(0, 2)))
        self.sizes = (_PEAK * typical).clip(_LEAST_SIZE * bounds, bounds)

    def discount_what_lasts(self, values: Array) -> None:
        """From now on, leave out the share of each error that was there a moment before.

        A driver answers a slope or a patch of grip with a command. The robot then seems to answer
        that command slowly, unless the fit is told that such disturbances last.
        """
        self.lasting[:] = 0
        errors = np.zeros((len(values), 2, *self.valid.shape))
        errors[:, :, self.valid] = self.errors(values)
        before, after = errors[:, :, :-_SPAN] * self.valid[_SPAN:], errors[:, :, _SPAN:]
        shares = np.sum(before * after, axis=(2, 3)) / (np.sum(before**2, axis=(2, 3)) + 1e-9)
        best = np.sum(errors**2, axis=(2, 3)).argmin(axis=0)
        self.lasting[:] = shares[best, (0, 1)].clip(0, 1)

    def errors(self, values: Array) -> Array:
        """For responses (…, 2, AXIS_SIZE) with logarithms: (…, 2, samples)."""
        axes = physical(values).reshape(-1, 2, AXIS_SIZE).astype(np.float32)
        means, _ = follow(axes, self.commands, on_axes(axes, self._start), self.step)
        means -= on_axes(axes, self.velocities)
        # The noise of a pose enters two velocities with opposite signs, and cancels in their mean.
        means *= self._known[:, None, None]
        means[1:-1] = (means[:-2] + means[1:-1] + means[2:]) / 3
        means[0], means[-1] = means[1], means[-2]
        means[_SPAN:] -= self.lasting[:, None] * means[:-_SPAN]
        means[:, :, 0] *= self._speed_weights
        return np.moveaxis(means, 0, 2)[:, :, self.valid].reshape(*values.shape[:-1], -1)


class Responses:
    """Each `fit` goes on from the last. One more row than there are members looks elsewhere."""

    def __init__(self, hints: Hints, count: int, anchored: bool = True) -> None:
        self._prior = prior = Prior(hints)
        self._bounds = np.array([hints.max_speed, hints.max_turn_rate])
        self._random = np.random.default_rng([hints.seed, 5])
        draws, self._side_anchors = prior.anchors(count)
        self._ranks, self._side_ranks = prior.ranks(count)
        self._draws = self._anchors = np.concatenate([draws, prior.centre[None]])
        self._precisions = prior.precisions
        if not anchored:
            self._anchors = np.broadcast_to(prior.centre, self._draws.shape)
            self._ranks, self._side_ranks = 0 * self._ranks, 0 * self._side_ranks
            self._precisions, self._side_anchors = _UNANCHORED * prior.precisions, self._side_ranks
        self.values = self._draws.copy()
        self._weights = np.ones((2, 1))  # of each axis's errors, 1 / σ

    def restore(self, values: Array) -> None:
        self.values = values.clip(self._prior.least, self._prior.most)

    def forget(self) -> None:
        """Go back to the anchors, but keep one of the last fits among the starts."""
        self.values = np.concatenate([self._draws[:-1], self.values[:1]])

    def fit(self, drive: Drive, passes: int) -> tuple[Array, Array]:
        """Returns the `axes` and `sideways` of a `Response`."""
        prior = self._prior
        if not len(drive):
            return physical(self._draws[:-1]), self._side_anchors
        stretches = Stretches(drive, self._bounds)
        for turn in range(passes):
            if turn % 3 == 0:
                stretches.discount_what_lasts(self.values)
                self._restart(stretches)
            curvatures = self._descend(stretches)[:-1]
        # Anchors alone would leave members that agree wherever there is any data. So each also
        # moves towards its side of the prior, by the doubt that the data's noise leaves.
        posterior = np.linalg.inv(curvatures)
        variances, ways = np.linalg.eigh(posterior - posterior @ self._precisions @ posterior)
        root = ways * np.sqrt(variances.clip(0))[..., None, :] @ ways.swapaxes(-1, -2)
        doubts = (root @ (self._ranks * prior.later)[..., None])[..., 0]
        values = self.values[:-1] + doubts * prior.deviations
        return physical(values.clip(prior.least, prior.most)), self._sideways(stretches)

    def _misfits(self, errors: Array, step: float) -> Array:
        size = np.abs(errors * self._weights.astype(np.float32))
        within = np.minimum(size, _OUTLIER)
        misfits: Array = np.sum(within * (2 * size - within), axis=-1) * min(step / _ALIKE, 1)
        return misfits

    def _choose(self, candidates: Array, misfits: Array) -> None:
        """Each row and axis takes its best candidate, of (any, rows, 2, AXIS_SIZE)."""
        offsets = (candidates - self._anchors) / self._prior.deviations
        pulls = np.einsum("...ai,aij,...aj->...a", offsets, self._precisions, offsets)
        best = np.nan_to_num(misfits + pulls, nan=np.inf).argmin(axis=0)
        self.values = np.take_along_axis(candidates, best[None, ..., None], axis=0)[0]

    def _restart(self, stretches: Stretches) -> None:
        """Each member may take over another's fit, or another dead band; the last row starts anew.

        A limit that is too high has no gradient, and neither has a delay that is far off.
        """
        prior, rows, random = self._prior, len(self.values), self._random
        banded = np.repeat(self.values[None], _DEAD_BANDS, axis=0)
        shares = (np.arange(_DEAD_BANDS)[:, None] + random.random((_DEAD_BANDS, 2))) / _DEAD_BANDS
        banded[..., DEAD_BAND] = (shares**2 * prior.most[:, DEAD_BAND])[:, None]
        errors = stretches.errors(np.concatenate([self.values[None], banded]))
        squares = np.mean(errors[0] ** 2, axis=-1)
        self._weights = (
            1 / self._deviation(squares.min(axis=0), stretches, stretches.sizes)[:, None]
        )
        misfits = self._misfits(errors, stretches.step)
        others = np.repeat(self.values[:, None], rows, axis=1)
        theirs = np.repeat(misfits[0][:, None], rows, axis=1)
        self._choose(np.concatenate([others, banded]), np.concatenate([theirs, misfits[1:]]))
        scout = self.values[-1]
        scout[:, DELAY] = random.uniform(0, 0.7, 2)
        scout[:, POSITIVE] = (scout[:, POSITIVE] + prior.centre[:, POSITIVE]) / 2
        scout[:, POSITIVE[1:]] -= random.uniform(0, 1.5, (2, 1))
        scout[:, LAG] = prior.centre[:, LAG]
        np.clip(scout, prior.least, prior.most, out=scout)

    def _descend(self, stretches: Stretches) -> Array:
        """One Levenberg-Marquardt step. Returns the curvatures, in the prior's deviations."""
        prior, values, eye = self._prior, self.values, np.eye(AXIS_SIZE)
        offsets = (values - self._anchors) / prior.deviations
        # Towards the anchor, which pulls that way: a limit may have a slope on one side only.
        nudges = np.where(offsets > 0, -_NUDGE, _NUDGE)
        nudges[values + nudges * prior.deviations > prior.most] = -_NUDGE
        nudges[values + nudges * prior.deviations < prior.least] = _NUDGE
        nudged = values + np.vstack([0 * eye[0], eye])[:, None, None] * nudges * prior.deviations
        errors = stretches.errors(nudged)
        scaled = errors * self._weights.astype(np.float32)
        slopes = np.moveaxis(scaled[1:] - scaled[0], 0, 2) / nudges[..., None].astype(np.float32)
        shares = min(stretches.step / _ALIKE, 1) / np.maximum(np.abs(scaled[0]) / _OUTLIER, 1)
        weighted = slopes * shares[:, :, None]
        curvatures = weighted @ slopes.swapaxes(-1, -2) + self._precisions
        gradients = weighted @ scaled[0][..., None] + self._precisions @ offsets[..., None]
        # A number that is pressed against a bound stays out of the step.
        held = np.where(gradients[..., 0] > 0, values <= prior.least, values >= prior.most)
        damped = curvatures * (1 + _DAMPINGS[:, None, None, None, None] * eye)
        moves = np.linalg.solve(damped + 1e12 * held[..., None] * eye, -gradients[None])[..., 0]
        moved = values + moves.clip(-_LONGEST_MOVE, _LONGEST_MOVE) * prior.deviations
        moved = moved.clip(prior.least, prior.most)
        misfits = self._misfits(np.concatenate([errors, stretches.errors(moved)]), stretches.step)
        self._choose(np.concatenate([nudged, moved]), misfits)
        return np.asarray(curvatures)

    @staticmethod
    def _deviation(square: Array, stretches: Stretches, size: Array) -> Array:
        first = _FIRST_TIME / (_FIRST_TIME + stretches.seconds)
        variance = (1 - first) * square + (first * _FIRST_ERROR**2 + _LEAST_ERROR**2) * size**2
        return np.asarray(np.sqrt(variance))

    def _sideways(self, stretches: Stretches) -> Array:
        """The lateral speed is linear in its factors, so this has a closed form."""
        forward, lateral, turn = np.moveaxis(stretches.velocities, 1, 0)[:, stretches.valid]
        speed = forward - self.values[:-1, 0, CROSS].mean() * turn
        basis = np.array([speed, turn, speed * turn], float) * SIDEWAYS[:, None]
        deviation = self._deviation(np.mean(lateral**2), stretches, stretches.sizes[0])
        weighted = basis * min(stretches.step / _ALIKE, 1) / deviation**2
        covariance = np.linalg.inv(weighted @ basis.T + np.eye(3))
        fitted = (weighted @ lateral + self._side_anchors / SIDEWAYS) @ covariance
        variances = covariance.diagonal()
        doubts = self._side_ranks * np.sqrt(variances) * (1 - variances)
        return np.asarray((fitted + doubts) * SIDEWAYS)
