"""A model from whole logs at once, of the same parts as the online one."""

from dataclasses import replace

import numpy as np

from dadee_core._base.threads import one_thread
from dadee_core._base.types import Array
from dadee_core._dynamics.prior import first_response
from dadee_core._dynamics.response import Response
from dadee_core.model import DynamicsModel
from dadee_core.settings import BufferSettings, LearnerSettings
from dadee_core.transitions import Transitions
from dadee_learner._fitting.centring import centred
from dadee_learner._fitting.drive import Drive
from dadee_learner._fitting.forecasts import with_drift, with_trust
from dadee_learner._fitting.remainder import MEMBERS, fit_remainder
from dadee_learner._fitting.responses import Responses

_PASSES = 30  # of the response's fit
_PAUSE = 10.0  # s that are put between two logs, so that no stretch spans both
_MOST_TRANSITIONS = 20_000  # for the networks
_STRETCH, _LEAST_STRETCHES = 50, 10  # transitions that are held out together; neighbours are alike


def _joined(logs: list[Transitions]) -> Transitions:
    """On one clock, whatever theirs were."""
    columns, end = [], 0.0
    for log in filter(len, logs):
        stamps = log.stamps - log.stamps[0] + end + _PAUSE
        columns.append(replace(log, stamps=stamps)._columns())
        end = stamps[-1]
    return Transitions(*map(np.concatenate, zip(*columns, strict=True)))


def _in_folds(data: Transitions) -> tuple[Transitions, Array]:
    """Stretches from all over the data, and the member that holds out each transition."""
    stretches = np.arange(len(data)) // min(_STRETCH, max(len(data) // _LEAST_STRETCHES, 1))
    kept = stretches % -(-len(data) // _MOST_TRANSITIONS) == 0
    return data[kept], np.unique(stretches[kept], return_inverse=True)[1] % MEMBERS


def _fit_response(drive: Drive, settings: BufferSettings, seed: int) -> Response:
    hints = LearnerSettings(
        seed=seed,
        rate=settings.rate,
        max_speed=settings.max_speed,
        max_turn_rate=settings.max_turn_rate,
    )
    axes, sideways = Responses(hints, MEMBERS).fit(drive, _PASSES)
    return with_trust(first_response(centred(axes, drive, hints), sideways), drive)


def fit_model(logs: list[Transitions], settings: BufferSettings, seed: int) -> DynamicsModel:
    """A model of format 2. Each log is a run of its own."""
    drive = Drive(_joined(logs), 1 / settings.rate, settings.velocity_history)
    with one_thread(), np.errstate(all="ignore"):
        response = _fit_response(drive, settings, seed)
        return with_drift(fit_remainder(response, *_in_folds(drive.data), settings, seed), drive)
