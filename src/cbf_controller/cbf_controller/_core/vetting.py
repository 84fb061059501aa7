"""Trying a new model on the robot's latest motion before it is trusted."""

import copy
import math

import numpy as np

from dadee_core._base.types import ZERO_COMMAND, Array, Command
from dadee_core._dynamics.history import CommandTrack, PoseTrack, complete_features
from dadee_core.errors import ModelError
from dadee_core.model import DynamicsModel

_SPAN, _SAMPLES, _LEAST_SAMPLES = 3.0, 15, 5  # s of motion, and the periods tried within it
_WORSE = 3.0  # times the error of the model in use
_HARMLESS = 0.15  # of the bounds


class Vetting:
    """It keeps the last motion while the robot stands, since any model can predict standing."""

    def __init__(self, poses: PoseTrack, commands: CommandTrack, period: float) -> None:
        self._live = self._evidence = poses, commands
        self._period, self._driven = period, False

    def note(self, command: Command) -> None:
        """Call it once a period, with the command in force."""
        driven = command != ZERO_COMMAND
        if driven != self._driven:
            poses, commands = self._live
            self._evidence = self._live if driven else (copy.copy(poses), copy.copy(commands))
        self._driven = driven

    def check(
        self, model: DynamicsModel, in_use: DynamicsModel | Array | None, limits: Command
    ) -> None:
        """Raise `ModelError` if it is much worse than a model, or than the mean of a prior."""
        (poses, commands), period = self._evidence, self._period
        if in_use is None or not poses.times:
            return
        models = [model, in_use] if isinstance(in_use, DynamicsModel) else [model]
        history = period * max(each.velocity_history for each in models)
        starts = (poses.times[-1] - period - np.arange(_SAMPLES) * (_SPAN / _SAMPLES)).tolist()
        starts = [start for start in starts if poses.covers(start - history, start)]
        if len(starts) < _LEAST_SAMPLES:
            return
        given = np.array([commands.mean(start, start + period) for start in starts])
        moved = np.array([poses.velocity(start, start + period) for start in starts])

        def error(of: DynamicsModel | Array) -> float:
            if isinstance(of, DynamicsModel):
                features = np.array([self._features(of, start) for start in starts])
                expected = of.predict(features, given).mean
            else:
                expected = np.insert(given, 0, 1, axis=1) @ of.T
            return math.sqrt(np.mean(((expected - moved) / (limits[0], *limits)) ** 2))

        with np.errstate(all="ignore"):
            new = error(model)
            if not new <= _HARMLESS and not new <= _WORSE * (old := error(in_use)):
                raise ModelError(
                    f"it predicts the latest motion much worse than the one in use: its error is "
                    f"{new:.0%} of the bounds, against {old:.0%}"
                )

    def _features(self, model: DynamicsModel, start: float) -> list[float]:
        poses, commands = self._evidence
        velocities = poses.features(start, self._period, model.velocity_history)
        yaw = poses.pose_at(start)[2]
        return complete_features(model, velocities, yaw, commands, start, self._period)
