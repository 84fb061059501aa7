"""Learns the robot's dynamics in rounds, and turns the result into a published model."""

from dataclasses import replace

import numpy as np

from dadee_core._base.threads import one_thread
from dadee_core._dynamics.history import feature_count
from dadee_core._dynamics.motion import next_velocities
from dadee_core._dynamics.prior import first_response
from dadee_core._dynamics.response import Response
from dadee_core._settings.estimators import NETWORKS
from dadee_core.errors import DadeeError, ModelError
from dadee_core.model import DynamicsModel, _check_rate, _starting_model
from dadee_core.settings import LearnerSettings
from dadee_core.transitions import Transitions
from dadee_learner._data.heap import trim_heap
from dadee_learner._data.weights_file import Weights
from dadee_learner._fitting.changes import Changes
from dadee_learner._fitting.drive import Drive
from dadee_learner._fitting.forecasts import with_drift, with_trust
from dadee_learner._fitting.networks import OnlineNetworks
from dadee_learner._fitting.responses import Responses

_COMPARISON_MEMORY, _NOVICE = 0.8, 100  # for each round; transitions
# Steps of the response's fit in a round: for each doubling of the data, and at the least.
_PASSES, _LEAST_PASSES = 6, 1
_GROWTH = 0.25  # of the data that a model has seen: so much more is worth a round in any case


def _check_fit(model: DynamicsModel, settings: LearnerSettings, source: object) -> None:
    """Raise `ModelError` unless the model takes the inputs, and predicts the period, that we do."""
    _check_rate(model, settings.rate, source)
    for name in ("features", "velocity_history", "command_history"):
        if (theirs := getattr(model, name)) != getattr(settings, name):
            raise ModelError(f"{source}: needs the parameter '{name}' to be {theirs}")
    if not isinstance(model.estimator, str) or not model.estimator.isprintable():
        raise ModelError(f"{source}: its estimator is {model.estimator!r}, not a name")
    for stack in filter(None, (model.members, model.variance)):
        if not all(isinstance(size, int) for size in (stack.count, *stack.sizes)):
            raise ModelError(f"{source}: its count and sizes are not all integers")


class Trainer:
    """Collects transitions and trains on all that it holds, starting from the last round."""

    def __init__(self, settings: LearnerSettings) -> None:
        self._settings = settings
        self._period = 1 / settings.rate
        self._bounds = np.array([settings.max_speed, settings.max_turn_rate])
        self._networks, method = OnlineNetworks(settings), NETWORKS[settings.estimator]
        self._responses = None  # the paper's features say nothing of the robot's motion
        if settings.features == "history":
            count = settings.members if method.several else 1
            self._responses = Responses(settings, count, method.anchored or count == 1)
        self._changes = Changes(self._period, self._bounds, settings.adaptation)
        self._data = Transitions._zeros(0, feature_count(settings))
        self._untrained = self._passed_over = 0
        self._version = 0
        self._retrying = False
        self._may_retry = False
        self.changes = 0  # of the dynamics, noticed so far
        self.false_alarms = 0  # those of them that turned out to be none
        self.given: DynamicsModel | None = None  # the model to start from, while it is the better
        self._own: DynamicsModel | None = None
        self._errors = np.zeros(2)  # of the given model and of ours, on data that was new to both
        if settings.model:
            self.given, self._version = _starting_model(settings.model, settings.rate), 1
            _check_fit(self.given, settings, settings.model)

    @property
    def due(self) -> bool:
        """Whether enough is new for a round. However much that is, one round takes it all."""
        return self._retrying or self._untrained - self._passed_over >= self._settings.train_every

    def finds_news(self) -> bool:
        """When a round is due, whether it would teach anything. If not, it is no longer due.

        It would if the new transitions surprise the model, or decide between its members.
        """
        own = self._own
        if (
            self._settings.train_always
            or self._retrying
            or self.given
            or not (own and own.response)
        ):
            return True
        with one_thread(), np.errstate(all="ignore"):
            changed = self._notice_change()
        if changed or self._changes.has_news or self._untrained >= _GROWTH * own.transitions:
            return True
        self._passed_over = self._untrained
        trim_heap()
        return False

    def note_infeasible(self) -> None:
        """The controller found no safe command. It gets one extra round between two usual ones."""
        self._retrying |= self._may_retry

    def add(self, transitions: Transitions) -> None:
        """Take new transitions. Rows that are not finite are left out."""
        given, expected = transitions.features.shape[1], feature_count(self._settings)
        if given != expected:
            raise DadeeError(
                f"transitions have {given} features, not {expected}; give the buffer and the "
                "learner the same features, velocity_history and command_history"
            )
        usable = transitions[np.isfinite(np.column_stack(transitions._columns())).all(axis=1)]
        self._data = (self._data + usable)[-self._settings.capacity :]
        self._untrained += len(usable)
        self._changes.add(len(usable))

    def train(self) -> DynamicsModel | None:
        """Run one round. If the networks diverge they are put back, and the result is None.

        While a model that was given to start from predicts better, the result is that one.
        """
        if not len(self._data):
            raise DadeeError("there is nothing to train on; add transitions first")
        self._compare()
        new, usual = self._untrained, self._untrained >= self._settings.train_every
        self._may_retry = usual and self._settings.retrain_when_infeasible
        if usual or not self._retrying:
            self._untrained = self._passed_over = 0
        self._retrying = False
        with one_thread(), np.errstate(all="ignore"):
            model = self._fit(self._responses, new) if self._responses else self._fit_networks()
        trim_heap()
        if model is None:
            return None
        self._version += 1
        self._own = replace(model, version=self._version)
        return self.given or self._own

    def _adopt(self, model: DynamicsModel) -> DynamicsModel:
        """Make it the given model, under the next version."""
        self._version += 1
        self.given, self._errors = replace(model, version=self._version), np.zeros(2)
        return self.given

    def _snapshot(self) -> Weights:
        arrays = dict(zip(("members", "variance"), self._networks.method.snapshot(), strict=False))
        if self._responses:
            arrays["responses"] = self._responses.values.copy()
        changed = 0 < self._changes.counted < len(self._data)
        first = float(self._data.stamps[-int(self._changes.counted)]) if changed else None
        return Weights(arrays, first)

    def _restore(self, weights: Weights) -> bool:
        """Returns whether it can go on just where it was. With weights of format 1 it cannot."""
        arrays = weights.arrays
        networks = [arrays[name] for name in ("members", "variance") if name in arrays]
        if self._responses and "responses" not in arrays:
            self._networks.take_hidden_layers(networks)
            return False
        self._networks.method.restore(networks)
        if self._responses:
            self._responses.restore(arrays["responses"])
        return True

    def _resume(self, changed_at: float | None) -> None:
        """The transitions that it holds are old ones, and those before a stamp do not count."""
        found = np.flatnonzero(self._data.stamps == changed_at)
        self._changes = Changes(self._period, self._bounds, self._settings.adaptation)
        if len(found):
            self._changes.counted = len(self._data) - int(found[-1])

    def _compare(self) -> None:
        if self.given and self._own and self._untrained:
            new = self._data[-self._untrained :]
            means = [m.predict(new.features, new.commands).mean for m in (self.given, self._own)]
            squares = ((np.array(means) - new.velocities) / self._bounds[[0, 0, 1]]) ** 2
            self._errors = _COMPARISON_MEMORY * self._errors + squares.sum(axis=(1, 2))
            # A model of little data must win by far, since it may only have been lucky.
            wins = self._errors[1] * (1 + _NOVICE / self._own.transitions) < self._errors[0]
            # Without a response, a model leaves the controller to guess how the robot stops.
            knows_more = self._own.response and not self.given.response
            if wins or (knows_more and self._own.transitions >= _NOVICE):
                self.given = None

    def _drive(self) -> Drive:
        """The transitions since the last change of the dynamics."""
        data = self._data[-int(min(self._changes.counted, len(self._data))) :]
        return Drive(data, self._period, self._settings.velocity_history)

    def _notice_change(self) -> bool:
        if not (self._responses and self._changes.notice(self._own, self._drive())):
            return False
        self.changes, self.given = self.changes + 1, None
        self._responses.forget()
        return True

    def _fit(self, responses: Responses, new: int) -> DynamicsModel | None:
        self._notice_change()
        self._changes.note_round()
        drive = self._drive()
        passes = max(round(_PASSES * min(new / len(drive.data), 1) ** 0.5), _LEAST_PASSES)
        response = self._fit_response(responses, drive, passes)
        if self._changes.take_back(response, drive):
            self.false_alarms += 1
            response = self._fit_response(responses, drive := self._drive(), _PASSES)
        data, history = drive.data, self._settings.velocity_history
        known = next_velocities(response, data.features, data.commands, history, self._period)
        if not self._networks.fit(data, data.velocities - known.mean(axis=0)):
            return None
        return with_drift(self._model(len(data), response), drive)

    def _fit_response(self, responses: Responses, drive: Drive, passes: int) -> Response:
        return with_trust(first_response(*responses.fit(drive, passes)), drive)

    def _fit_networks(self) -> DynamicsModel | None:
        fitted = self._networks.fit(self._data, self._data.velocities)
        return self._model(len(self._data)) if fitted else None

    def _model(self, transitions: int = 0, response: Response | None = None) -> DynamicsModel:
        members, variance = self._networks.stacks()
        if response:  # the draws of MC-Dropout and SWAG share one
            each = np.arange(members.count) % len(response)
            response = replace(response, axes=response.axes[each], sideways=response.sideways[each])
        return DynamicsModel(
            members=members,
            variance=variance,
            response=response,
            period=self._period,
            velocity_history=self._settings.velocity_history,
            command_history=self._settings.command_history,
            transitions=transitions,
            estimator=self._settings.estimator,
            features=self._settings.features,
        )
