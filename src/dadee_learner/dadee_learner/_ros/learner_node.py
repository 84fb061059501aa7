"""The node `learner`."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.task import Future
from std_msgs.msg import Empty
from std_srvs.srv import Trigger

from dadee_core._base.terminal import interruptible
from dadee_core._ros.company import state_files_of
from dadee_core._ros.messages import model_message
from dadee_core._ros.node import LATCHED, DadeeNode
from dadee_core.errors import DadeeError
from dadee_core.settings import LearnerSettings
from dadee_learner._fitting.learning import Learning
from dadee_learner._ros.buffer_link import BufferLink
from dadee_msgs.msg import DynamicsModel, SafetyState
from dadee_msgs.srv import GetModel, LoadModel, SaveModel

_POLL = 0.1  # s
_RESET_PATIENCE = 5.0  # s that the reply to a reset waits for the buffer
_NOT_CLEARED = "the replay buffer does not answer; it will be cleared as soon as it does"


class LearnerNode(DadeeNode[LearnerSettings]):
    """Asks for transitions only between rounds, so all that arrives in one goes into the next."""

    def __init__(self) -> None:
        super().__init__("learner", LearnerSettings)
        self._files = state_files_of(self, "learner")
        self._learning = Learning(self.settings, self._files)
        self._link = BufferLink(self, self.settings)
        self._latest: DynamicsModel | None = None
        self._resetting: tuple[Future, float] | None = None  # the buffer's fault, and until when
        self._round_seconds, self._discarded, self._diverged = 0.0, 0, False
        self._publisher = self.create_publisher(DynamicsModel, "dadee/model", LATCHED)
        self._reset_publisher = self.create_publisher(Empty, "dadee/model_reset", LATCHED)
        self._reset_stands = False
        self.create_service(GetModel, "dadee/get_model", self._get_model)
        self.create_service(SaveModel, "dadee/save_model", self._save_model)
        self.create_service(LoadModel, "dadee/load_model", self._load_model)
        apart = MutuallyExclusiveCallbackGroup()  # the rest must run on while a reset waits
        self.create_service(Trigger, "dadee/reset", self._reset, callback_group=apart)
        if self.settings.retrain_when_infeasible:
            self.create_subscription(SafetyState, "dadee/safety_state", self._on_state, 1)
        self.create_wall_timer(_POLL, self._poll)
        self.create_wall_timer(1.0, self._learning.save_if_due)
        self.report_diagnostics(self._diagnose)
        self._publish()
        learning = self._learning
        if learning.trainer._version and not (learning.model or learning._trained):
            self._announce_reset()  # it was reset before it ended, and has learnt nothing since

    def _on_state(self, state: SafetyState) -> None:
        if state.status == SafetyState.RELAXED:
            self._learning.trainer.note_infeasible()

    def _poll(self) -> None:
        learning = self._learning
        if learning.clearing:
            self._clear_buffer()
            return
        if news := self._link.take():
            learning.add(*news)
        if learning.trainer.due and not self._link.remaining:
            self._train_on_news()
        self._link.ask(learning.place)

    def _train_on_news(self) -> None:
        trainer = self._learning.trainer
        began, changes, false_alarms = time.perf_counter(), trainer.changes, trainer.false_alarms
        with interruptible():
            if not trainer.finds_news():
                return
            model = trainer.train()
        self._round_seconds, self._diverged = time.perf_counter() - began, model is None
        if trainer.changes > changes:
            self.get_logger().warning("the dynamics have changed; relearning from the latest data")
        if trainer.false_alarms > false_alarms:
            self.get_logger().info("the change was a false alarm; the older data counts again")
        if model is None:
            self._discarded += 1
            self.get_logger().warning(
                "a round diverged and was undone; if this goes on, lower learning_rate",
                throttle_duration_sec=10,
            )
            return
        self._learning.keep(model)
        self._publish()

    def _publish(self) -> None:
        model = self._learning.model
        if model and not (self._latest and self._latest.version == model.version):
            self._withdraw_reset()
            self._latest = model_message(model, self.seconds())
            self._publisher.publish(self._latest)

    def _announce_reset(self) -> None:
        """It is latched until the next model, for a controller that is out of reach or not up."""
        self._reset_publisher.publish(Empty())
        self._reset_stands = True

    def _withdraw_reset(self) -> None:
        if self._reset_stands:
            self.destroy_publisher(self._reset_publisher)
            self._reset_publisher = self.create_publisher(Empty, "dadee/model_reset", LATCHED)
            self._reset_stands = False

    def _get_model(self, _: Any, response: Any) -> Any:
        if self._latest:
            response.available, response.model = True, self._latest
        return response

    def _save_model(self, request: Any, response: Any) -> Any:
        return self._serve(
            lambda: self._learning.save_model(request.name, request.overwrite), response
        )

    def _load_model(self, request: Any, response: Any) -> Any:
        return self._serve(lambda: self._learning.load_model(request.name), response)

    def _serve(self, action: Callable[[], Path], response: Any) -> Any:
        try:
            response.message = str(action())
        except DadeeError as fault:
            response.message = str(fault)
            return response
        self._publish()
        assert self._latest
        response.success, response.version = True, self._latest.version
        return response

    async def _reset(self, _: Any, response: Any) -> Any:
        faults = [] if self._learning.reset() else [self._files.warning]
        self._latest, self._diverged = None, False
        # The old one would hand the forgotten model to every late subscriber.
        self.destroy_publisher(self._publisher)
        self._publisher = self.create_publisher(DynamicsModel, "dadee/model", LATCHED)
        self._publish()
        self._announce_reset()
        self._resetting = Future(executor=self.executor), time.monotonic() + _RESET_PATIENCE
        faults += filter(None, [await self._resetting[0]])
        response.success = not faults
        response.message = ", but ".join(["the learner has forgotten its data and model", *faults])
        self.get_logger().warning(response.message)
        return response

    def _clear_buffer(self) -> None:
        if (reply := self._link.clear()) is not None:
            self._learning.note_cleared()
        if self._resetting and (reply is not None or time.monotonic() > self._resetting[1]):
            fault = _NOT_CLEARED if reply is None else "" if reply.success else reply.message
            self._resetting[0].set_result(fault)
            self._resetting = None

    @property
    def _learnt(self) -> str:
        model, bounds = self._learning.model, (self.settings.max_speed, self.settings.max_turn_rate)
        return model.describe(*bounds) if model else "no model yet"

    def _diagnose(self) -> tuple[bytes, str, dict[str, Any]]:
        values: dict[str, Any] = {
            "model version": self._latest.version if self._latest else 0,
            "transitions": self._latest.transitions if self._latest else 0,
            "last round (s)": round(self._round_seconds, 3),
            "discarded rounds": self._discarded,
            "changes of dynamics": self._learning.trainer.changes,
            "false alarms": self._learning.trainer.false_alarms,
            "learnt": self._learnt,
            "backlog": self._link.remaining,
        }
        if self._files.notes:
            values["set aside"] = "; ".join(self._files.notes)
        if warning := self._files.warning:
            return DiagnosticStatus.WARN, warning, values
        if not self._link.ready or self._link.unanswered or self._learning.clearing:
            return DiagnosticStatus.WARN, "waiting for the replay buffer", values
        if self._diverged:
            return DiagnosticStatus.WARN, "the last round diverged", values
        return DiagnosticStatus.OK, "learning", values

    def finish(self) -> None:
        self._learning.save()
        self._files.close()
