"""Forecasts over a second from many starts in the data, and what their errors teach.

They give the parts of a `Response` that belong to no member: what to make of a measured
velocity, how long the networks' correction lasts, and how fast a forecast drifts from the truth.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dadee_core._base.types import Array
from dadee_core._dynamics.motion import (
    ARM,
    BRISK,
    HORIZON,
    MEMORY,
    follow_on,
    forecast,
    on_axes,
)
from dadee_core._dynamics.prior import DRIFT
from dadee_core._dynamics.response import DELAY, Response
from dadee_core.model import DynamicsModel
from dadee_learner._fitting.drive import Drive

_MOST_STARTS = 300  # the latest third of them lie close together, and the rest span all the data
_TRUSTS, _CARRIES = np.array([[1.0, 0.6, 0.3, 0.1, 0.5, 0.1], [0.0, 0.0, 0.0, 0.0, 1.0, 1.0]])
_PERSISTENCES = np.array([0.0, 0.1, 0.2, 0.4, 0.8])  # s
_WORTHWHILE = 0.9  # of the squared error; the networks have seen this data, and flatter themselves
_DRIFT_RANGE = 2.0  # deviation of a drift term's log-variance about the prior's
_DRIFT_PASSES = 12
_LEAST_DRIFT = 1e-4  # m or rad


class Forecasts(NamedTuple):
    velocities: Array  # (steps, members, 3, n) from the response alone
    measured: Array  # (steps, 3, n)
    corrections: Array  # (steps, members, 3, n) what the networks add, if it lasts for ever
    terms: Array  # (steps, 3, DRIFT_TERMS, n) what the drift grows with, up to each step
    step: float

    def added(self, persistence: Array) -> Array:
        """The corrections, as they die away."""
        times = (np.arange(len(self.measured)) + 0.5)[:, None] * self.step
        return self.corrections * np.exp(-times / np.maximum(persistence, 1e-9))[:, None, :, None]

    def errors(self, persistence: Array) -> Array:
        """Of each member's travel up to each step: (steps, members, 3, n)."""
        velocities = self.velocities + self.added(persistence)
        return np.cumsum(velocities - self.measured[:, None], axis=0) * self.step

    def variances(self, drift: Array) -> Array:
        """(steps, 3, n)."""
        return np.asarray(np.sum((drift[..., None] * self.terms) ** 2, axis=2))


def horizon(drive: Drive) -> int:
    return max(round(HORIZON / drive.step), 1)


def forecasts_from(model: DynamicsModel, drive: Drive, starts: Array) -> Forecasts:
    """As the controller would have made them, had it known the commands to come."""
    response, steps = model.response, horizon(drive)
    assert response is not None
    commands = drive.commands(starts, -drive.lead - MEMORY, steps)
    past = drive.velocities(starts, -MEMORY, 0)
    velocities, axes = forecast(response, past, commands, steps, drive.step)
    features = drive.data.features[drive.rows[starts]]
    lifted = np.insert(commands[-steps - 1].T, 0, 1, axis=1)[..., None]
    networks = (model.members._matrices(features.astype(np.float32)) @ lifted)[..., 0]
    motion = np.abs(axes[:, :, 0]) + ARM * np.abs(axes[:, :, 1])
    shares = np.minimum(motion[1:] / np.maximum(motion[0], BRISK), 1)
    times = (np.arange(steps)[:, None, None] + 0.5) * drive.step - response.axes[..., DELAY]
    changes = np.abs(np.diff(axes, axis=0)) * np.maximum(times, 0)[..., None]
    travel = np.concatenate([np.abs(velocities[:, :, ::2]) * drive.step, changes], axis=2)
    terms = np.ones((steps, *DRIFT.shape, len(starts)))
    terms[:, :, 1] = np.sqrt(model._noise(features) @ lifted**2)[..., 0].T
    terms[:, :, 2:] = np.cumsum(travel.mean(axis=1), axis=0)[:, None]
    corrections = shares[:, :, None] * networks.swapaxes(1, 2)
    return Forecasts(velocities, drive.velocities(starts, 0, steps), corrections, terms, drive.step)


def _starts(drive: Drive) -> Array:
    starts = np.flatnonzero(drive.left(np.arange(len(drive))) >= horizon(drive))[::-2]
    latest, older = np.split(starts, [_MOST_STARTS // 3])
    return np.append(latest, older[:: len(older) // (_MOST_STARTS - len(latest)) + 1])


def with_trust(response: Response, drive: Drive) -> Response:
    """The `trust` and `carry` that forecast best, of a few pairs.

    Noisy odometry calls for little of both, and a floor whose grip varies for much `carry`.
    """
    starts, steps = _starts(drive), horizon(drive)
    if not len(starts):
        return response
    axes = np.median(response.axes, axis=0, keepdims=True).repeat(len(_TRUSTS), axis=0)
    commands = drive.commands(starts, -drive.lead - MEMORY, steps)
    measured = on_axes(axes, drive.velocities(starts, -MEMORY, steps))
    trusts, carries = _TRUSTS[:, None, None], _CARRIES[:, None, None]
    means, _ = follow_on(axes, commands, measured[:MEMORY], drive.step, trusts, carries)
    travel = np.cumsum(means - measured[MEMORY:], axis=0)
    best = np.sum(travel**2, axis=(0, 3)).argmin(axis=0)
    return replace(response, trust=_TRUSTS[best], carry=_CARRIES[best])


def with_drift(model: DynamicsModel, drive: Drive) -> DynamicsModel:
    """A model with no variance network knows no noise. Its drift is its members' disagreement."""
    response, starts = model.response, _starts(drive)
    assert response is not None
    if model.members.count == 1 and not model.variance:
        response = replace(response, drift=0 * DRIFT)
    if not len(starts):
        return replace(model, response=response)
    made = forecasts_from(model, drive, starts)
    tried = [made.errors(np.full(3, time))[-1].mean(axis=0) for time in _PERSISTENCES]
    squares = np.sum(np.square(tried), axis=-1)
    squares[0] *= _WORTHWHILE
    response = replace(response, persistence=_PERSISTENCES[squares.argmin(axis=0)])
    if response.drift.any():
        # Part of the way too, since the rule checks the whole path.
        steps = [len(made.terms) // 3, -1]
        errors = made.errors(response.persistence)[steps]
        squares = errors.mean(axis=1) ** 2 if model.variance else errors.var(axis=1)
        weight = min(drive.step * len(drive) / HORIZON / len(starts), 1)
        terms = np.concatenate(made.terms[steps], axis=-1)
        response = replace(response, drift=_drift(terms, np.hstack(squares), weight))
    return replace(model, response=response)


def _drift(terms: Array, squares: Array, weight: float) -> Array:
    """The most probable drift for errors (3, n) and terms (3, DRIFT_TERMS, n), by Fisher scoring.

    A term that has always been zero, as the angle is in a straight aisle, keeps the prior's value.
    """
    first = 2 * np.log(DRIFT)
    logs, pull = first.copy(), _DRIFT_RANGE**-2
    for _ in range(_DRIFT_PASSES):
        parts = np.exp(logs)[..., None] * terms**2
        variances = parts.sum(axis=1, keepdims=True) + _LEAST_DRIFT**2
        shares, ratios = parts / variances, squares[:, None] / variances
        gradient = weight / 2 * np.sum(shares * (1 - ratios), axis=-1) + pull * (logs - first)
        curvature = weight / 2 * (shares * np.maximum(ratios, 1)) @ shares.swapaxes(1, 2)
        move = np.linalg.solve(curvature + pull * np.eye(len(logs[0])), gradient[..., None])
        logs -= move[..., 0].clip(-1.5, 1.5)
    return np.asarray(np.exp(logs / 2))
