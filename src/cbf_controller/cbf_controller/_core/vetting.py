"""Trying a new model on the robot's latest motion and its latest slowings, before it is used."""

from collections import defaultdict, deque

import numpy as np

from cbf_controller._core.agreement import IN_METRES
from cbf_controller._core.forecast import Forecast, Forecaster
from cbf_controller._core.scoring import Outcome, outside
from dadee_core._base.types import Array
from dadee_core._dynamics.history import feature_count
from dadee_core._dynamics.motion import HORIZON
from dadee_core.errors import ModelError

_KEPT, _EVERY = 20, 4  # outcomes of each kind; they overlap, so only some are tried
_SLACK, _SHARE = 0.03, 0.1  # m, and of the travel, by which a model may be worse


def _offsets(forecast: Forecast, outcome: Outcome) -> Array:
    ends = forecast.replay(outcome.commands, HORIZON).poses
    return outcome.seen_from_its_end(ends[: len(forecast.response)])


class Vetting:
    def __init__(self) -> None:
        self._kept: dict[str, deque[Outcome]] = defaultdict(lambda: deque(maxlen=_KEPT))

    def add(self, kind: str, outcome: Outcome) -> None:
        self._kept[kind].append(outcome)

    def check(self, offered: Forecaster) -> None:
        """Raise `ModelError` if all its members are much further off than the usual one was."""
        for kind, kept in self._kept.items():
            figures = []
            for outcome in list(kept)[::-_EVERY]:
                start = outcome.forecast.start._replace(cautious=())
                if not (offered.model and feature_count(offered.model) == len(start.features)):
                    start = start._replace(features=())
                errors = outside(_offsets(offered(start), outcome))
                former = np.abs(_offsets(outcome.forecast, outcome)).mean(axis=0)
                figures.append(np.abs([errors, former, np.array(outcome.moved)]) @ IN_METRES)
            new, old, travel = np.mean(figures, axis=0)
            if new > old + _SLACK + _SHARE * travel:
                raise ModelError(
                    f"it forecasts the latest {kind} much worse than the one in use: after 1 s it "
                    f"is {new:.2f} m off, against {old:.2f} m"
                )
