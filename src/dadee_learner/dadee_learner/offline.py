"""Learning from whole logs: transitions cut from poses and commands, and a model from those.

Only `fit_model` needs torch.
"""

from dadee_core.model import DynamicsModel
from dadee_core.settings import BufferSettings
from dadee_core.transitions import Transitions
from dadee_learner._data.pairing import Pairing
from dadee_learner._fitting.drive import Drive
from dadee_learner._fitting.forecasts import forecasts_from, horizon

__all__ = ["Drive", "Pairing", "fit_model", "forecasts_from", "horizon"]


def fit_model(logs: list[Transitions], settings: BufferSettings, seed: int = 0) -> DynamicsModel:
    """A model of format 2, as `dadee train` makes it. Each log is a run of its own."""
    from dadee_learner._fitting import offline

    return offline.fit_model(logs, settings, seed)
