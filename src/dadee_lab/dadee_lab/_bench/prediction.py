"""How well a model predicts the simulated Husky under random commands."""

from typing import Any

import numpy as np

from dadee_core._base.types import Array
from dadee_core.errors import DadeeError
from dadee_core.model import DynamicsModel
from dadee_core.transitions import Transitions
from dadee_lab._bench.random_drive import random_drive
from dadee_lab._bench.recording import recorded
from dadee_learner.trainer import Trainer
from dadee_tools._launch.config import load_config

_TRAINING_SHARE = 0.7
_ROUNDS = 20


def rmse(predicted: Array, data: Transitions) -> Any:
    """As [forward, lateral, yaw rate]."""
    return np.sqrt(np.mean((predicted - data.velocities) ** 2, axis=0)).tolist()


def model_rmse(model: DynamicsModel | None, data: Transitions) -> Any:
    if model is None:
        raise DadeeError("every training round diverged; try another --seed")
    return rmse(model.predict(data.features, data.commands).mean, data)


def measure_prediction(seed: int, quick: bool) -> dict[str, Any]:
    """Errors on the last 30% of a random drive."""
    config, (data, _) = load_config(None, {"seed": seed}), random_drive(seed, quick)
    split = int(_TRAINING_SHARE * len(data))
    trainer, held_out = Trainer(config.learner), data[split:]
    trainer.add(data[:split])
    for _ in range(_ROUNDS):
        trainer.train()
    return {
        "rmse": model_rmse(trainer._own, held_out),
        "rmse_lap_model": model_rmse(recorded("nominal", seed, quick).model, held_out),
        "rmse_unicycle": rmse(np.insert(held_out.commands, 1, 0, axis=1), held_out),
    }
