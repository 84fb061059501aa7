"""What became of each step's predictions, once the robot's real motion is known."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from dadee_core._history import PoseTrack
from dadee_core._types import Array
from dadee_core.model import Prediction


class Expectation(NamedTuple):
    """What a step counted on for the period that starts at `time`, by the model then in use."""

    time: float
    prediction: Prediction | None  # None before the first model
    gradients: Array  # of the tight conditions, gradients · ν + offsets ≥ 0
    offsets: Array
    relaxed: bool


class Outcome(NamedTuple):
    surprise: float | None  # the squared error over the predicted variance; 1 if that is right
    checked: int  # tight conditions
    missed: int  # those of them that fell short
    relaxed: bool


class Outcomes:
    def __init__(self, period: float) -> None:
        self._period = period
        self._pending: deque[Expectation] = deque(maxlen=1000)

    def expect(self, expectation: Expectation) -> None:
        self._pending.append(expectation)

    def forget(self) -> None:
        self._pending.clear()

    def settle(self, poses: PoseTrack) -> Iterator[Outcome]:
        while (
            self._pending
            and poses.times
            and self._pending[0].time + self._period <= poses.times[-1] + 1e-9
        ):
            start, prediction, gradients, offsets, relaxed = self._pending.popleft()
            if not poses.covers(start, start + self._period):
                continue
            velocity, surprise = poses.velocity(start, start + self._period), None
            if prediction is not None and (variance := prediction.variance).all():
                errors = prediction.mean - velocity
                surprise = float(errors @ (errors / variance)) / len(errors)
            missed = sum(value < 0 for value in (gradients @ velocity + offsets).tolist())
            yield Outcome(surprise, len(offsets), missed, relaxed)
