"""The node `learner`."""

import math
import time
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus

from dadee_core._history import feature_count
from dadee_core._ros.messages import model_message
from dadee_core._ros.node import LATCHED, DadeeNode
from dadee_core._terminal import interruptible
from dadee_core.errors import SettingsError
from dadee_core.model import DynamicsModel as Model
from dadee_core.settings import LearnerSettings
from dadee_core.transitions import Transitions
from dadee_learner.trainer import Trainer
from dadee_msgs.msg import DynamicsModel, SafetyState
from dadee_msgs.srv import GetModel, GetTransitions

_POLL = 0.1  # s
_REPLY_TIMEOUT = 3.0  # s; a buffer that was restarted never answers an old request


def _shown(value: float | str) -> str:
    return repr(value) if isinstance(value, str) else f"{value:g}"


class LearnerNode(DadeeNode[LearnerSettings]):
    """Has one request open at a time, so all that arrives during a round goes into the next."""

    def __init__(self) -> None:
        super().__init__("learner", LearnerSettings)
        self._trainer = Trainer(self.settings)
        self._request = GetTransitions.Request()
        self._pending: tuple[Any, float] | None = None
        self._latest: DynamicsModel | None = None
        self._round_seconds, self._discarded, self._diverged = 0.0, 0, False
        self._publisher = self.create_publisher(DynamicsModel, "dadee/model", LATCHED)
        self._client = self.create_client(GetTransitions, "dadee/get_transitions")
        self.create_service(GetModel, "dadee/get_model", self._get_model)
        if self.settings.retrain_when_infeasible:
            self.create_subscription(SafetyState, "dadee/safety_state", self._on_state, 1)
        self.create_wall_timer(_POLL, self._poll)
        self.report_diagnostics(self._diagnose)
        if self._trainer.given:
            self._publish(self._trainer.given)

    def _on_state(self, state: SafetyState) -> None:
        if state.status == SafetyState.RELAXED:
            self._trainer.note_infeasible()

    def _poll(self) -> None:
        if self._pending:
            future, asked = self._pending
            if future.done():
                self._take(future.result())
            elif time.monotonic() - asked < _REPLY_TIMEOUT:
                return
            else:
                self._client.remove_pending_request(future)
            self._pending = None
        if self._trainer.due:
            self._train()
        if self._client.service_is_ready():
            self._pending = self._client.call_async(self._request), time.monotonic()

    def _take(self, reply: Any) -> None:
        theirs = {
            "rate": 1 / reply.period,
            "velocity_history": reply.velocity_history,
            "command_history": reply.command_history,
            "features": reply.feature_set or "history",
        }
        for name, value in theirs.items():
            ours = getattr(self.settings, name)
            if value != ours and not (name == "rate" and math.isclose(value, ours, rel_tol=1e-6)):
                raise SettingsError(
                    f"parameter '{name}' is {_shown(ours)} here but {_shown(value)} in the "
                    "replay buffer; give both the same parameter file"
                )
        width = feature_count(self.settings)
        self._trainer.add(
            Transitions(
                np.asarray(reply.stamps),
                np.asarray(reply.features).reshape(-1, width),
                np.asarray(reply.commands).reshape(-1, 2),
                np.asarray(reply.velocities).reshape(-1, 3),
            )
        )
        self._request = GetTransitions.Request(since=reply.next, buffer_id=reply.buffer_id)

    def _train(self) -> None:
        began, changes = time.perf_counter(), self._trainer.changes
        with interruptible():
            model = self._trainer.train()
        self._round_seconds, self._diverged = time.perf_counter() - began, model is None
        if self._trainer.changes > changes:
            self.get_logger().warning("the dynamics have changed; relearning from the latest data")
        if model is None:
            self._discarded += 1
            self.get_logger().warning(
                "a round diverged and was undone; if this goes on, lower learning_rate",
                throttle_duration_sec=10,
            )
            return
        if model is not self._trainer.given:
            self._publish(model)

    def _publish(self, model: Model) -> None:
        self._latest = model_message(model, self.seconds())
        self._publisher.publish(self._latest)

    def _get_model(self, _: Any, response: Any) -> Any:
        if self._latest:
            response.available, response.model = True, self._latest
        return response

    def _diagnose(self) -> tuple[bytes, str, dict[str, Any]]:
        values = {
            "model version": self._latest.version if self._latest else 0,
            "transitions": self._latest.transitions if self._latest else 0,
            "last round (s)": round(self._round_seconds, 3),
            "discarded rounds": self._discarded,
            "changes of dynamics": self._trainer.changes,
        }
        if not self._client.service_is_ready():
            return DiagnosticStatus.WARN, "waiting for the replay buffer", values
        if self._diverged:
            return DiagnosticStatus.WARN, "the last round diverged", values
        return DiagnosticStatus.OK, "learning", values
